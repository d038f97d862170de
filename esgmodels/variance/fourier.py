"""Option prices from the moments of a positive martingale M that starts at 1, by Lewis's formula.

With m(z) = E[M^z] and z = 1/2 + i u, a call or put struck at K is worth Black's price plus

    sqrt(K) / pi x the integral over u > 0 of Re[K^(-i u) (m_Black(z) - m(z))] / (u^2 + 1/4).

Subtracting Black's model removes the poles at u = i/2 and -i/2, so the trapezoidal rule converges
exponentially. Its range and its step both adapt. Tested on published Heston prices and against QuantLib.
"""

from collections.abc import Callable

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.market.formulas import black
from esgmodels.variance.process import Numbers

# ln E[M^z] of the underlyings with these numbers, in rising order, at powers shaped (underlying, node).
LogMoments = Callable[[Ints, Numbers], Numbers]

_FIRST_STEP = 0.4  # of u times Black's deviation
_HALVINGS = 7
_FIRST_NODES = 16
_LONGEST_RANGE = 2000.0
_NO_VARIANCE = 1e-14


def fourier_prices(
    log_moments: LogMoments, underlying: Ints, strike: Floats, side: Floats, tolerance: float
) -> Floats:
    """Undiscounted prices, to about `tolerance` times Black's deviation.

    `underlying` numbers each option's martingale from 0, leaving no number out. A strike at or below zero
    is always exercised.
    """
    rows = np.arange(underlying.max(initial=-1) + 1)
    variance = -8 * log_moments(rows, np.full((rows.size, 1), 0.5 + 0j))[:, 0].real  # Black's agrees at u = 0
    deviation = np.sqrt(np.maximum(variance, 0))
    correction = np.zeros(strike.size)
    pending = np.flatnonzero((variance[underlying] > _NO_VARIANCE) & (strike > 0))
    for step in _FIRST_STEP / 2.0 ** np.arange(_HALVINGS + 1):
        if not pending.size:
            break
        owner, log_strike = underlying[pending], np.log(strike[pending])
        fine, coarse = _trapezoids(log_moments, deviation, owner, log_strike, step, tolerance)
        correction[pending] = np.sqrt(strike[pending]) * fine
        # Halving the step squares the error, once a period of the rule is far wider than the strike.
        settled = np.abs(fine - coarse) < np.sqrt(tolerance) / 30 * deviation[owner]
        settled &= np.abs(log_strike) * step < np.pi * deviation[owner]
        pending = pending[~settled]
    intrinsic = np.maximum(side * (1 - strike), 0)
    return np.maximum(black(1.0, strike, deviation[underlying], side) + correction, intrinsic)


def _trapezoids(
    log_moments: LogMoments, deviation: Floats, owner: Ints, log_strike: Floats, step: float, tolerance: float
) -> tuple[Floats, Floats]:
    """The integral with this step and with twice it. Nodes are added until each tail is spent."""
    fine, coarse = np.zeros(owner.size), np.zeros(owner.size)
    rows, done = np.unique(owner), 0
    while rows.size and done * step < _LONGEST_RANGE:
        count = max(_FIRST_NODES, done // 4 * 2)
        scale = deviation[rows, None]
        u = step * np.arange(done + 1, done + count + 1) / scale
        damping = u * u + 0.25
        gap = (np.exp(-(scale**2) * damping / 2) - np.exp(log_moments(rows, 0.5 + 1j * u))) / damping
        options = np.flatnonzero(np.isin(owner, rows))
        row = np.searchsorted(rows, owner[options])
        phase, weighted = u[row] * log_strike[options, None], (gap * step / (np.pi * scale))[row]
        terms = weighted.real * np.cos(phase) + weighted.imag * np.sin(phase)
        fine[options] += terms.sum(axis=1)
        coarse[options] += 2 * terms[:, 1::2].sum(axis=1)
        tail = np.max(np.abs(gap[:, -2:]) * u[:, -2:], axis=1) / np.pi
        rows, done = rows[tail > tolerance * scale[:, 0]], done + count
    return fine, coarse
