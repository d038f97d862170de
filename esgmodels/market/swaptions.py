"""European swaptions with whole-year expiries, on swaps that pay yearly."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import bachelier, bachelier_deviation, bachelier_vega


class FixedLegs(NamedTuple):
    """The payments of all the swaps end to end, principal included."""

    owner: Ints  # the swaption that each payment belongs to
    first: Ints  # where each swaption's payments start, for `np.add.reduceat`
    years_after_expiry: Ints
    amount: Floats
    discount: Floats


@dataclass(frozen=True, eq=False)
class Swaptions:
    """Swaptions struck on one curve. Each is the out-of-the-money one: a payer at or above the forward."""

    curve: Curve
    expiry: Ints
    tenor: Ints
    strike_offset: Floats
    market_vol: Floats  # normal; NaN where there is no quote
    weight: Floats

    @classmethod
    def on(
        cls,
        curve: Curve,
        expiry: ArrayLike,
        tenor: ArrayLike,
        strike_offset: ArrayLike = 0.0,
        market_vol: ArrayLike = np.nan,
        weight: ArrayLike = 1.0,
    ) -> Self:
        """Arguments broadcast against each other."""
        given = np.broadcast_arrays(expiry, tenor, strike_offset, market_vol, weight)
        years, tenors, offsets, vols, weights = (np.array(a, dtype=float).ravel() for a in given)
        return cls(curve, years.astype(np.int64), tenors.astype(np.int64), offsets, vols, weights)

    def __len__(self) -> int:
        return self.expiry.size

    def where(self, keep: Mask) -> Self:
        columns = (self.expiry, self.tenor, self.strike_offset, self.market_vol, self.weight)
        return self.on(self.curve, *(column[keep] for column in columns))

    @cached_property
    def annuity(self) -> Floats:
        total = np.cumsum(self.curve.discount(np.arange((self.expiry + self.tenor).max(initial=0) + 1)))
        return total[self.expiry + self.tenor] - total[self.expiry]

    @cached_property
    def forward(self) -> Floats:
        discount = self.curve.discount
        return (discount(self.expiry) - discount(self.expiry + self.tenor)) / self.annuity

    @cached_property
    def strike(self) -> Floats:
        return self.forward + self.strike_offset

    @cached_property
    def side(self) -> Floats:
        return np.where(self.strike_offset >= 0, 1.0, -1.0)

    @cached_property
    def legs(self) -> FixedLegs:
        owner = np.repeat(np.arange(len(self)), self.tenor)
        first = np.cumsum(self.tenor) - self.tenor
        years = np.arange(owner.size) - first[owner] + 1
        amount = self.strike[owner] + (years == self.tenor[owner])
        return FixedLegs(owner, first, years, amount, self.curve.discount(self.expiry[owner] + years))

    def prices(self, normal_vol: Floats) -> Floats:
        deviation = normal_vol * np.sqrt(self.expiry)
        return self.annuity * bachelier(self.forward, self.strike, deviation, self.side)

    def vegas(self, normal_vol: Floats) -> Floats:
        root_time = np.sqrt(self.expiry)
        return self.annuity * root_time * bachelier_vega(self.forward, self.strike, normal_vol * root_time)

    def normal_vols(self, prices: Floats) -> Floats:
        deviation = bachelier_deviation(prices / self.annuity, self.forward, self.strike, self.side)
        return deviation / np.sqrt(self.expiry)
