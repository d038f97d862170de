"""Which instrument a ticker stands for, and an extract's quotes as an input table."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from esgmodels.errors import InputError, require_known, suggest
from esgmodels.io.market.bloomberg import Extract, Quote, ticker_root
from esgmodels.io.tables.cells import CellError
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.receipt import listed
from esgmodels.io.tables.source import Source, Value
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.values import constant, in_our_unit

# What a quoted number may be, for each input: its column, and its unit if that is not the column's.
_VOLATILITIES = {
    "normal_vol_bp": ("normal_vol_bp", None),
    "normal_vol_pct": ("normal_vol_bp", "pct"),
    "lognormal_vol_pct": ("lognormal_vol_pct", None),
    "shifted_lognormal_vol_pct": ("lognormal_vol_pct", None),
    "black_vol_pct": ("lognormal_vol_pct", None),
}
_OPTIONS = {"decimal", "date_order", "units", "tickers"}
_RATES = {"rate_pct": ("rate_pct", None), "rate_bp": ("rate_pct", "bp")}
QUOTES: dict[str, Mapping[str, tuple[str, str | None]]] = {
    "swaps": _RATES,
    "inflation_swaps": _RATES,
    "swaptions": _VOLATILITIES,
    "caps": _VOLATILITIES,
    "inflation_options": {"premium_bp": ("premium_bp", None), "premium_pct": ("premium_bp", "pct")},
    "equity_options": {"black_vol_pct": ("black_vol_pct", None)},
}


@dataclass(frozen=True)
class Family:
    """A ticker, or the first letters of tickers whose code gives the rest."""

    input: str
    quote: str | None = None  # None where the unit is not certain, so that the user must state it
    constants: Mapping[str, Value] = field(default_factory=dict)


DEFAULT_FAMILIES = {
    "EUSA": Family("swaps", "rate_pct"),
    "EUSWI": Family("inflation_swaps", "rate_pct"),
    "FRSWI": Family("inflation_swaps", "rate_pct"),
    "EUISC": Family("inflation_options", None, {"kind": "year_on_year", "side": "cap"}),
    "EUISF": Family("inflation_options", None, {"kind": "year_on_year", "side": "floor"}),
    "EUSN": Family("swaptions"),
    "EUNE": Family("swaptions"),
    "EUSV": Family("swaptions"),
}


def is_rate(ticker: str) -> bool:
    return any(
        ticker.startswith(name) and family.quote in _RATES for name, family in DEFAULT_FAMILIES.items()
    )


def _years(code: str) -> float | None:
    """Digits are years and a letter is months: "10", "C" for 3 months, "1F" for 18."""
    found = re.fullmatch(r"(\d*)([A-L]?)", code)
    return int(found[1] or 0) + (ord(found[2] or "@") - 64) / 12 or None if found else None


def _swap_code(code: str) -> dict[str, float | None]:
    return {"maturity_years": _years(code)}


def _swaption_code(code: str) -> dict[str, float | None]:
    """Two characters of expiry, then the tenor: "0110" is 1y x 10y, "0C5" 3m x 5y."""
    return {"expiry_years": _years(code[:2]), "tenor_years": _years(code[2:]) if len(code) <= 4 else None}


def _option_code(code: str) -> dict[str, float | None]:
    """One character of strike, then the years: "310" is 3% for 10 years, "A10" 2.5%."""
    strike = 2.5 if code[:1] == "A" else float(code[0]) if code[:1].isdigit() else None
    return {"strike_pct": strike, "maturity_years": _years(code[1:]) if len(code) <= 3 else None}


_CODES: dict[str, Callable[[str], dict[str, float | None]]] = {
    "swaps": _swap_code,
    "inflation_swaps": _swap_code,
    "swaptions": _swaption_code,
    "caps": _swap_code,
    "inflation_options": _option_code,
    "equity_options": lambda code: {"expiry_years": _years(code)},
}


def families(own: Mapping[str, Mapping[str, Value]]) -> dict[str, Family]:
    """The defaults, extended by `[market.tickers]`."""
    table = dict(DEFAULT_FAMILIES)
    for written, entry in own.items():
        name = ticker_root(written, bare=True) or written.upper()
        key = f"market.tickers.{written}"
        constants = dict(entry)
        default = table.get(name, Family(""))
        target = str(constants.pop("input", default.input))
        quote = constants.pop("quote", default.quote)
        if target not in (*QUOTES, "ignore"):
            raise InputError(f"{key}.input: '{target}' is no input. {suggest(target, [*QUOTES, 'ignore'])}")
        if target != "ignore":
            require_known(constants, LAYOUTS[target].names, f"{key}.{{}}", "column")
        inherited = default.constants if target == default.input else {}
        table[name] = Family(target, None if quote is None else str(quote), {**inherited, **constants})
    return table


def quote_column(
    layout: str, source: Source, usual: str | None, file: str, what: str
) -> tuple[str, str | None]:
    """The column and unit of the quotes, from `quote` and `units`, or else as they usually come."""
    known = QUOTES[layout]
    with_unit = [name for name in source.units if name in known]
    quote = source.quote or (with_unit[0] if len(with_unit) == 1 else usual)
    if quote is None or quote not in known:
        problem = f"the unit of {what} is not certain" if quote is None else f"quote = '{quote}' is unknown"
        raise InputError(
            f'{file}: {problem}. State it, as in {layout} = {{ file = "...", quote = "..." }}. '
            f"Choose from: {', '.join(known)}."
        )
    column, unit = known[quote]
    if set(with_unit) - {column} or (unit and source.units.get(column, unit) != unit):
        raise InputError(f"{file}: quote = '{quote}' and `units` disagree. Keep one of them.")
    return column, source.units.get(column, unit)


def quotes_table(
    extract: Extract, layout: str, source: Source, table: Mapping[str, Family], until: date
) -> Table:
    """The last quote of each of an input's tickers."""
    specs = {column.name: column for column in LAYOUTS[layout].columns}
    receipt = extract.receipt
    receipt.options |= {*_OPTIONS, "quote", "constants"}
    records, taken = [], []
    faults = list(extract.faults)
    chosen = _chosen(extract, layout, source, table)
    for ticker, name in chosen.items():
        family = table[name]
        quote = extract.latest(ticker, until, is_rate=layout != "inflation_options")
        terms: dict[str, Any] = {} if ticker == name else _CODES[layout](ticker[len(name) :])
        if None in terms.values() or quote is None:
            rule = (
                "has a code that is not understood"
                if quote
                else f"has no mid or last price on or before {until}"
            )
            faults.append(Fault(extract.seen[ticker], "ticker", ticker, f"{rule}, and is left out", False))
            continue
        column, unit = quote_column(layout, source, family.quote, extract.file, f"the {name} tickers")
        receipt.say("units", f"{name}: {column}" + (f", from {unit}" if unit else ""))
        terms |= {
            k: constant(specs[k], v, extract.file)
            for k, v in {**source.constants, **family.constants}.items()
        }
        if missing := [c for c in specs.values() if not c.optional and c.name not in (*terms, column)]:
            raise InputError(f"{extract.file}: market.tickers.{name} must give {missing[0].name}.")
        taken.append(quote)
        records.append(terms | {column: _converted(quote, column, unit, extract)} | _origin(quote, until))
    if not records:
        raise InputError(f"{extract.file}: no {layout} ticker has a mid or last price on or before {until}.")
    if any(record["age_days"] is None for record in records):
        faults.append(
            Fault(None, "", "", f"has quotes without a date, which are taken as those of {until}", False)
        )
    columns: dict[str, list[Any]] = {
        name: [record.get(name) for record in records] for name in {k: None for r in records for k in r}
    }
    columns["age_days"] = [age or 0 for age in columns["age_days"]]
    _write_receipt(extract, taken, chosen)
    days = sorted({until - timedelta(age) for age in columns["age_days"]})
    receipt.say("date", listed(map(str, days)))
    if any(len(extract.days(ticker)) > 1 for ticker in chosen):
        receipt.pass_over("each ticker's other dates", f"the last quote up to {until} is taken")
    return Table.of(layout, receipt, columns, faults)


def _write_receipt(extract: Extract, quotes: list[Quote], chosen: Collection[str]) -> None:
    used = dict.fromkeys(quote.ticker for quote in quotes)
    receipt = extract.receipt
    receipt.lines.insert(0, ("shape", "a Bloomberg extract"))
    receipt.say("tickers", listed(used))
    receipt.use_rows(row for quote in quotes for row in extract.rows(quote))
    if unusable := [ticker for ticker in chosen if ticker not in used]:
        receipt.pass_over(listed(unusable), "no usable quote")
    if others := [ticker for ticker in extract.seen if ticker not in chosen]:
        receipt.pass_over(listed(others), "not for this input")


def history_table(extract: Extract, layout: str, source: Source, until: date) -> Table:
    wanted = [ticker_root(ticker, bare=True) for ticker in source.tickers]
    tickers = [ticker for ticker in extract.seen if ticker in wanted or not wanted]
    if len(tickers) != 1:
        raise InputError(
            f'{extract.file}: name one series with tickers = "...". It has: {", ".join(extract.seen)}.'
        )
    quotes = list(extract.history(tickers[0], until, is_rate=layout == "rate_history"))[::-1]
    column = LAYOUTS[layout].names[1]
    if not quotes:
        raise InputError(f"{extract.file}: {tickers[0]} has no value on or before {until}.")
    values = [_converted(quote, column, source.units.get(column), extract) for quote in quotes]
    columns: dict[str, list[Any]] = {
        "row": [q.row for q in quotes],
        "date": [q.date for q in quotes],
        column: values,
    }
    extract.receipt.options |= _OPTIONS
    _write_receipt(extract, quotes, tickers)
    if any(day > until for day in extract.days(tickers[0])):
        extract.receipt.pass_over("later quotes", f"after {until}")
    return Table.of(layout, extract.receipt, columns, extract.faults)


def swap_history_table(extract: Extract, source: Source, table: Mapping[str, Family], until: date) -> Table:
    """Every quote of the inflation swaps' tickers, up to a date."""
    chosen = _chosen(extract, "inflation_swaps", source, table)
    columns: dict[str, list[Any]] = {"row": [], "place": [], "date": [], "maturity_years": [], "rate_pct": []}
    taken = []
    for ticker, name in chosen.items():
        years = table[name].constants.get("maturity_years") or _years(ticker[len(name) :])
        column, unit = quote_column("inflation_swaps", source, table[name].quote, extract.file, name)
        for quote in extract.history(ticker, until, is_rate=True) if years else ():
            record = (quote.row, ticker, quote.date, years, _converted(quote, column, unit, extract))
            for values, value in zip(columns.values(), record, strict=True):
                values.append(value)
            taken.append(quote)
    if not taken:
        raise InputError(f"{extract.file}: no inflation swap has a value on or before {until}.")
    extract.receipt.options |= {*_OPTIONS, "quote"}
    _write_receipt(extract, taken, chosen)
    if any(day > until for ticker in chosen for day in extract.days(ticker)):
        extract.receipt.pass_over("later quotes", f"after {until}")
    return Table.of("swap_history", extract.receipt, columns, extract.faults)


def _chosen(extract: Extract, layout: str, source: Source, table: Mapping[str, Family]) -> dict[str, str]:
    """The input's tickers, each with its family: the longest one that it starts with."""
    wanted = {ticker_root(ticker, bare=True) for ticker in source.tickers}
    names = {
        ticker: max((n for n in table if ticker.startswith(n)), key=len, default="")
        for ticker in extract.seen
    }
    chosen = {
        t: n for t, n in names.items() if n and table[n].input == layout and (not wanted or wanted & {t, n})
    }
    if not chosen:
        known = (
            ", ".join(source.tickers or [name for name, family in table.items() if family.input == layout])
            or "none"
        )
        raise InputError(
            f"{extract.file}: no ticker is one of {layout} ({known}). Add yours to [market.tickers]."
        )
    plain = sorted({name for ticker, name in chosen.items() if ticker != name and not table[name].constants})
    if len(plain) > 1 and not wanted:
        raise InputError(
            f'{extract.file}: {" and ".join(plain)} both give {layout}. Choose with tickers = "{plain[0]}".'
        )
    return chosen


def _converted(quote: Quote, column: str, unit: str | None, extract: Extract) -> float:
    try:
        return in_our_unit(quote.value, column, unit)
    except CellError as error:
        raise InputError(f"{extract.file}: row {quote.row}: {quote.ticker} {error}.") from None


def _origin(quote: Quote, until: date) -> dict[str, Any]:
    return {
        "row": quote.row,
        "place": quote.ticker,
        "age_days": (until - quote.date).days if quote.date else None,
    }
