"""Bonds as ladders of yearly cash flow and book income.

Each bond is risk-neutralised: its flows are scaled so that on the valuation curve they are worth its market
value. Sales are pro rata within a class, so the lines of a class add into one ladder, and the projection's
cost does not depend on their number.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from esgmodels.alm.assets.lines import BOND_CLASSES, Assets, continuous_yield
from esgmodels.arrays import Floats, Ints
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black


@dataclass(frozen=True, eq=False)
class Basis:
    """Today's market, on which bonds are risk-neutralised."""

    curve: Curve
    breakeven: Curve
    index_variance: Floats  # of the log price index at each year from 0, for the floor on indexed principal


class Floors(NamedTuple):
    """Puts on the price index: each pays `amount` x max(strike - I(year), 0)."""

    year: Ints
    strike: Floats
    amount: Floats


class Ladders(NamedTuple):
    """Rows follow BOND_CLASSES and columns are years from 0. The indexed row is in today's prices."""

    flows: Floats
    income: Floats
    amortisation: Floats  # the part of income that is no coupon
    book_value: Floats
    floors: Floors
    cash: float  # the part of the first months' payments that is placed at time 0
    gain: float  # over the book value that leaves with that cash, or with a worthless line


def build_ladders(assets: Assets, value_factor: Floats, basis: Basis, length: int) -> Ladders:
    """`value_factor` moves each line's market value, and leaves its book value."""
    bonds = assets.where(assets.is_bond)
    indexed = bonds.asset_class == "indexed_bond"
    times, amounts = assets.bond_flows()
    yearly = _on_whole_years(times, amounts, indexed, basis)
    years = np.arange(yearly.shape[1])
    prices = _prices(years[None], indexed, basis)
    repaid = _on_whole_years(times[:, :1], (bonds.nominal * bonds.index_ratio)[:, None], indexed, basis)

    # An indexed bond repays at least its nominal. That floor is part of its market value.
    principal = repaid * indexed[:, None]
    line, year = np.nonzero(principal)
    strike = 1 / bonds.index_ratio[line]
    put = basis.curve.discount(year) * black(
        basis.breakeven.growth(year), strike, np.sqrt(basis.index_variance[year]), -1
    )
    floor_value = np.bincount(line, principal[line, year] * put, len(bonds))

    value = (yearly * prices).sum(axis=1) + floor_value
    scale = bonds.market_value * value_factor[assets.is_bond] / value
    paid_now = yearly[:, 0] + np.bincount(line, principal[line, year] * put * (year == 0), len(bonds))
    flows = np.where(years > 0, yearly * scale[:, None], 0.0)
    book_value = np.where(flows.any(axis=1), bonds.book_value * (1 - paid_now / value), 0.0)
    income = _book_income(flows, book_value)
    coupons = np.where(years > 0, flows - repaid * scale[:, None], 0.0)

    member = np.array([bonds.asset_class == name for name in BOND_CLASSES], dtype=float)
    padding = ((0, 0), (0, length - years.size))
    cash = float(paid_now @ scale)
    later = year > 0
    return Ladders(
        flows=np.pad(member @ flows, padding),
        income=np.pad(member @ income, padding),
        amortisation=np.pad(member @ (income - coupons), padding),
        book_value=member @ book_value,
        floors=_merged(year[later], strike[later], (principal[line, year] * scale[line])[later]),
        cash=cash,
        gain=cash - float(np.sum(bonds.book_value - book_value)),
    )


def _prices(times: np.ndarray, indexed: np.ndarray, basis: Basis) -> Floats:
    """Zero-coupon prices by bond: real ones for indexed bonds."""
    return basis.curve.discount(times) * np.where(indexed[:, None], basis.breakeven.growth(times), 1.0)


def _on_whole_years(times: Floats, amounts: Floats, indexed: np.ndarray, basis: Basis) -> Floats:
    """Split each payment between the years on either side, keeping its value and its duration."""
    before = np.floor(times).astype(int)
    present, later_share = amounts * _prices(times, indexed, basis), times - before
    split = np.zeros((len(times), before.max(initial=0) + 2))
    rows = np.arange(len(times))[:, None]
    np.add.at(split, (rows, before), present * (1 - later_share))
    np.add.at(split, (rows, before + 1), present * later_share)
    return split / _prices(np.arange(split.shape[1])[None], indexed, basis)


def _book_income(flows: Floats, book_value: Floats) -> Floats:
    """Coupons and amortisation: each year's opening book value times the book yield."""
    held = book_value > 0
    years = flows.shape[1]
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
