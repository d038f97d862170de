"""Undiscounted Black and Bachelier prices, and their inverses.

`side` is +1 for a call, cap or payer and -1 for a put, floor or receiver. `deviation` is the volatility
times the square root of the time to expiry.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from esgmodels.arrays import Floats
from esgmodels.numerics import solve_increasing

_ROOT_TWO_PI = np.sqrt(2 * np.pi)
_TINY = 1e-100
Number = Floats | float


def normal_density(x: Floats) -> Floats:
    return np.exp(-0.5 * x * x) / _ROOT_TWO_PI


def bachelier(forward: Number, strike: Number, deviation: Number, side: ArrayLike = 1) -> Floats:
    gain = np.asarray(side) * (forward - strike)
    d = gain / np.maximum(deviation, _TINY)
    return gain * ndtr(d) + deviation * normal_density(d)


def bachelier_vega(forward: Number, strike: Number, deviation: Number) -> Floats:
    """The price's derivative in `deviation`."""
    return normal_density((forward - strike) / np.maximum(deviation, _TINY))


def black(forward: Number, strike: Number, deviation: Number, side: ArrayLike = 1) -> Floats:
    sign, d1 = np.asarray(side), _d1(forward, strike, deviation)
    return sign * (forward * ndtr(sign * d1) - strike * ndtr(sign * (d1 - deviation)))


def black_vega(forward: Number, strike: Number, deviation: Number) -> Floats:
    """The price's derivative in `deviation`."""
    return forward * normal_density(_d1(forward, strike, deviation))


def _d1(forward: Number, strike: Number, deviation: Number) -> Floats:
    # A strike at or below zero is always exercised.
    return np.log(forward / np.maximum(strike, _TINY)) / np.maximum(deviation, _TINY) + deviation / 2


def bachelier_deviation(price: Floats, forward: Number, strike: Number, side: ArrayLike = 1) -> Floats:
    """The deviation that gives a price; zero for a price with no time value."""
    time_value = np.maximum(price - np.maximum(np.asarray(side) * (forward - strike), 0), 0)
    distance = np.abs(forward - strike)
    if np.all(distance < 1e-14):
        return time_value * _ROOT_TWO_PI
    target = np.log(np.maximum(time_value, _TINY))

    def gap(deviation: Floats) -> tuple[Floats, Floats]:
        value = bachelier(0.0, distance, deviation)
        return np.log(value) - target, bachelier_vega(0.0, distance, deviation) / value

    start = time_value * _ROOT_TWO_PI + distance / 2
    return np.where(time_value > 0, solve_increasing(gap, start, 1e-12, 1e3), 0.0)


def black_deviation(price: Floats, forward: Number, strike: Number, side: ArrayLike = 1) -> Floats:
    """The deviation that gives a price; zero for a price with no time value."""
    time_value = np.maximum(price - np.maximum(np.asarray(side) * (forward - strike), 0), 0)
    out_of_the_money = np.where(strike >= forward, 1, -1)
    target = np.log(np.maximum(time_value, _TINY))

    def gap(deviation: Floats) -> tuple[Floats, Floats]:
        value = black(forward, strike, deviation, out_of_the_money)
        return np.log(value) - target, black_vega(forward, strike, deviation) / value

    start = time_value / forward * _ROOT_TWO_PI + np.abs(np.log(forward / np.maximum(strike, _TINY))) / 2
    return np.where(time_value > 0, solve_increasing(gap, start, 1e-12, 40.0), 0.0)
