"""The commands that print what a market file holds."""

import sys
from argparse import Namespace
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from esgmodels.errors import InputError, MissingColumns
from esgmodels.io.files import InputFile
from esgmodels.io.market.bloomberg import read_extract
from esgmodels.io.tables.sheets import read_sheets
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Table


def quotes(arguments: Namespace) -> None:
    file, day = InputFile.read(arguments.file), arguments.date
    source = Source(file=file.name, decimal=arguments.decimal, date_order=arguments.date_order)
    extract = read_extract(read_sheets(file, arguments.sheet), source, file.name)
    if not extract.seen:
        raise file.error("no Bloomberg ticker with values was found, such as EUSA10 Curncy.")
    lines, left_out = [], []
    for ticker in extract.seen:
        quote = extract.latest(ticker, day)
        if quote is None:
            left_out.append(f"{ticker} has no mid or last price on or before {day}")
        elif quote.date and (day - quote.date).days > arguments.max_age_days:
            left_out.append(f"{ticker} is stale: its last quote is of {quote.date}")
        else:
            lines.append(f"{ticker},{quote.date or day},{quote.value:.15g}")
            left_out += [] if quote.date else [f"quotes without a date are taken as those of {day}"]
    if not lines:
        raise file.error(f"no quote is within {arguments.max_age_days} days before {day}: {left_out[0]}.")
    for message in dict.fromkeys(left_out):
        print(f"warning: {message}.", file=sys.stderr)
    print("ticker,date,value", *lines, sep="\n")


def curve(arguments: Namespace) -> None:
    from esgmodels.close.build.market import published_source, valuation_curve
    from esgmodels.io.reader import read_curve
    from esgmodels.solvency.rate_shocks import shocked_curve
    from esgmodels.solvency.risk_free import CurveSource, risk_free
    from esgmodels.solvency.rule_sets import in_force
    from esgmodels.solvency.rules import load_rules

    file, swaps_path = InputFile.read(arguments.file), arguments.swaps
    try:
        publication = read_curve(file, Source(file=file.name), arguments.country)
    except MissingColumns as error:
        if arguments.date is None:
            raise InputError(f"{error} If it holds swap quotes, give --date.") from None
        publication, swaps_path = None, arguments.file
    stated = publication.as_of if publication else None
    if stated and arguments.date not in (None, stated):
        raise file.error(f"these curves are those of {stated}, not of {arguments.date}.")
    day = stated or arguments.date or date.today()
    rules = load_rules(arguments.rules or in_force(day))

    source = CurveSource(day)
    if publication:
        rates = [name for name in publication.table.given if name != "maturity_years"]
        _require_clean(publication.table, rates)
        source = published_source(publication, day, rules)
    if swaps_path:
        swaps = _swaps(swaps_path, day)
        source = replace(
            source, swap_maturities=swaps.numbers("maturity_years"), swap_rates=swaps.numbers("rate_pct")
        )
    with_va = arguments.va or arguments.va_bp is not None
    curves = risk_free(
        replace(source, own_va=None if arguments.va_bp is None else arguments.va_bp / 1e4), rules
    )
    if with_va and curves.with_va is None:
        raise file.error(f"it gives no VA for {arguments.country}. Give --va-bp.")
    for note in curves.notes:
        print(f"note: {note.message.replace('market.swaps', '--swaps')}", file=sys.stderr)
    result = (
        shocked_curve(curves, rules, arguments.shock, with_va)
        if arguments.shock
        else valuation_curve(curves, with_va)
    )
    print(
        "maturity_years,spot_rate",
        *(f"{t},{rate:.12g}" for t, rate in enumerate(result.spot_rates, 1)),
        sep="\n",
    )


def _swaps(path: Path, day: date) -> Table:
    from esgmodels.io.reader import read_table

    table = read_table(InputFile.read(path), "swaps", Source(file=path.name), day)
    _require_clean(table, ["rate_pct"])
    if "age_days" in table.frame and table.frame["age_days"].max() > 7:
        raise InputError(f"{table.file}: some swap quotes are over 7 days older than {day}.")
    return table


def _require_clean(table: Table, rates: list[str]) -> None:
    """The few checks that a curve cannot do without. A close runs the full suites."""
    faults = [table.describe(fault) for fault in table.faults if fault.is_error]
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
