"""One curve from one file, outside a close."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from esgmodels.close.build.curves import published_source
from esgmodels.errors import InputError, MissingColumns
from esgmodels.io.files import InputFile
from esgmodels.io.reader import read_curve, read_table
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Table
from esgmodels.notes import warning
from esgmodels.solvency.risk_free import CurveSource, RiskFree, risk_free
from esgmodels.solvency.rule_sets import in_force
from esgmodels.solvency.rules import RuleSet, load_rules


def curves_of(
    path: Path,
    country: str,
    given: date | None,
    rule_set: str | None,
    swaps_path: Path | None,
    va_bp: float | None,
) -> tuple[RiskFree, RuleSet]:
    file = InputFile.read(path)
    try:
        publication = read_curve(file, Source(file=file.name), country)
    except MissingColumns as error:
        if given is None:
            raise InputError(f"{error} If it holds swap quotes, give --date.") from None
        publication = None
        swaps_path = path
    stated = publication.as_of if publication else None
    if stated and given not in (None, stated):
        raise file.error(f"these curves are those of {stated}, not of {given}.")
    day = stated or given or date.today()
    rules = load_rules(rule_set or in_force(day))

    source = CurveSource(day)
    tables = [publication.table] if publication else []
    if publication:
        rates = [name for name in publication.table.given if name != "maturity_years"]
        _require_clean(publication.table, rates)
        source = published_source(publication, day, rules)
    if swaps_path:
        swaps = _swaps(swaps_path, day)
        source = replace(
            source, swap_maturities=swaps.numbers("maturity_years"), swap_rates=swaps.numbers("rate_pct")
        )
        tables.append(swaps)
    curves = risk_free(replace(source, own_va=None if va_bp is None else va_bp / 1e4), rules)
    doubts = [warning("input", line) for table in tables for line in table.describe(table.faults)]
    return replace(curves, notes=(*doubts, *curves.notes)), rules


def _swaps(path: Path, day: date) -> Table:
    table = read_table(InputFile.read(path), "swaps", Source(file=path.name), day)
    _require_clean(table, ["rate_pct"])
    if "age_days" in table.frame and table.frame["age_days"].max() > 7:
        raise InputError(f"{table.file}: some swap quotes are over 7 days older than {day}.")
    return table


def _require_clean(table: Table, rates: list[str]) -> None:
    """The few checks that a curve cannot do without. A close runs the full suites."""
    faults = table.describe(fault for fault in table.faults if fault.is_error)
    years, rows = table.frame["maturity_years"], table.frame["row"]
    faults += [
        f"{table.file}, row {row}: the maturity is blank, not above 0 or given twice."
        for row in rows[~(years > 0) | years.duplicated()]
    ]
    for name in rates:
        values = table.numbers(name)
        faults += [
            f"{table.file}, row {row}: {name} is blank, or not between -5% and 60%."
            for row in rows[~((values > -0.05) & (values < 0.6))]
        ]
        if name.endswith("_pct") and 0 < np.abs(values).max() < 0.001:
            faults.append(f"{table.file}: {name} looks like decimals, where the column is in percent.")
    if faults:
        raise InputError("\n".join(faults[:20]))
