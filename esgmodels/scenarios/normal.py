"""The inverse of the normal distribution, by Wichura's rational functions (algorithm AS 241, 1988).

It is as accurate as SciPy's, which it is tested against, and several times faster because the central range
vectorises. Most of the time spent on draws goes here.
"""

import math

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.jit import lean_kernel, step

# Numerator and denominator, highest power first.
_CENTRE = (
    (
        2509.0809287301227,
        33430.57558358813,
        67265.7709270087,
        45921.95393154987,
        13731.69376550946,
        1971.5909503065513,
        133.14166789178438,
        3.3871328727963665,
    ),
    (
        5226.495278852854,
        28729.085735721943,
        39307.89580009271,
        21213.794301586597,
        5394.196021424751,
        687.1870074920579,
        42.31333070160091,
        1.0,
    ),
)
_TAIL = (
    (
        0.0007745450142783414,
        0.022723844989269184,
        0.2417807251774506,
        1.2704582524523684,
        3.6478483247632045,
        5.769497221460691,
        4.630337846156546,
        1.4234371107496835,
    ),
    (
        1.0507500716444169e-09,
        0.0005475938084995345,
        0.015198666563616457,
        0.14810397642748008,
        0.6897673349851,
        1.6763848301838038,
        2.053191626637759,
        1.0,
    ),
)
_FAR_TAIL = (
    (
        2.0103343992922881e-07,
        2.7115555687434876e-05,
        0.0012426609473880784,
        0.026532189526576124,
        0.29656057182850487,
        1.7848265399172913,
        5.463784911164114,
        6.657904643501103,
    ),
    (
        2.0442631033899397e-15,
        1.421511758316446e-07,
        1.8463183175100548e-05,
        0.0007868691311456133,
        0.014875361290850615,
        0.1369298809227358,
        0.599832206555888,
        1.0,
    ),
)
_HALF_WIDTH = 0.425


def normal_quantiles(uniforms: Floats, out: Floats | None = None) -> Floats:
    """For probabilities strictly between 0 and 1. `out` must be contiguous."""
    quantiles = np.empty(uniforms.shape) if out is None else out
    _invert(uniforms.ravel(), quantiles.ravel(), np.empty(uniforms.size, np.uint32))
    return quantiles


@lean_kernel
def _invert(uniforms: Floats, quantiles: Floats, tails: np.ndarray) -> None:
    for i in range(uniforms.size):
        q = uniforms[i] - 0.5
        quantiles[i] = q * _ratio(_CENTRE, _HALF_WIDTH**2 - q * q)
    count = 0
    for i in range(uniforms.size):  # listing the tails first spares an unpredictable branch
        tails[count] = i
        count += abs(uniforms[i] - 0.5) > _HALF_WIDTH
    for i in tails[:count]:
        r = math.sqrt(-math.log(min(uniforms[i], 1 - uniforms[i])))
        size = _ratio(_TAIL, r - 1.6) if r <= 5 else _ratio(_FAR_TAIL, r - 5)
        quantiles[i] = math.copysign(size, uniforms[i] - 0.5)


@step
def _ratio(coefficients: tuple[tuple[float, ...], tuple[float, ...]], x: float) -> float:
    return _polynomial(coefficients[0], x) / _polynomial(coefficients[1], x)


@step
def _polynomial(c: tuple[float, ...], x: float) -> float:
    return ((((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]) * x + c[6]) * x + c[7]
