"""A fund's positions in the terms of an asset table, as shares of its net assets.

A position that cannot be valued is type 2 equity, the standard formula's class for all else, with a warning.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from esgmodels.io import limits
from esgmodels.io.assets.cic import DEPOSITS, kinds_of
from esgmodels.io.assets.inventory import PERPETUAL_YEARS, warnings_at, with_deposits, with_rate_types
from esgmodels.io.tables.layouts import DAYS_A_YEAR
from esgmodels.io.tables.table import Fault, Table

STATEMENT = ["part", "fund", "date"]  # what tells one fund's list of positions from another

_BONDS = ["government_bond", "corporate_bond", "securitisation"]
_CATEGORIES = {"1": "XL18", "2": "XL21", "3L": "XV31", "3X": "XL31", "4": "XL49", "5": "XL59", "6": "XL69"}
_CATEGORIES |= {"7": "XT79", "8": "XT89", "9": "XT99", "0": "XT09"} | {
    each: f"XL{each}9" for each in "ABCDEF"
}
_SECURITISATIONS = {"b": "senior_sts", "c": "sts", "d": "resecuritisation"}
_INFRASTRUCTURE = {"1": "project", "2": "project", "3": "corporate", "4": "corporate"}
_PRICES = (0.001, 10.0)  # over the nominal. Outside these, the nominal is a count, or in other units
_AS_TYPE2 = "so it is taken as type 2 equity"


def settled_holdings(table: Table) -> Table:
    frame = table.frame.copy()
    for column in ("listing_zone", "category", "infrastructure_code", "type1_code"):
        frame[column] = frame[column].str.replace(r"[.,]0*$| -.*", "", regex=True)  # 1.0, or 1 - its label
    frame["total_share"] = frame.groupby(STATEMENT, dropna=False)["share"].transform("sum").round(6)
    frame["market_value"] = frame["share"]
    faults = [*_classify(table, frame), *_set_terms(table, frame)]
    _net_derivatives(frame)
    for part, fund, day in frame[STATEMENT].drop_duplicates().itertuples(index=False):
        table.receipts[part].say("date", f"{day} for {fund}")
    return replace(table, frame=with_rate_types(frame)).with_faults(*faults)


def _classify(table: Table, frame: pd.DataFrame) -> list[Fault]:
    """Without a CIC, a position has its category of S.06.03, or is a derivative if it has an underlying."""
    cic = frame["cic"].str.upper()
    cic = cic.mask(cic == "", frame["category"].str.upper().map(_CATEGORIES).fillna("").astype(str))
    has_legs = (frame["contract"] != "") | (frame["underlying_cic"] != "")
    is_leveraged = (frame["exposure_share"] - frame["share"]).abs() > frame["share"].abs()
    cic = cic.mask((cic == "") & (has_legs | is_leveraged), "XLD9")
    kinds = kinds_of(cic, frame["country"])
    kind = kinds["asset_class"].replace("", "equity_type2")

    zone = frame["listing_zone"].where(cic.str.startswith("XV3"), "")
    kind = kind.mask(zone.isin(["1", "2"]), "equity_type1").mask(zone.isin(["0", "3"]), "equity_type2")
    frame["asset_class"] = kind.mask((cic.str[-2:-1] == "3") & (frame["type1_code"] == "1"), "equity_type1")
    frame["issuer_type"] = kinds["issuer_type"]
    frame["ending"] = cic.str[-2:]
    code = frame["securitisation_code"].str.lower()
    is_securitised = (frame["ending"].str[:1] == "6") & (code != "j")
    frame["asset_class"] = frame["asset_class"].mask(
        (kind == "securitisation") & ~is_securitised, "corporate_bond"
    )
    frame["securitisation"] = code.map(_SECURITISATIONS).fillna("other").where(is_securitised, "").astype(str)
    frame["spread_exempt"] = np.where(is_securitised & (code == "i"), 1.0, np.nan)
    frame["infrastructure"] = frame["infrastructure_code"].map(_INFRASTRUCTURE).fillna("").astype(str)
    by_law = (frame["covered_code"].str.upper() == "C") & (frame["ending"] != "26")
    frame["covered"] = (by_law | (frame["ending"] == "27")) * 1.0

    remarks = kinds["remark"].mask(kinds["asset_class"] == "", kinds["remark"] + f", {_AS_TYPE2}")
    remarks = remarks.mask(cic == "", f"says nothing of this position, {_AS_TYPE2}")
    remarks = remarks.where((zone == "") & (frame["share"] != 0), "")
    return [f for rule in remarks.unique() if rule for f in warnings_at(table, remarks == rule, "cic", rule)]


def _set_terms(table: Table, frame: pd.DataFrame) -> list[Fault]:
    """A bullet bond keeps its own terms, so that it loses what it would if it were held directly.

    One that sinks or has no maturity is a zero-coupon bond of the duration that its manager gives.
    """
    is_bond = frame["asset_class"].isin(_BONDS)
    is_floating = frame["rate_type"] == "floating"
    years = _years_to(frame["maturity_date"], frame["date"])
    call = _years_to(frame["call_date"], frame["date"])
    is_perpetual = years > PERPETUAL_YEARS
    years = years.mask(is_perpetual, call.where(call > 0))

    # Some producers give field 92 in money for a basis point. A duration cannot outlast its bond.
    in_years = frame["spread_duration_years"].between(0, 1.05 * years.fillna(limits.BOND_YEARS).clip(0) + 0.1)
    tested = in_years.astype(float).where(is_bond & frame["spread_duration_years"].notna())
    agreement = tested.groupby(frame["part"]).transform("mean")
    is_duration = in_years & (agreement >= 0.9)
    for part in frame.loc[agreement < 0.9, "part"].unique():
        table.receipts[part].pass_over("field 92", "it outlasts the bonds, so it is no duration in years")
    stated = frame["expected_duration_years"].where(frame["expected_duration_years"] > 0)
    stated = stated.fillna(frame["spread_duration_years"].where(is_duration))
    stated = stated.fillna(frame["duration_years"].where(~is_floating))  # a floater's is to its next coupon
    sinks = frame["redemption_type"].str.lower().str.startswith("sink") | (frame["securitisation"] != "")
    is_deposit = frame["ending"].isin(DEPOSITS)
    as_zero_coupon = is_bond & ~is_deposit & (stated > 0) & (years.isna() | (sinks & (stated < years)))

    same_currency = frame["currency"].str.upper() == frame["fund_currency"].str.upper()
    local_value = frame["local_value"].fillna(frame["value"].where(same_currency))
    local_value = local_value.fillna((frame["share"] * frame["net_assets"]).where(same_currency))
    redemption = frame["redemption"].where(
        frame["redemption"].between(0.5, 2), 1.0
    )  # often 0, or 100, for par
    price = (local_value / (frame["nominal"] * redemption)).abs()
    price = price.where(price.between(*_PRICES) & ~as_zero_coupon, 1.0)
    coupon = (frame["coupon_pct"] / redemption).mask(is_floating, frame["margin_pct"]).fillna(0.0)
    years = years.mask(as_zero_coupon, stated).mask(
        is_perpetual & years.isna() & ~as_zero_coupon, limits.BOND_YEARS
    )
    frame["maturity_years"] = years.clip(1 / DAYS_A_YEAR, limits.BOND_YEARS).where(is_bond)
    frame["yearly_pct"] = coupon.mask(as_zero_coupon, 0.0).where(is_bond)
    frame["nominal_share"] = (frame["share"] / price).where(is_bond)

    terms = with_deposits(
        frame[["asset_class", "maturity_years", "market_value"]].assign(
            cic=frame["ending"], coupon_pct=frame["yearly_pct"], nominal=frame["nominal_share"]
        )
    )
    undated = terms["asset_class"].isin(_BONDS) & terms["maturity_years"].isna()
    frame["asset_class"] = terms["asset_class"].mask(undated, "equity_type2")
    frame[["maturity_years", "yearly_pct", "nominal_share"]] = terms[
        ["maturity_years", "coupon_pct", "nominal"]
    ]
    rule = f"leaves a bond with no maturity and no duration, {_AS_TYPE2}"
    return warnings_at(table, undated & (frame["share"] != 0), "maturity_date", rule)


def _net_derivatives(frame: pd.DataFrame) -> None:
    """A contract's legs become one position, whose exposure is its largest leg's."""
    for name in ("change_interest_up", "change_interest_down", "change_equity", "change_currency"):
        frame[name] = np.nan
    legs = frame[frame["asset_class"] == "derivative"]
    name = legs["contract"].mask(legs["contract"] == "", legs["id"])
    contract = [*(legs[column] for column in STATEMENT), name.mask(name == "", legs["row"].astype(str))]
    by_notional = (legs["nominal"] / legs["net_assets"]).where(legs["currency"] == legs["fund_currency"])
    exposure = legs["exposure_share"].fillna(by_notional).fillna(legs["share"]).abs()
    is_first = legs.groupby(contract, dropna=False).cumcount() == 0

    def of_contract(values: pd.Series, how: str = "sum") -> pd.Series:
        return values.groupby(contract, dropna=False).transform(how).where(is_first, 0.0)

    frame.loc[legs.index, "market_value"] = of_contract(legs["share"])
    frame.loc[legs.index, "nominal_share"] = of_contract(exposure, "max")
    charges = {
        "change_interest_up": legs["charge_up"],
        "change_interest_down": legs["charge_down"],
        "change_equity": legs["charge_type1"].add(legs["charge_type2"], fill_value=0.0),
    }
    for column, charge in charges.items():
        change = -of_contract(charge.where(legs["has_charges"] == 1))
        frame.loc[legs.index, column] = change.mask(change == 0)


def _years_to(later: pd.Series, earlier: pd.Series) -> pd.Series:
    def ordinals(days: pd.Series) -> np.ndarray:
        number, distinct = pd.factorize(days)
        return np.array([*(day.toordinal() for day in distinct), np.nan])[number]

    return pd.Series((ordinals(later) - ordinals(earlier)) / DAYS_A_YEAR, index=later.index)
