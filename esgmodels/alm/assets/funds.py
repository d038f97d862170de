"""What funds hold: line by line for the shocks, and as one mix for the projection."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from esgmodels.alm.assets.lines import Assets
from esgmodels.arrays import Floats, Ints
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import ScenarioSet
from esgmodels.scenarios.spreads import GROUPS

_LONGEST_DURATION = 30
_PARALLEL_SHIFT = 1e-4


@dataclass(frozen=True, eq=False)
class Funds:
    """Each holding's amounts are shares of its fund's net assets. No holding is itself a fund."""

    holdings: Assets = field(default_factory=lambda: Assets.of(np.array([], dtype=str), np.zeros(0)))
    owner: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # each holding's fund
    ids: tuple[str, ...] = ()
    source: tuple[str, ...] = ()  # by fund: "file", "mix", or "none" if it is taken as type 2 equity

    def total(self, amounts: Floats) -> Floats:
        """Of the holdings, by fund."""
        return np.bincount(self.owner, amounts, len(self.source)).astype(float)

    def held(self, assets: Assets) -> Floats:
        """The market value that these lines hold of each fund."""
        funds = assets.fund >= 0
        return np.bincount(assets.fund[funds], assets.market_value[funds], len(self.source)).astype(float)

    def revalued(self, factors: Floats) -> tuple[Self, Floats]:
        """Once each holding's value has moved: the new shares, and the factor on each fund's value."""
        values = self.holdings.market_value * factors
        change = np.maximum(1 + self.total(values - self.holdings.market_value), 1e-12)
        holdings = replace(self.holdings, market_value=values).scaled(1 / change[self.owner])
        return replace(self, holdings=holdings), change


@dataclass(frozen=True, eq=False)
class Exposures:
    """The book's lines, with each fund replaced by the insurer's part of what it holds."""

    assets: Assets
    funds: Funds = field(default_factory=Funds)

    @cached_property
    def lines(self) -> Assets:
        """Those held directly come first."""
        direct = self.assets.where(self.assets.fund < 0)
        return direct.joined(self.funds.holdings.scaled(self.funds.held(self.assets)[self.funds.owner]))

    @cached_property
    def direct_count(self) -> int:
        return int(np.sum(self.assets.fund < 0))

    def effect(self, losses: Floats, gains: Floats) -> tuple[Floats, float]:
        """From each of `lines`' loss as a share and a derivative's gain as an amount, to the book's lines.

        Returns the factor on each of them, and what direct derivatives gain. A fund loses at most its value.
        """
        count = self.direct_count
        lost = self.funds.total((losses * self.lines.market_value - gains)[count:])
        held = self.funds.held(self.assets)
        of_funds = np.maximum(1 - lost / np.where(held > 0, held, 1.0), 0.0)
        is_fund = self.assets.fund >= 0
        factors = np.ones(len(self.assets))
        factors[~is_fund] = 1 - losses[:count]
        factors[is_fund] = of_funds[self.assets.fund[is_fund]]
        return factors, float(gains[:count].sum())

    def share_in(self, *classes: str) -> float:
        values = self.lines.market_value
        return float(values[self.lines.is_in(*classes)].sum() / (values.sum() or 1.0))


@dataclass(frozen=True, eq=False)
class FundMix:
    """All the funds together, as shares of their value. Cash takes the rest.

    Each fund is rebalanced to its opening weight with the others, so they earn this mix's return.
    """

    equity: float
    property: float
    bonds: Floats  # in rolled zero-coupon bonds, by their maturity
    credit: Floats  # the same by (group, maturity), for the moves of spreads
    distribution: float  # what they pay out a year

    @classmethod
    def of(cls, exposures: Exposures, curve: Curve, equity_yield: float, rental_yield: float) -> Self | None:
        """A fund that states no distribution pays its holdings' yields, and today's rates on the rest."""
        funds, lines = exposures.funds, exposures.assets
        held = funds.held(lines)
        if not np.any(lines.fund >= 0):
            return None
        holdings = funds.holdings
        shares = holdings.market_value
        equity = funds.total(shares * holdings.is_in("equity_type1", "equity_type2"))
        property = funds.total(shares * holdings.is_in("property"))
        in_bonds = shares * holdings.is_bond
        bonds = funds.total(in_bonds)
        duration = _mean(funds, in_bonds, _rate_duration(holdings, curve))
        credit = []
        for group in range(len(GROUPS)):
            in_group = in_bonds * (holdings.credit_group == group)
            spread_duration = _mean(funds, in_group, holdings.modified_duration)
            credit.append(_by_maturity(held * funds.total(in_group), spread_duration))

        interest = bonds * curve.spot(duration) + (1 - equity - property - bonds) * curve.spot(1)
        yields = equity * equity_yield + property * rental_yield + np.maximum(interest, 0)
        of_funds = lines.where(lines.fund >= 0)
        paid = np.where(np.isnan(of_funds.coupon), yields[of_funds.fund], of_funds.coupon)
        total = held.sum() or 1.0
        return cls(
            float(held @ equity / total),
            float(held @ property / total),
            _by_maturity(held * bonds, duration) / total,
            np.array(credit) / total,
            float(paid @ of_funds.market_value / total),
        )

    def longest_bond(self) -> int:
        return int(np.flatnonzero(self.bonds.astype(bool) | self.credit.any(axis=0)).max(initial=0))

    def total_return(self, scenarios: ScenarioSet) -> Floats:
        """An index from 1, shaped (path, year)."""
        prices = scenarios.zero_coupon
        cash = 1 / prices[:, :-1, 1]
        growth = cash.copy()
        for share, name in ((self.equity, "equity"), (self.property, "property")):
            index = scenarios.indices[name]
            growth += share * (index[:, 1:] / index[:, :-1] - cash)
        for n in np.flatnonzero(self.bonds):
            growth += self.bonds[n] * (prices[:, 1:, n - 1] / prices[:, :-1, n] - cash)
        if spreads := scenarios.spreads:
            for n in np.flatnonzero(self.credit.any(axis=0)):
                growth += cash * np.tensordot(spreads.revision(int(n)) - 1, self.credit[:, n], axes=(1, 0))
        # A fund that has borrowed can lose no more than it has.
        return np.cumprod(np.insert(np.maximum(growth, 1e-6), 0, 1.0, axis=1), 1, np.float64)


def _rate_duration(lines: Assets, curve: Curve) -> Floats:
    """The maturity of the zero-coupon bond that a parallel shift moves as much."""
    no_inflation = Curve.flat(0.0)
    shifted = Curve(np.expm1(np.log1p(curve.spot_rates) + _PARALLEL_SHIFT))
    before, after = (lines.risk_free_prices(each, no_inflation) for each in (curve, shifted))
    return np.log(before / after) / _PARALLEL_SHIFT


def _mean(funds: Funds, weights: Floats, durations: Floats) -> Floats:
    """By fund. A bond of under a year earns what cash does."""
    total = funds.total(weights)
    return np.clip(funds.total(weights * durations) / np.where(total != 0, total, 1.0), 1, _LONGEST_DURATION)


def _by_maturity(amounts: Floats, durations: Floats) -> Floats:
    """Each amount is split between the whole years on either side of its duration."""
    below = np.floor(durations).astype(int)
    above = amounts * (durations - below)
    size = _LONGEST_DURATION + 2
    return np.bincount(np.r_[below, below + 1], np.r_[amounts - above, above], size).astype(float)
