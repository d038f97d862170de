"""Spot-starting interest-rate caps and floors, quoted by one flat volatility each."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import bachelier, bachelier_vega
from esgmodels.numerics import solve_increasing


class Caplets(NamedTuple):
    """The caplets of all the caps end to end. Each fixes at `fixing` and pays `accrual` years later."""

    owner: Ints
    fixing: Floats
    accrual: Floats
    forward: Floats
    annuity: Floats  # accrual times the discount factor to the payment


@dataclass(frozen=True, eq=False)
class Caps:
    """Caps on one curve, without their first caplet, which is already fixed.

    Each is the out-of-the-money one: a cap at or above the swap rate of its caplets, a floor below.
    """

    curve: Curve
    maturity: Ints
    index_months: Ints
    strike: Floats
    market_vol: Floats  # normal; NaN where there is no quote
    weight: Floats

    def __post_init__(self) -> None:
        if np.any(12 % self.index_months) or np.any(12 * self.maturity <= self.index_months):
            raise InputError("A cap's index must divide the year, and be shorter than the cap.")

    @classmethod
    def on(
        cls,
        curve: Curve,
        maturity: ArrayLike,
        index_months: ArrayLike,
        strike: ArrayLike,
        market_vol: ArrayLike = np.nan,
        weight: ArrayLike = 1.0,
    ) -> Self:
        """Arguments broadcast against each other."""
        given = np.broadcast_arrays(maturity, index_months, strike, market_vol, weight)
        years, months, strikes, vols, weights = (np.array(a, dtype=float).ravel() for a in given)
        return cls(curve, years.astype(np.int64), months.astype(np.int64), strikes, vols, weights)

    def __len__(self) -> int:
        return self.maturity.size

    def where(self, keep: Mask) -> Self:
        columns = (self.maturity, self.index_months, self.strike, self.market_vol, self.weight)
        return self.on(self.curve, *(column[keep] for column in columns))

    @cached_property
    def caplets(self) -> Caplets:
        count = 12 * self.maturity // self.index_months - 1
        owner = np.repeat(np.arange(len(self)), count)
        months = self.index_months[owner]
        fixing = (np.arange(owner.size) - (np.cumsum(count) - count)[owner] + 1) * months / 12
        accrual = months / 12
        forward = self.curve.forward(fixing, fixing + accrual)
        return Caplets(owner, fixing, accrual, forward, accrual * self.curve.discount(fixing + accrual))

    def total(self, by_caplet: Floats) -> Floats:
        """Add up a value of each caplet by cap."""
        return np.bincount(self.caplets.owner, by_caplet, len(self)).astype(float)

    @cached_property
    def strike_offset(self) -> Floats:
        caplets = self.caplets
        return self.strike - self.total(caplets.annuity * caplets.forward) / self.total(caplets.annuity)

    @cached_property
    def side(self) -> Floats:
        return np.where(self.strike_offset >= 0, 1.0, -1.0)

    def prices(self, normal_vol: Floats) -> Floats:
        owner, fixing, _, forward, annuity = self.caplets
        deviation = normal_vol[owner] * np.sqrt(fixing)
        return self.total(annuity * bachelier(forward, self.strike[owner], deviation, self.side[owner]))

    def vegas(self, normal_vol: Floats) -> Floats:
        owner, fixing, _, forward, annuity = self.caplets
        vega = bachelier_vega(forward, self.strike[owner], normal_vol[owner] * np.sqrt(fixing))
        return self.total(annuity * np.sqrt(fixing) * vega)

    def normal_vols(self, prices: Floats) -> Floats:
        """The flat volatilities that give these prices."""
        target = np.log(np.maximum(prices, 1e-100))

        def gap(vol: Floats) -> tuple[Floats, Floats]:
            price = self.prices(vol)
            return np.log(price) - target, self.vegas(vol) / price

        return solve_increasing(gap, np.nan_to_num(self.market_vol, nan=0.01), 1e-10, 10.0)
