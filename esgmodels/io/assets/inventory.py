"""What any table of assets needs once it is read: classes from codes, steps from ratings, maturities."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from esgmodels.io import limits
from esgmodels.io.assets.cic import CODE, DEPOSITS, kinds_of
from esgmodels.io.tables.cells import bare_code
from esgmodels.io.tables.layouts import INVENTORY
from esgmodels.io.tables.table import Fault, Table

PERPETUAL_YEARS = 500  # a longer maturity stands for none, as the year 9999 does
_RATINGS = ["rating", "rating_2", "rating_3"]
_PLAIN_CLASSES = (
    "government_bond",
    "corporate_bond",
    "indexed_bond",
    "equity_type1",
    "equity_type2",
    "property",
    "cash",
)


def settled_assets(table: Table) -> Table:
    table = _with_shared_amounts(_with_classes(_forgiving(table)))
    frame = table.frame.copy()
    frame["id"] = frame["id"].map(bare_code)
    frame["credit_quality_step"] = frame["credit_quality_step"].fillna(_second_best(frame[_RATINGS]))

    is_perpetual = frame["maturity_years"] > PERPETUAL_YEARS
    call = frame["call_years"].where(frame["call_years"] > 0)
    frame["maturity_years"] = frame["maturity_years"].mask(is_perpetual).fillna(call)
    uncalled = is_perpetual & call.isna()
    rule = f"is a perpetual without a future call_date, so it is taken to run for {limits.BOND_YEARS} years"
    faults = warnings_at(table, uncalled, "id", rule)
    frame.loc[uncalled, "maturity_years"] = limits.BOND_YEARS

    found = {"asset_class", "credit_quality_step", "maturity_years"}
    given = table.given | {name for name in found if frame[name].notna().any()}
    return replace(table, frame=with_rate_types(with_deposits(frame)), given=given).with_faults(*faults)


def with_deposits(frame: pd.DataFrame) -> pd.DataFrame:
    """One that is owed is an overdraft. One without a maturity earns the short rate for a year."""
    is_deposit = frame["cic"].str[-2:].isin(DEPOSITS) & (frame["asset_class"] == "corporate_bond")
    frame.loc[is_deposit & (frame["market_value"] <= 0), "asset_class"] = "cash"
    on_call = is_deposit & (frame["market_value"] > 0) & frame["maturity_years"].isna()
    frame.loc[on_call, ["asset_class", "maturity_years", "coupon_pct"]] = ["floating_bond", 1.0, 0.0]
    frame["nominal"] = frame["nominal"].mask(
        on_call | (is_deposit & frame["nominal"].isna()), frame["market_value"]
    )
    return frame


def with_rate_types(frame: pd.DataFrame) -> pd.DataFrame:
    """A floating or indexed bond changes class, and keeps what its first class said of its issuer."""
    kind = frame["asset_class"].copy()
    frame.loc[(kind == "securitisation") & (frame["securitisation"] == ""), "securitisation"] = "other"
    is_bond = kind.isin(["government_bond", "corporate_bond", "securitisation"])
    changes = is_bond & frame["rate_type"].isin(["floating", "indexed"])
    untyped = changes & (frame["issuer_type"] == "")
    frame.loc[untyped, "issuer_type"] = np.where(kind[untyped] == "government_bond", "state", "company")
    frame.loc[changes, "asset_class"] = frame.loc[changes, "rate_type"] + "_bond"
    return frame


def warnings_at(table: Table, rows: pd.Series, column: str, rule: str) -> list[Fault]:
    return [fault._replace(is_error=False) for fault in table.faults_at(rows.index[rows], column, rule)]


def code_faults(table: Table, remarks: pd.Series, refused: pd.Series, column: str) -> Iterator[Fault]:
    """Each kind of code that is refused is named with the value that it holds."""
    for remark in sorted(set(remarks.unique()) - {""}):
        yield from warnings_at(table, (remarks == remark) & ~refused, column, remark)
        rows = (remarks == remark) & refused
        held = table.frame.loc[rows, "market_value"].sum()
        rule = f"{remark}. Such lines hold {held:,.0f}: give them an asset_class"
        yield from table.faults_at(rows.index[rows], column, rule)


def _with_classes(table: Table) -> Table:
    """A class that is given stands. Its line's code then adds only what agrees with it."""
    frame = table.frame.copy()
    given = frame["asset_class"]
    is_code = given.str.upper().str.fullmatch(CODE.pattern)
    frame["cic"] = frame["cic"].mask(is_code, given).str.upper().str.replace(" ", "")
    kinds = kinds_of(frame["cic"], frame["country"])
    from_code = is_code | ((given == "") & (frame["cic"] != ""))
    refused = from_code & (kinds["asset_class"] == "")
    frame["asset_class"] = given.mask(from_code, kinds["asset_class"].replace("", "equity_type2"))

    is_other_bond = frame["asset_class"].isin(["indexed_bond", "floating_bond"]) & (
        kinds["issuer_type"] != ""
    )
    agrees = (frame["asset_class"] == kinds["asset_class"]) | is_other_bond
    frame["issuer_type"] = frame["issuer_type"].mask(
        agrees & (frame["issuer_type"] == ""), kinds["issuer_type"]
    )
    frame.loc[agrees & frame["cic"].str.endswith("27") & frame["covered"].isna(), "covered"] = 1.0
    unstated = agrees & (kinds["asset_class"] == "securitisation") & (frame["securitisation"] == "")
    frame.loc[unstated, "securitisation"] = "other"
    faults = [
        *code_faults(table, kinds["remark"].where(is_code, ""), refused, "asset_class"),
        *code_faults(table, kinds["remark"].where(from_code & ~is_code, ""), refused, "cic"),
    ]
    frame["cic"] = frame["cic"].where(agrees, "")
    return replace(table, frame=frame).with_faults(*faults)


def _with_shared_amounts(table: Table) -> Table:
    """A joined amount is its asset's whole, which several positions share by their market values."""
    frame = table.frame.copy()
    faults = []
    value = frame["market_value"].where(frame["unit_linked"] != 1, 0.0)
    for column in (name for name in ("book_value", "nominal") if f"row@{name}" in frame):
        source = frame[f"row@{column}"]
        is_shared = source.duplicated(keep=False) & frame[column].notna()
        total = value.groupby(source).transform("sum")
        frame[column] = frame[column].mask(is_shared, (frame[column] * value / total).where(total != 0, 0.0))
        rule = "is joined to several positions, which share it by their market values"
        faults += warnings_at(table, is_shared & ~source.duplicated(), column, rule)
    return replace(table, frame=frame).with_faults(*faults)


def _forgiving(table: Table) -> Table:
    """A table that gives its steps and plain classes is whole without an inventory's columns.

    So a cell that cannot be read there is a warning, and is taken as blank. So is any rating beside a step.
    """
    soft = set(_RATINGS) if "credit_quality_step" in table.given else set()
    if table.frame["asset_class"].isin(_PLAIN_CLASSES).all():
        soft |= {name for column in INVENTORY for name in (column.name, column.date) if name} - set(_RATINGS)
    faults = (fault._replace(is_error=False) if fault.column in soft else fault for fault in table.faults)
    return replace(table, faults=tuple(faults))


def _second_best(ratings: pd.DataFrame) -> pd.Series:
    steps = np.sort(ratings.to_numpy(float), axis=1)
    return pd.Series(np.where(np.isnan(steps[:, 1]), steps[:, 0], steps[:, 1]), index=ratings.index)
