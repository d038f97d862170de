"""The commands that print what a market file holds."""

import datetime
import sys
from pathlib import Path
from typing import Literal

from esgmodels.errors import InputError
from esgmodels.solvency.rule_sets import RULE_SETS
from flows.cli.command import Option, command, day, flag

_FILE = Option("file", "the market file", type=Path, metavar="FILE")


@command(
    "print spot rates from an EIOPA file, a CSV curve or swap quotes",
    _FILE,
    Option("--country", "a code or a name, as EIOPA writes it (default: EUR)", default="EUR"),
    flag("--va", "with the volatility adjustment"),
    Option("--va-bp", "with this volatility adjustment", type=float, metavar="BP"),
    Option("--shock", "the standard formula's shocked curve", choices=["up", "down"]),
    Option("--rules", "default: those in force at the date", choices=RULE_SETS),
    Option("--swaps", "long swap quotes, for the new extrapolation", type=Path, metavar="FILE"),
    Option("--date", "needed with swap quotes; a workbook's own date must equal it", type=day),
)
def curve(
    file: Path,
    country: str,
    va: bool,
    va_bp: float | None,
    shock: Literal["up", "down"] | None,
    rules: str | None,
    swaps: Path | None,
    date: datetime.date | None,
) -> None:
    from esgmodels.close.build.curves import valuation_curve
    from esgmodels.close.build.file_curve import curves_of
    from esgmodels.solvency.rate_shocks import shocked_curve

    curves, rule_set = curves_of(file, country, date, rules, swaps, va_bp)
    with_va = va or va_bp is not None
    if with_va and curves.with_va is None:
        raise InputError(f"{file.name}: it gives no VA for {country}. Give --va-bp.")
    for note in curves.notes:
        print(
            f"{'warning' if note.level == 'warning' else 'note'}: "
            f"{note.message.replace('market.swaps', '--swaps')}",
            file=sys.stderr,
        )
    result = shocked_curve(curves, rule_set, shock, with_va) if shock else valuation_curve(curves, with_va)
    lines = (f"{t},{rate:.12g}" for t, rate in enumerate(result.spot_rates, 1))
    print("maturity_years,spot_rate", *lines, sep="\n")


@command(
    "print the quotes of a Bloomberg extract at a date",
    _FILE,
    Option("--date", "the last quote up to this date is taken", type=day, required=True),
    Option("--max-age-days", "leave out older quotes (default: 7)", type=int, default=7, metavar="N"),
    Option("--sheet", "the sheet to read, if there are several"),
    Option(
        "--decimal", "the decimal mark, where the file leaves it ambiguous", choices=[*".,"], metavar="MARK"
    ),
    Option("--date-order", "where the file leaves it ambiguous", choices=["dmy", "mdy"]),
)
def quotes(
    file: Path,
    date: datetime.date,
    max_age_days: int,
    sheet: str | None,
    decimal: Literal[".", ","] | None,
    date_order: Literal["dmy", "mdy"] | None,
) -> None:
    from esgmodels.io.files import InputFile
    from esgmodels.io.market.bloomberg import read_extract
    from esgmodels.io.market.tickers import is_rate
    from esgmodels.io.tables.receipt import Receipt
    from esgmodels.io.tables.sheets import read_sheets
    from esgmodels.io.tables.source import Source

    read = InputFile.read(file)
    source = Source(file=file.name, decimal=decimal, date_order=date_order)
    extract = read_extract(read_sheets(read, sheet), source, Receipt(file.name))
    if not extract.seen:
        raise read.error("no Bloomberg ticker with values was found, such as EUSA10 Curncy.")
    lines, left_out = [], []
    for ticker in extract.seen:
        quote = extract.latest(ticker, date, is_rate(ticker))
        if quote is None:
            left_out.append(f"{ticker} has no mid or last price on or before {date}")
        elif quote.date and (date - quote.date).days > max_age_days:
            left_out.append(f"{ticker} is stale: its last quote is of {quote.date}")
        else:
            lines.append(f"{ticker},{quote.date or date},{quote.value:.15g}")
            left_out += [] if quote.date else [f"quotes without a date are taken as those of {date}"]
    if not lines:
        raise read.error(f"no quote is within {max_age_days} days before {date}: {left_out[0]}.")
    left_out += [
        f"row {fault.row}, column {fault.column}: '{fault.value}' {fault.rule}" for fault in extract.faults
    ]
    for message in dict.fromkeys(left_out):
        print(f"warning: {message}.", file=sys.stderr)
    print("ticker,date,value", *lines, sep="\n")
