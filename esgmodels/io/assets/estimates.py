"""What S.06.02 does not hold, estimated from what it does. Each estimate comes with a warning."""

from dataclasses import replace

import numpy as np
import pandas as pd

from esgmodels.arrays import Floats
from esgmodels.io import limits
from esgmodels.io.assets.inventory import warnings_at
from esgmodels.io.tables.table import Fault, Table
from esgmodels.numerics import bullet_flows, modified_duration

_FIXED = ["government_bond", "corporate_bond", "indexed_bond", "securitisation"]
_COUPONS_A_YEAR = (1, 2, 4)
_SHORTEST_ACCRUAL = 0.05  # years
_HIGHEST_COUPON = 0.3


def with_estimates(table: Table) -> Table:
    frame = table.frame.copy()
    in_euro_fund = frame["unit_linked"] != 1
    is_fixed = frame["asset_class"].isin(_FIXED) & in_euro_fund
    is_floating = frame["asset_class"] == "floating_bond"
    accrued = frame["accrued_interest"].fillna(0.0)
    faults = []

    def fill(column: str, rows: pd.Series, values: pd.Series | float, how: str = "") -> None:
        before = frame[column].isna()
        frame[column] = frame[column].mask(rows & before, values)
        filled = before & frame[column].notna()
        if how and filled.any():
            held = frame.loc[filled, "market_value"].sum()
            rule = f"{filled.sum():,} line(s) worth {held:,.0f} have no {column}, which is taken {how}"
            faults.append(Fault(None, "", "", f"{rule}. Give it through `join`", False))

    fill("book_value", (frame["asset_class"] == "cash") | ~in_euro_fund, frame["market_value"])
    cost = frame["acquisition_value"].where(frame["acquisition_value"] > 0) + accrued
    fill(
        "book_value",
        in_euro_fund,
        cost,
        "as cost and accrued interest, with no premium or discount amortised",
    )
    fill("book_value", in_euro_fund, frame["market_value"], "as their market value, for want of a cost")
    fill("nominal", is_fixed | is_floating, frame["market_value"] - accrued, "as their clean value")
    fill("coupon_pct", is_floating & in_euro_fund, 0.0, "as no margin over the floating rate")

    priced = is_fixed & frame["maturity_years"].between(1e-4, limits.BOND_YEARS)
    priced &= (frame["nominal"] > 0) & (frame["market_value"] > 0)
    bonds = frame[priced & frame["coupon_pct"].isna()]
    coupons = pd.Series(100 * _coupons(bonds), index=bonds.index).reindex(frame.index)
    fill("coupon_pct", priced, coupons, "from accrued interest, or else from price and duration")

    bonds = frame[priced & (frame["maturity_years"] > 1.5) & ~(frame["coupon_pct"].abs() > 100)]
    own = pd.Series(
        _duration(bonds, bonds["coupon_pct"].fillna(0.0).to_numpy(float) / 100), index=bonds.index
    )
    rule = "is far below a fixed bond's. If it floats or is called, give its rate_type or maturity_date"
    faults += warnings_at(
        table, frame["duration_years"] < 0.5 * own.reindex(frame.index), "duration_years", rule
    )
    return replace(table, frame=frame, given=table.given | {"book_value", "coupon_pct"}).with_faults(*faults)


def _coupons(bonds: pd.DataFrame) -> Floats:
    """Accrued interest gives one for each number of coupons a year. The stated duration picks among them."""
    stated = bonds["duration_years"].to_numpy(float)
    accrued = (bonds["accrued_interest"] / (bonds["nominal"] * bonds["index_ratio"].fillna(1.0))).to_numpy(
        float
    )
    years = bonds["maturity_years"].to_numpy(float)
    best = np.full(len(bonds), np.nan)
    best_gap = np.full(len(bonds), np.inf)
    for count in _COUPONS_A_YEAR:
        accrual = -years % (1 / count)
        usable = (accrual >= _SHORTEST_ACCRUAL) & (accrued >= 0) & (accrued <= _HIGHEST_COUPON * accrual)
        coupon = np.where(usable, accrued / np.maximum(accrual, _SHORTEST_ACCRUAL), 0.0)
        gap = np.abs(_duration(bonds, coupon, count) - stated)
        if count == 1:
            better = usable
        else:  # a bond is taken as yearly unless another reading fits well, and far better
            better = usable & (gap < 0.5 * best_gap) & (gap < 0.05 * stated) & (years > 1)
        best = np.where(better, coupon, best)
        best_gap = np.where(better, gap, best_gap)
    return np.where(np.isnan(best), _implied_by_duration(bonds, stated), best)


def _implied_by_duration(bonds: pd.DataFrame, stated: Floats) -> Floats:
    """At a given price, a higher coupon shortens the duration. NaN where no coupon gives the stated one."""
    low = np.zeros(len(bonds))
    high = np.full(len(bonds), _HIGHEST_COUPON)
    for _ in range(30):
        middle = (low + high) / 2
        too_long = _duration(bonds, middle) > stated
        low = np.where(too_long, middle, low)
        high = np.where(too_long, high, middle)
    return np.where(np.abs(_duration(bonds, low) - stated) < 0.02 * stated + 0.01, low.round(6), np.nan)


def _duration(bonds: pd.DataFrame, coupon: Floats, count: int = 1) -> Floats:
    """With `count` coupons a year."""
    periods, amounts = bullet_flows(bonds["maturity_years"].to_numpy(float) * count, coupon / count)
    prices = bonds["market_value"] / (bonds["nominal"] * bonds["index_ratio"].fillna(1.0))
    return modified_duration(periods / count, amounts, prices.to_numpy(float))
