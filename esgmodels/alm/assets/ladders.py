"""Bonds as ladders of yearly cash flow and book income.

Each bond is risk-neutralised: its flows are scaled so that on the valuation curve they are worth its market
value. Sales are pro rata within a class, so the lines of a class add into one ladder, and the projection's
cost does not depend on their number.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esgmodels.alm.assets.indexation import IndexationLag
from esgmodels.alm.assets.lines import LADDER_CLASSES, Assets
from esgmodels.alm.state import FLOATING, INDEXED, OUTSTANDING
from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black
from esgmodels.numerics import bullet_flows, continuous_yield
from esgmodels.scenarios.scenario_set import certainty_equivalent
from esgmodels.scenarios.spreads import GROUPS


@dataclass(frozen=True, eq=False)
class Basis:
    """Today's market, on which bonds are risk-neutralised."""

    curve: Curve
    breakeven: Curve
    index_variance: Floats  # of the log price index at each year from 0, for the floor on indexed principal
    lag: IndexationLag | None = None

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
    """Each bond's risk-neutralised flows, shaped (bond, year from 0). A floating bond's are its margin."""

    ladder: Ints
    group: Ints
    flows: Floats  # those of year 0 are cash at once
    repaid: Floats  # the principal among them
    book_value: Floats
    carried: Floats  # the part of it that stays after year 0
    strike: Floats  # of the floor on an indexed bond's principal

    @cached_property
    def income(self) -> Floats:
        return _book_income(self.flows, self.carried)

    def ladders(self, factors: Floats, length: int) -> Ladders:
        """`factors` move each bond's market value, and leave its book value."""
        later = np.arange(self.flows.shape[1]) > 0
        book_value = self.carried * (factors > 0)
        member = (self.ladder == np.arange(len(LADDER_CLASSES))[:, None]) * 1.0
        moved = factors != 1
        income = (member * ~moved) @ self.income
        income += member[:, moved] @ _book_income(self.flows[moved] * factors[moved, None], book_value[moved])

        in_group = (self.group == np.arange(len(GROUPS))[:, None]) * factors
        flows = np.zeros((OUTSTANDING + 1, len(GROUPS), later.size))
        flows[:OUTSTANDING] = (member[:, None] * in_group) @ self.flows * later
        floating = (member[FLOATING] * in_group) @ self.repaid
        flows[OUTSTANDING] = np.cumsum(floating[:, ::-1], axis=1)[:, ::-1] * later
        coupons = flows[:OUTSTANDING].sum(axis=1) - (member * factors) @ self.repaid * later

        indexed = np.flatnonzero(self.ladder == INDEXED)
        principal = self.repaid[indexed] * factors[indexed, None] * later
        line, year = np.nonzero(principal)
        padding = (0, length - later.size)
        cash = float(self.flows[:, 0] @ factors)
        return Ladders(
            by_group=np.pad(flows, ((0, 0), (0, 0), padding)),
            income=np.pad(income, ((0, 0), padding)),
            amortisation=np.pad(income - coupons, ((0, 0), padding)),
            book_value=member @ book_value,
            floors=_merged(year, self.strike[indexed][line], principal[line, year]),
            cash=cash,
            gain=cash - float(np.sum(self.book_value - book_value)),
        )


def schedules(bonds: Assets, basis: Basis) -> Schedules:
    basis = basis.as_bonds_see_it()
    ladder = np.argmax(bonds.holding == np.array(LADDER_CLASSES)[:, None], axis=0)
    indexed = ladder == INDEXED
    times, amounts = bullet_flows(bonds.maturity, bonds.coupon)
    nominal = (bonds.nominal * bonds.index_ratio)[:, None]
    yearly = _on_whole_years(times, amounts * nominal, indexed, basis)
    years = np.arange(yearly.shape[1])
    prices = _prices(years[None], indexed, basis)
    repaid = _on_whole_years(times[:, :1], nominal, indexed, basis)

    # An indexed bond repays at least its nominal. That floor is part of its market value.
    line, year = np.nonzero(repaid * indexed[:, None])
    strike = 1 / bonds.index_ratio
    puts = repaid[line, year] * basis.curve.discount(year)
    puts *= black(basis.breakeven.growth(year), strike[line], np.sqrt(basis.index_variance[year]), -1)
    floating_coupons = (ladder == FLOATING) * (repaid @ (1 - basis.curve.discount(years)))
    value = (yearly * prices).sum(axis=1) + np.bincount(line, puts, len(bonds)) + floating_coupons

    yearly[:, 0] += np.bincount(line, puts * (year == 0), len(bonds))
    scale = (bonds.market_value / value)[:, None]
    flows = yearly * scale
    carried = np.where(flows[:, 1:].any(axis=1), bonds.book_value * (1 - yearly[:, 0] / value), 0.0)
    return Schedules(ladder, bonds.credit_group, flows, repaid * scale, bonds.book_value, carried, strike)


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
