"""EIOPA's Smith-Wilson interpolation and extrapolation.

With w = ln(1 + UFR), P(t) = exp(-w t) (1 + H(t, u) Qb), where
H(t, u) = a min(t, u) - exp(-a max(t, u)) sinh(a min(t, u)) and Qb makes every instrument worth its price.
Tested against EIOPA's published curves and convergence speeds of December 2025.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.errors import InputError
from esgmodels.market.curve import LAST_MATURITY, Curve

_MILLIONTHS = 1_000_000  # alpha is published to six decimals
_LOWEST_ALPHA = 0.05
_FORWARD_TOLERANCE = 1e-4


class Fitted(NamedTuple):
    curve: Curve
    alpha: float


@dataclass(frozen=True, eq=False)
class Instruments:
    """Cash flows shaped (date, instrument), and what each instrument is worth."""

    dates: Floats
    cash_flows: Floats
    prices: Floats

    @classmethod
    def par_swaps(cls, maturities: Floats, rates: Floats) -> Self:
        """Swaps that pay yearly."""
        dates = np.arange(1.0, maturities.max() + 1)
        flows = rates * (dates[:, None] <= maturities) + (dates[:, None] == maturities)
        return cls(dates, flows, np.ones(rates.size))

    @classmethod
    def zero_coupons(cls, maturities: Floats, prices: Floats) -> Self:
        return cls(maturities, np.eye(maturities.size), prices)


def smith_wilson(instruments: Instruments, ufr: float, convergence_years: float | None = None) -> Fitted:
    """The curve with the lowest alpha that brings the forward rate within 1 bp of the UFR.

    By default it must converge 40 years after the last instrument, and not before 60 years.
    """
    u, omega = instruments.dates, np.log1p(ufr)
    horizon = convergence_years or max(u[-1] + 40, 60)
    q = np.exp(-omega * u)[:, None] * instruments.cash_flows

    def weights(alpha: float) -> Floats:
        return q @ np.linalg.solve(q.T @ _heart(u, u, alpha) @ q, instruments.prices - q.sum(axis=0))

    def converges(millionths: int) -> bool:
        alpha = millionths / _MILLIONTHS
        qb = weights(alpha)
        damped = _damped_sinh(alpha, u, horizon) @ qb
        level = 1 + alpha * u @ qb - damped
        return bool(level > 0 and alpha * abs(damped) <= _FORWARD_TOLERANCE * level)

    failing = passing = round(_LOWEST_ALPHA * _MILLIONTHS)
    while not converges(passing):
        failing, passing = passing, passing + _MILLIONTHS // 50
        if passing > 2 * _MILLIONTHS:
            raise InputError(
                f"No Smith-Wilson curve through these rates reaches the UFR by year {horizon:g}."
            )
    while passing - failing > 1:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if converges(middle) else (middle, passing)

    alpha, t = passing / _MILLIONTHS, np.arange(1.0, LAST_MATURITY + 1)
    discounts = np.exp(-omega * t) * (1 + _heart(t, u, alpha) @ weights(alpha))
    if np.any(discounts <= 0):
        raise InputError("The Smith-Wilson curve through these rates has a negative discount factor.")
    return Fitted(Curve.from_discounts(discounts), alpha)


def with_volatility_adjustment(
    basic: Curve, va: float, last_liquid_point: int, ufr: float, convergence_years: float | None = None
) -> Fitted:
    """Add the VA to the spot rate of every liquid year, and extrapolate again."""
    years = np.arange(1.0, last_liquid_point + 1)
    prices = (1 + basic.spot_rates[:last_liquid_point] + va) ** -years
    return smith_wilson(Instruments.zero_coupons(years, prices), ufr, convergence_years)


def _heart(t: Floats, u: Floats, alpha: float) -> Floats:
    low, high = np.minimum.outer(t, u), np.maximum.outer(t, u)
    return alpha * low - _damped_sinh(alpha, low, high)


def _damped_sinh(alpha: float, low: Floats, high: Floats | float) -> Floats:
    """exp(-alpha high) sinh(alpha low), without overflow."""
    return (np.exp(-alpha * (high - low)) - np.exp(-alpha * (high + low))) / 2
