"""Inflation caps and floors as strips of Black options on a ratio of the price index.

A zero-coupon option is one option on I(T) / I(0), struck at (1 + K)^T. A year-on-year one is an option on
I(t) / I(t - 1) for each year, struck at 1 + K. A quote's volatility is the one flat Black volatility of
these ratios, over the time that each one spans, that gives its premium. By convention the forwards are
those of the breakeven curve, with no convexity adjustment. Tested against prices worked term by term.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black, black_vega
from esgmodels.market.quotes import InflationOptions
from esgmodels.numerics import solve_increasing

_LOWEST_VOL, _HIGHEST_VOL = 1e-10, 1.0
_ROUNDING = 1e-14  # of a price, as a share of notional


class Periods(NamedTuple):
    """The periods of all the options end to end. Each pays on I(end) / I(start), at `end`."""

    owner: Ints
    start: Ints
    end: Ints
    strike: Floats  # of the ratio, so near 1
    forward: Floats  # the ratio of the forward indices
    discount: Floats


@dataclass(frozen=True, eq=False)
class InflationCaps:
    """Inflation caps and floors on one nominal curve and one breakeven curve."""

    curve: Curve
    breakeven: Curve
    year_on_year: Mask
    side: Floats  # +1 for a cap, -1 for a floor
    maturity: Ints
    strike: Floats  # a yearly rate
    market_vol: Floats  # NaN where there is no quote
    weight: Floats

    @classmethod
    def on(
        cls,
        curve: Curve,
        breakeven: Curve,
        year_on_year: ArrayLike,
        side: ArrayLike,
        maturity: ArrayLike,
        strike: ArrayLike,
        market_vol: ArrayLike = np.nan,
        weight: ArrayLike = 1.0,
    ) -> Self:
        """Arguments broadcast against each other."""
        given = np.broadcast_arrays(year_on_year, side, maturity, strike, market_vol, weight)
        yearly, sides, years, strikes, vols, weights = (np.array(a, dtype=float).ravel() for a in given)
        return cls(curve, breakeven, yearly != 0, sides, years.astype(np.int64), strikes, vols, weights)

    @classmethod
    def from_premiums(
        cls, quotes: InflationOptions, curve_without_va: Curve, curve: Curve, breakeven: Curve
    ) -> Self:
        """Imply volatilities on the curve without VA, as dealers discount, and carry them to `curve`.

        The volatility is NaN where none gives the premium, as for one at or under intrinsic value.
        """
        terms = (quotes.year_on_year, quotes.side, quotes.maturity, quotes.strike)
        traded = cls.on(curve_without_va, breakeven, *terms, weight=quotes.weight)
        lowest, highest = (traded.prices(np.full(len(traded), vol)) for vol in (0.0, _HIGHEST_VOL))
        attainable = (quotes.premium > lowest + _ROUNDING) & (quotes.premium < highest)
        vols = np.where(attainable, traded.black_vols(quotes.premium), np.nan)
        return replace(traded, curve=curve, market_vol=vols)

    def __len__(self) -> int:
        return self.maturity.size

    def where(self, keep: Mask) -> Self:
        columns = (self.year_on_year, self.side, self.maturity, self.strike, self.market_vol, self.weight)
        return self.on(self.curve, self.breakeven, *(column[keep] for column in columns))

    @cached_property
    def periods(self) -> Periods:
        count = np.where(self.year_on_year, self.maturity, 1)
        owner = np.repeat(np.arange(len(self)), count)
        start = np.arange(owner.size) - (np.cumsum(count) - count)[owner]
        end = np.where(self.year_on_year[owner], start + 1, self.maturity[owner])
        strike = (1 + self.strike[owner]) ** (end - start)
        forward = self.breakeven.growth(end) / self.breakeven.growth(start)
        return Periods(owner, start, end, strike, forward, self.curve.discount(end))

    def total(self, by_period: Floats) -> Floats:
        """Add up a value of each period by option."""
        return np.bincount(self.periods.owner, by_period, len(self)).astype(float)

    @cached_property
    def strike_offset(self) -> Floats:
        """The strike less the one at which the cap and the floor are worth the same."""
        _, start, end, _, forward, discount = self.periods
        rate = forward ** (1 / (end - start)) - 1
        return self.strike - self.total(discount * rate) / self.total(discount)

    @property
    def out_of_the_money(self) -> Mask:
        """At the money, both the cap and the floor count."""
        return self.side * self.strike_offset > -1e-12

    def prices_from(self, forward: Floats, deviation: Floats) -> Floats:
        """Prices from a model's mean of each period's ratio, and the deviation of its logarithm.

        The mean is under the forward measure of the period's end.
        """
        owner, _, _, strike, _, discount = self.periods
        return self.total(discount * black(forward, strike, deviation, self.side[owner]))

    def prices(self, black_vol: Floats) -> Floats:
        owner, start, end, _, forward, _ = self.periods
        return self.prices_from(forward, black_vol[owner] * np.sqrt(end - start))

    def vegas(self, black_vol: Floats) -> Floats:
        owner, start, end, strike, forward, discount = self.periods
        root_time = np.sqrt(end - start)
        return self.total(discount * root_time * black_vega(forward, strike, black_vol[owner] * root_time))

    def black_vols(self, prices: Floats) -> Floats:
        """The flat volatilities that give these prices; zero for a price with no time value."""
        owner, start, end, strike, forward, discount = self.periods
        time_value = prices - self.prices(np.zeros(len(self)))
        target = np.log(np.maximum(time_value, 1e-100))
        cheaper_side = np.where(strike >= forward, 1, -1)  # its whole price is time value

        def gap(vol: Floats) -> tuple[Floats, Floats]:
            deviation = vol[owner] * np.sqrt(end - start)
            value = self.total(discount * black(forward, strike, deviation, cheaper_side))
            return np.log(value) - target, self.vegas(vol) / value

        guess = np.nan_to_num(self.market_vol, nan=0.02)
        return np.where(time_value <= 0, 0.0, solve_increasing(gap, guess, _LOWEST_VOL, _HIGHEST_VOL))
