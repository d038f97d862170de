"""Andersen's quadratic-exponential step of a square-root variance.

The next variance has the exact conditional mean and variance. It is the square of a Gaussian, or, near zero,
a mass at zero with an exponential tail, so it is never negative whether or not the Feller condition holds.
The step is written for the surprise (next variance - its mean) / sigma, which stays finite as sigma vanishes.
The tests integrate one step over its normal draw, and find the exact moments.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.special import log_ndtr

from esgmodels.arrays import Floats, Ints
from esgmodels.jit import kernel, lean_kernel, step
from esgmodels.numerics import decay_integral
from esgmodels.variance.process import Variance

_SWITCH = 1.5  # the variance over the squared mean above which the step is exponential
_TINY = 1e-100
_ROOT_OF_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
_LOG_SERIES = tuple(2 / n for n in range(19, 0, -2))
_TABLE_EDGE, _TABLE_STEP = 9.0, 1 / 128


def _tail_table() -> Floats:
    """Taylor coefficients of -ln P(Z > z), by (z, power). They give it to 1e-11, faster than erfc."""
    z = np.arange(-_TABLE_EDGE, _TABLE_EDGE + _TABLE_STEP / 2, _TABLE_STEP)
    value = -log_ndtr(-z)
    hazard = np.exp(value - z * z / 2) / math.sqrt(2 * math.pi)
    curvature = hazard * (hazard - z)
    return np.column_stack([value, hazard, curvature / 2, (curvature * (2 * hazard - z) - hazard) / 6])


_TAIL_TABLE = _tail_table()


class Transition(NamedTuple):
    """The constants of one step."""

    volatility: float
    remaining: float  # the mean is remaining v + added
    added: float
    elapsed: float  # the surprise's variance is elapsed (remaining v + added / 2)
    end_weight: float  # the step's integral of v is end_weight (v + next v) + rest, which has the exact mean
    rest: float

    @classmethod
    def over(cls, variance: Variance, length: float) -> Self:
        speed, elapsed = variance.mean_reversion, float(decay_integral(variance.mean_reversion, length))
        end_weight = math.tanh(speed * length / 2) / speed
        return cls(
            volatility=float(variance.volatility),
            remaining=math.exp(-speed * length),
            added=variance.long_run * speed * elapsed,
            elapsed=elapsed,
            end_weight=end_weight,
            rest=variance.long_run * max(length - 2 * end_weight, 0.0),
        )


class State(NamedTuple):
    """The variance on each path, and a martingale exposed to its surprises.

    The martingale is exp(log_growth) sqrt(squared_factor), in two parts so that one logarithm serves many
    steps. Each step multiplies it by exp(exposure x surprise) over the exact mean of that.
    """

    variance: Floats
    log_growth: Floats
    squared_factor: Floats
    ratio: Floats  # working space: the next variance's variance over its squared mean
    near_zero: Ints  # working space: the paths that take the exponential step
    gathered: Floats  # working space: three figures of each of those paths, side by side


@kernel
def start(paths: int, variance: float) -> State:
    working = np.empty(paths), np.empty(paths, np.int64), np.empty((3, paths))
    return State(np.full(paths, variance), np.zeros(paths), np.ones(paths), *working)


@lean_kernel
def advance(transition: Transition, state: State, normals: Floats, exposure: float) -> None:
    """Move every path on by one step. The two kinds are kept apart so that each vectorises."""
    _quadratic(transition, state, normals, exposure)
    count = 0
    for path in range(normals.size):
        state.near_zero[count] = path
        count += state.ratio[path] > _SWITCH
    _exponential(state, count, normals, exposure / transition.volatility)


@step
def _quadratic(transition: Transition, state: State, normals: Floats, exposure: float) -> None:
    """The next variance is mean (sqrt(q) + sqrt(1 - q) Z)^2. A path near zero only moves to its mean."""
    sigma = transition.volatility
    for path in range(normals.size):
        carried = transition.remaining * state.variance[path]
        mean = carried + transition.added + _TINY
        spread = transition.elapsed * (carried + transition.added / 2) / mean
        ratio = sigma * sigma * spread / mean
        q = math.sqrt(max(1 - ratio / 2, 0.0))
        share = spread / (1 + q) if ratio <= _SWITCH else 0.0
        linear, square, z = math.sqrt(2 * q * share * mean), sigma * share / 2, normals[path]
        surprise = linear * z + square * (z * z - 1)
        room = 1 - 2 * exposure * square
        state.variance[path] = max(mean + sigma * surprise, 0.0)
        state.log_growth[path] += exposure * (surprise + square) - (exposure * linear) ** 2 / (2 * room)
        state.squared_factor[path] *= room
        state.ratio[path] = ratio


@step
def _exponential(state: State, count: int, normals: Floats, exposure: float) -> None:
    """From its mean, the variance becomes exponential or zero. Here `exposure` is to the variance itself."""
    means, ratios, draws = state.gathered[0], state.gathered[1], state.gathered[2]
    for k in range(count):
        path = state.near_zero[k]
        means[k], ratios[k] = state.variance[path], state.ratio[path]
        draws[k] = _unit_exponential(normals[path])
    variances, factors = draws, ratios  # each takes the other's place
    for k in range(count):
        rarity = (ratios[k] + 1) / 2  # one over the chance of a positive variance
        scale = means[k] * rarity
        variances[k] = scale * max(draws[k] - _log(rarity), 0.0)
        factors[k] = ((1 - exposure * scale) / (1 - exposure * (scale - means[k]))) ** 2
    for k in range(count):
        path = state.near_zero[k]
        state.variance[path] = variances[k]
        state.log_growth[path] += exposure * variances[k]
        state.squared_factor[path] *= factors[k]


@step
def _log(x: float) -> float:
    """Of a positive number, to rounding. The series vectorises, and the library's function does not."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_OF_HALF_BITS) >> 52
    near_one = np.int64(bits - (power << 52)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    total = 0.0
    for coefficient in _LOG_SERIES:
        total = coefficient + total * s * s
    return float(power * math.log(2) + s * total)


@step
def _unit_exponential(normal: float) -> float:
    """The exponential draw with the same rank as a normal one."""
    row = min(max(int((normal + _TABLE_EDGE) / _TABLE_STEP + 0.5), 0), len(_TAIL_TABLE) - 1)
    x, table = normal + _TABLE_EDGE - row * _TABLE_STEP, _TAIL_TABLE
    return table[row, 0] + x * (table[row, 1] + x * (table[row, 2] + x * table[row, 3]))
