"""What each kind of table needs once its cells are read, whatever the shape that it came in."""

from dataclasses import replace
from datetime import date

import numpy as np

from esgmodels.io.assets.inventory import settled_assets
from esgmodels.io.tables.cells import is_blank, is_error, text
from esgmodels.io.tables.layouts import LAYOUTS, NEARLY_WHOLE_YEARS
from esgmodels.io.tables.receipt import listed
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table


def settled(table: Table, source: Source, until: date) -> Table:
    match table.layout:
        case "history" | "rate_history" | "swap_history":
            return _up_to(table, until)
        case "swaptions" | "caps":
            return _as_volatilities(_on_whole_years(table), source)
        case "swaps" | "inflation_options":
            return _on_whole_years(table)
        case "mortality":
            return _without_idle_axis(_in_one_form(table), "birth_year")
        case "lapses":
            return _without_idle_axis(table, "age")
        case "assets":
            return settled_assets(table)
        case "curve":
            return _in_one_form(table)
    return table


def _in_one_form(table: Table) -> Table:
    """Of a file that gives the same figures in two ways, the layout's first."""
    first = next(group for group in LAYOUTS[table.layout].alternatives if table.given.issuperset(group))
    every = {name for group in LAYOUTS[table.layout].alternatives for name in group}
    return _without(
        table, sorted(table.given & every - set(first)), f"{' and '.join(first)} are read instead"
    )


def _without_idle_axis(table: Table, axis: str) -> Table:
    """A column that tells no two rows apart is only a remark, such as the usual age at a seniority."""
    others = [name for name in LAYOUTS[table.layout].key if name != axis]
    if table.frame[axis].nunique() > 1 and not table.frame.duplicated(others).any():
        return _without(table, [axis], f"there is one row for each {others[0]}")
    return table


def _without(table: Table, names: list[str], reason: str) -> Table:
    for name in names:
        table.receipts[0].pass_over(f"column {table.parts[0].headers.get(name, name)}", reason)
    frame = table.frame.assign(**{name: "" if name == "sex" else np.nan for name in names})
    return replace(
        table,
        frame=frame,
        given=table.given - set(names),
        faults=tuple(f for f in table.faults if f.column not in names),
    )


def _up_to(table: Table, until: date) -> Table:
    """A history without its later dates, or its days without a price."""
    frame = table.frame
    column = "index" if table.layout == "history" else "rate_pct"
    faults = tuple(
        f for f in table.faults if f.column != column or not (is_error(f.value) or is_blank(f.value))
    )
    later = np.array([day is not None and day > until for day in frame["date"]])
    unpriced = frame[column].isna() & ~frame["row"].isin([fault.row for fault in faults])
    receipt = table.receipts[0]
    receipt.pass_over_rows(frame["row"][later], f"after {until}")
    receipt.pass_over_rows(frame["row"][unpriced & ~later], "no value")
    frame = frame[~later & frame[column].notna()].reset_index(drop=True)
    receipt.lines = [line for line in receipt.lines if line[0] != "rows used"]
    receipt.use_rows(frame["row"])
    if len(days := frame["date"].dropna()):
        receipt.say("date", f"{days.min()} to {days.max()}")
    return replace(table, frame=frame, faults=faults)


def _on_whole_years(table: Table) -> Table:
    """A term counted in days, such as 4.99722, is the whole year that it stands for, if no other quote is."""
    frame = table.frame.copy()
    key = list(LAYOUTS[table.layout].key)
    for name in (name for name in key if name.endswith("_years")):
        years = frame[name].astype(float)
        near = (
            (years != years.round()) & ((years - years.round()).abs() <= NEARLY_WHOLE_YEARS) & (years > 0.5)
        )
        near &= ~frame.assign(**{name: years.mask(near, years.round())}).duplicated(key, keep=False)
        if near.any():
            table.receipts[0].say(
                "units", f"{name} {listed(map(text, years[near].unique()))} taken as whole years"
            )
            frame[name] = years.mask(near, years.round())
    return replace(table, frame=frame)


def _as_volatilities(table: Table, source: Source) -> Table:
    """Apply the stated shift, and turn spreads over the at-the-money volatility into volatilities."""
    frame = table.frame.copy()
    faults = list(table.faults)
    if (frame["lognormal_vol_pct"].notna() & frame["shift_pct"].isna()).any():
        table.receipts[0].options.add("shift_pct")
    if source.shift_pct is not None:
        frame["shift_pct"] = frame["shift_pct"].astype(float).fillna(source.shift_pct)
    if table.layout == "swaptions":
        if "strike_offset_bp" not in table.given or "place" in frame:
            frame["strike_offset_bp"] = frame["strike_offset_bp"].astype(float).fillna(0.0)
        if source.smile == "spread":
            away = frame["strike_offset_bp"] != 0
            table.receipts[0].options |= {"smile"} if away.any() else set()
            points = [frame["expiry_years"], frame["tenor_years"]]
            for column in sorted(table.given & {"normal_vol_bp", "lognormal_vol_pct"}):
                at_the_money = frame[column].mask(away).groupby(points).transform("first")
                orphans = frame[away & frame[column].notna() & at_the_money.isna()]
                rule = "is a spread, and has no at-the-money quote to add to"
                faults += [
                    Fault(int(row), column, f"{v:g}", rule)
                    for row, v in zip(orphans["row"], orphans[column], strict=True)
                ]
                frame[column] = frame[column] + at_the_money.where(away, 0.0)
    return replace(table, frame=frame, faults=tuple(faults))
