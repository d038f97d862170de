"""Bonds as ladders of yearly cash flow and book income.

Each bond is risk-neutralised: its flows are scaled so that on the valuation curve they are worth its market
value. Sales are pro rata within a class, so the lines of a class add into one ladder, and the projection's
cost does not depend on their number.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esgmodels.alm.assets.indexation import IndexationLag
from esgmodels.alm.assets.lines import LADDER_CLASSES, Assets
from esgmodels.alm.state import FLOATING, INDEXED
from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black
from esgmodels.numerics import bullet_flows, continuous_yield
from esgmodels.scenarios.scenario_set import ScenarioSet, certainty_equivalent
from esgmodels.scenarios.spreads import GROUPS

_AMOUNTS = ("flows", "repaid", "unbooked", "outstanding")


@dataclass(frozen=True, eq=False)
class Basis:
    """Today's market, on which bonds are risk-neutralised."""

    curve: Curve
    breakeven: Curve
    index_variance: Floats  # of the log price index at each year from 0, for the floor on indexed principal
    lag: IndexationLag | None = None

    @classmethod
    def of(cls, scenarios: ScenarioSet, lag: IndexationLag | None = None) -> "Basis":
        """The market that some scenarios start from."""
        nominal = scenarios.zero_coupon[0, 0, 1:]
        implied = Curve.from_discounts(nominal / scenarios.real_zero_coupon[0, 0, 1:])
        return cls(Curve.from_discounts(nominal), implied, scenarios.index_variance[0], lag)

    def as_bonds_see_it(self) -> "Basis":
        """With the lag within its index."""
        if self.lag is None:
            return self
        today = certainty_equivalent(self.curve, self.breakeven, 0, self.index_variance.size - 1, ())
        lagged = self.lag.apply(replace(today, index_variance=self.index_variance[None]))
        breakeven = Curve.from_discounts((lagged.zero_coupon / lagged.real_zero_coupon)[0, 0, 1:])
        return Basis(self.curve, breakeven, lagged.index_variance[0])


class Floors(NamedTuple):
    """Puts on the price index: each pays `amount` x max(strike - I(year), 0)."""

    year: Ints
    strike: Floats
    amount: Floats


class Ladders(NamedTuple):
    """Rows follow LADDER_CLASSES and columns are years from 0. The indexed row is in today's prices."""

    by_group: Floats  # (row, credit group, year). A last row has the nominal that earns the floating rate
    unbooked: Floats  # what spreads have added to the flows since they were booked
    income: Floats
    amortisation: Floats  # the part of income that is no coupon
    book_value: Floats
    floors: Floors
    cash: float  # the part of the first months' payments that is placed at time 0
    gain: float  # over the book value that leaves with that cash, or with a worthless line

    @property
    def flows(self) -> Floats:
        return self.by_group.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Schedules:
    """Each bond's expected amounts, shaped (bond, year from 0). A floating bond's flows are its margin."""

    ladder: Ints
    group: Ints
    flows: Floats  # as they are booked. Those of year 0 are cash at once
    repaid: Floats  # the principal among them
    unbooked: Floats
    outstanding: Floats  # the nominal that earns the floating rate in each year
    book_value: Floats
    carried: Floats  # the part of it that stays after year 0
    strike: Floats  # of the floor on an indexed bond's principal

    def where(self, keep: Mask) -> "Schedules":
        return Schedules(*(getattr(self, field.name)[keep] for field in fields(self)))

    def joined(self, other: "Schedules") -> "Schedules":
        """Without the last years, if nothing falls in them."""
        both = (self, other)
        width = 1 + max(np.flatnonzero(each.flows.any(axis=0)).max(initial=1) for each in both)

        def fitted(values: np.ndarray) -> np.ndarray:
            return values if values.ndim == 1 else np.pad(values, ((0, 0), (0, width)))[:, :width]

        return Schedules(
            *(np.concatenate([fitted(getattr(each, f.name)) for each in both]) for f in fields(self))
        )

    def scaled(self, factors: Floats) -> "Schedules":
        """Book values stay."""
        return replace(self, **{name: getattr(self, name) * factors[:, None] for name in _AMOUNTS})

    @cached_property
    def income(self) -> Floats:
        return _book_income(self.flows, self.carried)

    def values(self, basis: Basis) -> Floats:
        """An indexed bond repays at least its nominal. That floor is part of its value."""
        basis = basis.as_bonds_see_it()
        years = np.arange(self.flows.shape[1])
        discounts = basis.curve.discount(years)
        indexed = self.ladder == INDEXED
        expected = self.flows + self.unbooked
        values = np.where(
            indexed, expected @ (discounts * basis.breakeven.growth(years)), expected @ discounts
        )
        values += self.outstanding[:, 1:] @ -np.diff(discounts)
        line, year = np.nonzero(self.repaid * indexed[:, None] * (years > 0))
        puts = black(basis.breakeven.growth(year), self.strike[line], np.sqrt(basis.index_variance[year]), -1)
        return values + np.bincount(line, self.repaid[line, year] * discounts[year] * puts, values.size)

    def ladders(self, factors: Floats, length: int) -> Ladders:
        """`factors` move each bond's market value, and leave its book value."""
        later = np.arange(self.flows.shape[1]) > 0
        book_value = self.carried * (factors > 0)
        member = (self.ladder == np.arange(len(LADDER_CLASSES))[:, None]) * 1.0
        moved = factors != 1
        income = (member * ~moved) @ self.income
        income += member[:, moved] @ _book_income(self.flows[moved] * factors[moved, None], book_value[moved])

        in_group = (self.group == np.arange(len(GROUPS))[:, None]) * factors
        booked, unbooked = (
            (member[:, None] * in_group) @ each * later for each in (self.flows, self.unbooked)
        )
        flows = np.concatenate([booked + unbooked, [in_group @ self.outstanding * later]])
        coupons = booked.sum(axis=1) - (member * factors) @ self.repaid * later

        indexed = np.flatnonzero(self.ladder == INDEXED)
        principal = self.repaid[indexed] * factors[indexed, None] * later
        line, year = np.nonzero(principal)
        padding = (0, length - later.size)
        cash = float(self.flows[:, 0] @ factors)
        return Ladders(
            by_group=np.pad(flows, ((0, 0), (0, 0), padding)),
            unbooked=np.pad(unbooked.sum(axis=1), ((0, 1), padding)),
            income=np.pad(income, ((0, 0), padding)),
            amortisation=np.pad(income - coupons, ((0, 0), padding)),
            book_value=member @ book_value,
            floors=_merged(year, self.strike[indexed][line], principal[line, year]),
            cash=cash,
            gain=cash - float(np.sum(self.book_value - book_value)),
        )


def schedules(bonds: Assets, basis: Basis, given: Schedules | None = None) -> Schedules:
    """Risk-neutralised, from each bond's terms unless they are `given`."""
    found = given or _from_terms(bonds, basis.as_bonds_see_it())
    values = found.values(basis)
    carried = np.where(
        found.flows[:, 1:].any(axis=1), bonds.book_value * (1 - found.flows[:, 0] / values), 0.0
    )
    return replace(found.scaled(bonds.market_value / values), book_value=bonds.book_value, carried=carried)


def _from_terms(bonds: Assets, basis: Basis) -> Schedules:
    indexed = bonds.ladder == INDEXED
    times, amounts = bullet_flows(bonds.maturity, bonds.coupon)
    nominal = (bonds.nominal * bonds.index_ratio)[:, None]
    flows = _on_whole_years(times, amounts * nominal, indexed, basis)
    repaid = _on_whole_years(times[:, :1], nominal, indexed, basis)
    strike = 1 / bonds.index_ratio
    flows[:, 0] += indexed * repaid[:, 0] * np.maximum(strike - 1, 0)
    outstanding = (bonds.ladder == FLOATING)[:, None] * np.cumsum(repaid[:, ::-1], axis=1)[:, ::-1]
    unbooked = np.zeros(flows.shape)
    return Schedules(
        bonds.ladder,
        bonds.credit_group,
        flows,
        repaid,
        unbooked,
        outstanding,
        bonds.book_value,
        bonds.book_value,
        strike,
    )


def _prices(times: np.ndarray, indexed: Mask, basis: Basis) -> Floats:
    """Zero-coupon prices by bond: real ones for indexed bonds."""
    return basis.curve.discount(times) * np.where(indexed[:, None], basis.breakeven.growth(times), 1.0)


def _on_whole_years(times: Floats, amounts: Floats, indexed: Mask, basis: Basis) -> Floats:
    """Split each payment between the years on either side, keeping its value and its duration."""
    before = np.floor(times).astype(int)
    present = amounts * _prices(times, indexed, basis)
    later = present * (times - before)
    width = before.max(initial=0) + 2
    places = (np.arange(len(times))[:, None] * width + before).ravel()
    split = np.bincount(places, (present - later).ravel(), len(times) * width)
    split = (split + np.bincount(places + 1, later.ravel(), split.size)).reshape(-1, width)
    return split / _prices(np.arange(split.shape[1])[None], indexed, basis)


def _book_income(flows: Floats, book_value: Floats) -> Floats:
    """Coupons and amortisation: each year's opening book value times the book yield."""
    held = book_value > 0
    years = flows.shape[1]
    flows = flows * (np.arange(years) > 0)
    discount = np.ones(len(flows))
    discount[held] = np.exp(-continuous_yield(np.arange(years, dtype=float), flows[held], book_value[held]))
    carried = np.zeros_like(flows)  # rolled back from maturity, where it is exactly nil
    for t in range(years - 2, 0, -1):
        carried[:, t] = (carried[:, t + 1] + flows[:, t + 1]) * discount * held
    carried[:, 0] = book_value
    return flows + np.diff(carried, axis=1, prepend=book_value[:, None])


def _merged(year: Ints, strike: Floats, amount: Floats) -> Floors:
    terms, place = np.unique(np.column_stack([year, strike]), axis=0, return_inverse=True)
    return Floors(
        terms[:, 0].astype(np.int64), terms[:, 1], np.bincount(place, amount, len(terms)).astype(float)
    )
