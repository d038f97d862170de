"""Small numerical tools that several models share."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from esgmodels.arrays import Floats


def decay_integral(speed: float, time: ArrayLike) -> Floats:
    """B(a, t) = (1 - exp(-a t)) / a, accurate for a at, near or below zero."""
    t = np.asarray(time, dtype=float)
    return t * exprel(-speed * t)


@cache
def _legendre(order: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def quadrature(edges: ArrayLike, order: int = 12) -> tuple[Floats, Floats]:
    """Gauss-Legendre nodes and weights, each shaped (interval, node), between successive edges.

    Twelve nodes a year integrate the models' exponentials to rounding. Unlike closed forms, they do not
    cancel when a mean reversion is near zero.
    """
    points = np.asarray(edges, dtype=float)
    nodes, weights = _legendre(order)
    widths = np.diff(points)[:, None]
    return points[:-1, None] + widths * nodes, widths * weights


def solve_increasing(
    value_and_slope: Callable[[Floats], tuple[Floats, Floats]], start: Floats, low: float, high: float
) -> Floats:
    """Roots of increasing functions, element by element: Newton steps, and bisection where they stray.

    Where a function has no root between the limits, the result is the nearer limit.
    """
    x = np.clip(start, low, high)
    below, above = np.full_like(x, low), np.full_like(x, high)
    for _ in range(100):
        with np.errstate(all="ignore"):
            value, slope = value_and_slope(x)
            newton = x - value / slope
        below, above = np.where(value < 0, x, below), np.where(value > 0, x, above)
        moved = np.where((newton >= below) & (newton <= above), newton, (below + above) / 2)
        moved = np.where(value == 0, x, moved)
        if np.all(np.abs(moved - x) <= 1e-12 * np.abs(x) + 1e-15):
            return moved
        x = moved
    return x


def continuous_yield(times: Floats, amounts: Floats, values: Floats) -> Floats:
    """The rate at which each row of amounts is worth its value."""

    def gap(rate: Floats) -> tuple[Floats, Floats]:
        present = amounts * np.exp(-rate[:, None] * times)
        total = present.sum(axis=1)
        return np.log(values / total), (present * times).sum(axis=1) / total

    return solve_increasing(gap, np.zeros(values.size), -5.0, 50.0)


def bullet_flows(maturity: Floats, coupon: Floats) -> tuple[Floats, Floats]:
    """Times and amounts of yearly payments on a nominal of 1, shaped (bond, payments before the last one)."""
    times = maturity[:, None] - np.arange(np.ceil(maturity.max(initial=1)))
    amounts = np.where(times > 1e-9, coupon[:, None], 0.0)
    amounts[:, 0] += 1
    return np.maximum(times, 0), amounts


def modified_duration(times: Floats, amounts: Floats, values: Floats) -> Floats:
    """Of each row of amounts, at its own yield."""
    rate = continuous_yield(times, amounts, values)
    present = amounts * np.exp(-rate[:, None] * times)
    return (present * times).sum(axis=1) / present.sum(axis=1) * np.exp(-rate)
