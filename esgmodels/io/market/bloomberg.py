"""Bloomberg extracts as saved from Excel: BDP lists and BDH histories.

A list has one ticker a row, with its values to the right. A history has tickers across a row, above columns
of values, with a date column for each ticker or one for all.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from esgmodels.errors import InputError
from esgmodels.io.tables.cells import (
    Cell,
    CellError,
    is_blank,
    is_error,
    is_number,
    label,
    looks_like_date,
    mark_in,
    parse_date,
    parse_number,
    text,
)
from esgmodels.io.tables.receipt import Receipt, column_name, excerpt
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault

_TICKER = re.compile(r"([A-Z0-9][\w.%/-]*)(?:[ @][A-Z0-9]{2,5})? (?:CURNCY|INDEX|COMDTY|GOVT|CORP|EQUITY)")
_BARE = re.compile(r"([A-Z][\w.%/-]*)(?:[ @][A-Z0-9]{2,5})?")
_KNOWN_FAMILY = re.compile(r"(EUSA|EUSWI|FRSWI|EUIS[CF]|EUS[NV]|EUNE)[A-L]?\d\w*")
_TICKER_HEADERS = ("ticker", "tickers", "security", "securities")
_DATE_HEADERS = ("date", "dates", "last_update_dt", "last_update", "px_close_dt")
_FIELD_HEADERS = ("field", "fields", "mnemonic", "champ")
_SETTINGS = ("start_date", "end_date", "period", "pricing_source", "currency")
_FIELDS = {
    **dict.fromkeys(("px_mid", "mid", "mid_price"), "mid"),
    **dict.fromkeys(("px_bid", "bid", "bid_price"), "bid"),
    **dict.fromkeys(("px_ask", "ask", "ask_price"), "ask"),
    **dict.fromkeys(
        ("px_last", "last", "last_price", "value", "price", "quote", "close", "dernier_prix"), "last"
    ),
}
_OTHER_FIELD = re.compile(r"(px|chg|yld|volume|open|high|low|change|name)(_.*)?")


class Quote(NamedTuple):
    ticker: str  # in capitals, without pricing source or sector
    date: date | None  # None in a list without dates
    value: float
    row: int


@dataclass(eq=False)
class Extract:
    receipt: Receipt
    source: Source
    seen: dict[str, int] = field(default_factory=dict)  # every ticker, even without a value, and its row
    faults: list[Fault] = field(default_factory=list)  # values that belong to no ticker or no date
    claimed: set[tuple[int, int]] = field(
        default_factory=set
    )  # the cells accounted for, in the sheet being read
    _cells: dict[str, dict[date | None, list[tuple[str, Cell, str | None, int]]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )

    @property
    def file(self) -> str:
        return self.receipt.file

    def add(
        self, ticker: str, day: date | None, kind: str, cell: Cell, decimal: str | None, row: int
    ) -> None:
        if not is_blank(cell) and not is_error(cell):
            self._cells[ticker][day].append((kind, cell, decimal, row + 1))

    def days(self, ticker: str) -> list[date]:
        return sorted(day for day in self._cells.get(ticker, {}) if day)

    def rows(self, quote: Quote) -> list[int]:
        """A long extract has its bid and its ask on two rows."""
        return [row for *_, row in self._cells[quote.ticker][quote.date]]

    def history(self, ticker: str, until: date, is_rate: bool = False) -> Iterator[Quote]:
        """Newest first. A value is the mid, or else the mean of bid and ask, or else the last price."""
        days = self._cells.get(ticker, {})
        for day in sorted((d for d in days if (d or until) <= until), key=lambda d: d or until, reverse=True):
            values: dict[str, float] = {}
            for kind, cell, decimal, row in days[day]:
                try:
                    number = parse_number(
                        cell, self.source.decimal or decimal or (mark_in(cell) if is_rate else None)
                    )
                except CellError as error:
                    raise InputError(f"{self.file}: row {row}, {ticker}: '{text(cell)}' {error}.") from None
                if values.setdefault(kind, number) != number:
                    raise InputError(
                        f"{self.file}: row {row}: {ticker} is both {values[kind]:g} and {number:g} on "
                        f"{day or 'one date'}."
                    )
            if "bid" in values and "ask" in values:
                values.setdefault("mid", type(values["bid"])((values["bid"] + values["ask"]) / 2))
            if "mid" in values or "last" in values:
                yield Quote(ticker, day, values["mid" if "mid" in values else "last"], row)

    def latest(self, ticker: str, until: date, is_rate: bool = False) -> Quote | None:
        return next(self.history(ticker, until, is_rate), None)


def ticker_root(cell: Cell, bare: bool = False) -> str | None:
    """EUSA10 from "eusa10 bgn curncy". One without a sector must be of a known family, unless `bare`."""
    if not isinstance(cell, str) or not any(map(str.isalpha, cell)):
        return None
    written = text(cell).upper()
    if found := _TICKER.fullmatch(written):
        return found[1]
    found = _BARE.fullmatch(written)
    return found[1] if found and (bare or _KNOWN_FAMILY.fullmatch(found[1])) else None


def read_extract(sheets: Sequence[Sheet], source: Source, receipt: Receipt) -> Extract:
    """`seen` is empty if the file holds no ticker."""
    extract = Extract(receipt, source)
    for sheet in sheets:
        tickers = _tickers(sheet)
        extract.claimed.clear()
        rows = sorted(tickers)
        listed = []
        for row, end in pairwise([*rows, len(sheet.rows)]):
            if any(map(_is_value, sheet.rows[row])) or (end == row + 1 and len(tickers[row]) == 1):
                listed.append(row)
            else:
                _read_histories(extract, sheet, tickers[row], row, end)
        _read_list(extract, sheet, {row: tickers[row] for row in listed})
        if tickers:
            _account(extract, sheet, tickers)
        elif sheet.rows:
            receipt.pass_over(f"sheet {sheet.name}", "it holds no ticker")
    return extract


def _account(extract: Extract, sheet: Sheet, tickers: dict[int, dict[int, str]]) -> None:
    """Name each number that is neither a quote nor passed over by its header."""
    if sheet.name:
        extract.receipt.say("sheet", sheet.name)
    top = min(tickers)
    stray: dict[int, list[int]] = defaultdict(list)
    for row, cells in enumerate(sheet.rows):
        columns = [k for k, cell in enumerate(cells) if cell != "" and (row, k) not in extract.claimed]
        figures = [k for k in columns if is_number(cells[k]) or looks_like_date(cells[k])]
        near_ticker = any(
            _KNOWN_FAMILY.match(text(cells[k]).upper()) for k in columns if k not in tickers.get(row, {})
        )
        if figures and row < top and not near_ticker:
            extract.receipt.pass_over(f"row {row + 1}", f"above the tickers ({excerpt(cells)})")
        elif numbers := [k for k in figures if is_number(cells[k]) and not looks_like_date(cells[k])]:
            stray[numbers[0]].append(row)
    for column, rows in stray.items():
        extract.receipt.pass_over_rows(
            (row + 1 for row in rows), f"column {column_name(column)} is under no ticker or date"
        )
        for row in rows:
            in_row = row not in tickers and not any(
                (row, k) in extract.claimed for k in range(len(sheet.rows[row]))
            )
            heads = [
                sheet.cell(r, k) for r in tickers if r < row and len(tickers[r]) for k in (column - 1, column)
            ]
            odd = [
                cell
                for cell in heads[-2:]
                if isinstance(cell, str) and _KNOWN_FAMILY.match(cell.upper()) and not ticker_root(cell)
            ]
            shown = excerpt(sheet.rows[row] if in_row and not odd else [*odd, sheet.cell(row, column)])
            rule = "has a value without a ticker or a date that can be read, and is left out"
            extract.faults.append(Fault(row + 1, column_name(column), shown, rule, False))


def _tickers(sheet: Sheet) -> dict[int, dict[int, str]]:
    """By row, then column."""
    found: dict[int, dict[int, str]] = defaultdict(dict)
    headed = None
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if root := ticker_root(cell, bare=column == headed and label(cell) != "total"):
                found[row][column] = root
        if row not in found and row < 50:
            headed = next((c for c, cell in enumerate(cells) if label(cell) in _TICKER_HEADERS), headed)
    return found


def _is_value(cell: Cell) -> bool:
    return is_number(cell) or is_error(cell)


def _read_list(extract: Extract, sheet: Sheet, tickers: dict[int, dict[int, str]]) -> None:
    headers: dict[int, str] = {}
    decimals: dict[int, str | None] = {}
    orders: dict[int, str | None] = {}
    for row in range(max(tickers, default=-1) + 1):
        cells = sheet.rows[row]
        if row not in tickers:
            if any(label(cell) in _FIELDS for cell in cells):
                headers = {column: label(cell) for column, cell in enumerate(cells)}
            continue
        for first, end in pairwise([*sorted(tickers[row]), len(cells)]):  # lists may stand side by side
            ticker = tickers[row][first]
            span = range(first + 1, end)
            if headers and len(tickers[row]) == 1:
                span = range(len(cells))
            dated = [c for c in [*span, *range(first)] if headers.get(c) in _DATE_HEADERS]
            fields = {c: _FIELDS[headers[c]] for c in span if headers.get(c) in _FIELDS}
            named = next((c for c in span if headers.get(c) in _FIELD_HEADERS), None)
            if named is not None:  # a long extract, with a row for each field
                kind = _FIELDS.get(label(cells[named]))
                fields = dict.fromkeys(fields, kind) if kind else {}
                if not kind:
                    extract.receipt.pass_over(f"field {text(cells[named])}", "not a price")
            for column in (c for c in span if headers.get(c) and c != first):
                extract.claimed.add((row, column))
                if headers[column] not in (*_FIELDS, *_DATE_HEADERS, *_FIELD_HEADERS):
                    extract.receipt.pass_over(f"column {headers[column]}", "not a price")
            if not headers:
                dated = [
                    c for c in [*span, *range(first)] if looks_like_date(cells[c]) and not _is_value(cells[c])
                ]
                fields = {c: "last" for c in span if _is_value(cells[c])}
                if len(fields) > 1:
                    raise InputError(
                        f"{extract.file}: row {row + 1}: {ticker} has several values. "
                        "Add a header such as PX_LAST, or PX_BID and PX_ASK."
                    )
            fields = {c: kind for c, kind in fields.items() if not is_blank(cells[c])}
            extract.claimed |= {(row, column) for column in (*fields, *dated)}
            if fields or any(headers.get(c) in _FIELDS for c in span):
                extract.seen.setdefault(ticker, row + 1)
            for column in (c for c in fields if not is_error(cells[c])):
                if column not in decimals:
                    decimals[column] = sheet.decimal_mark([sheet.cell(r, column) for r in tickers])
                day = None
                if dated:
                    if dated[0] not in orders:
                        orders[dated[0]] = sheet.date_order([sheet.cell(r, dated[0]) for r in tickers])
                    day = _day(extract, sheet.cell(row, dated[0]), orders[dated[0]], row)
                extract.add(ticker, day, fields[column], cells[column], decimals[column], row)


def _read_histories(extract: Extract, sheet: Sheet, tickers: dict[int, str], top: int, end: int) -> None:
    width = max(len(cells) for cells in sheet.rows[top:end])
    # The dates of a header block, such as its start date, are no quotes.
    settings = {
        (row, column + 1)
        for row in range(top, min(top + 12, end))
        for column, cell in enumerate(sheet.rows[row])
        if label(cell) in _SETTINGS
    }
    dates = {c: days for c in range(width) if (days := _date_column(extract, sheet, c, top, end, settings))}

    extract.claimed |= settings | {(row, column) for column, days in dates.items() for row in days}
    # A ticker that cannot be read ends the columns of the one before it.
    odd = [k for k, cell in enumerate(sheet.rows[top]) if _KNOWN_FAMILY.match(text(cell).upper())]
    for place, following in pairwise([*sorted({*tickers, *odd}), width]):
        if place not in tickers:
            continue
        ticker = tickers[place]
        date_column = max((c for c in dates if c <= place), default=None)
        if date_column is None:
            if any(_is_value(sheet.cell(row, place)) for row in range(top + 1, end)):
                raise InputError(
                    f"{extract.file}: {ticker} has values, and no column of dates to their left."
                )
            continue
        days = dates[date_column]
        fields = {}
        for column in range(place + (place == date_column), following):
            if column in dates:
                break
            titles = [label(sheet.cell(row, column)) for row in range(top, min(days))]
            named = next((_FIELDS[title] for title in titles if title in _FIELDS), None)
            has_values = any(not is_blank(sheet.cell(row, column)) for row in days)
            if has_values and (named or not any(map(_OTHER_FIELD.fullmatch, titles))):
                fields[column] = named
            elif has_values:
                extract.receipt.pass_over(f"column {column_name(column)} of {ticker}", "not a price")
                extract.claimed |= {(row, column) for row in range(top, end)}
        if list(fields.values()).count(None) > 1 and not any(fields.values()):
            raise InputError(
                f"{extract.file}: {ticker} has several columns. Add a header such as PX_LAST, "
                "or PX_BID and PX_ASK."
            )
        extract.seen.setdefault(ticker, top + 1)
        for column, kind in fields.items():
            if kind or len(fields) == 1:
                decimal = sheet.decimal_mark([sheet.cell(row, column) for row in days])
                for row, day in days.items():
                    extract.add(ticker, day, kind or "last", sheet.cell(row, column), decimal, row)
                    extract.claimed.add((row, column))


def _date_column(
    extract: Extract, sheet: Sheet, column: int, top: int, end: int, settings: set[tuple[int, int]]
) -> dict[int, date]:
    """The dates by row, or nothing if the column holds values."""
    cells = {row: sheet.cell(row, column) for row in range(top + 1, end) if (row, column) not in settings}
    cells = {row: cell for row, cell in cells.items() if not is_blank(cell) and not is_error(cell)}
    titles = [label(cell) for cell in [sheet.cell(top, column), *list(cells.values())[:12]]]
    first = next((row for row, cell in cells.items() if _is_value(cell) or looks_like_date(cell)), end)
    cells = {row: cell for row, cell in cells.items() if row >= first}
    sample = list(cells.values())[:20]
    fractional = any(_is_value(cell) and parse_number(cell, ".") % 1 for cell in sample)
    headed = any(title in _DATE_HEADERS for title in titles)
    if not headed and (
        fractional
        or any(t in _FIELDS for t in titles)
        or 2 * sum(map(looks_like_date, sample)) <= len(sample)
    ):
        return {}

    order = sheet.date_order(list(cells.values()))
    quoted = {
        row: cell
        for row, cell in cells.items()
        if looks_like_date(cell) or _is_value(sheet.cell(row, column + 1))
    }
    days = {row: _day(extract, cell, order, row) for row, cell in quoted.items()}
    steps = [(row, (day > before) - (day < before)) for (_, before), (row, day) in pairwise(days.items())]
    direction = next((step for _, step in steps if step), 0)
    row = next((row for row, step in steps if step == -direction != 0), None)
    if row is not None:
        raise InputError(
            f"{extract.file}: row {row + 1}: {days[row]} is out of order. "
            "Has a spreadsheet swapped day and month?"
        )
    return days


def _day(extract: Extract, cell: Cell, order: str | None, row: int) -> date:
    try:
        return parse_date(cell, extract.source.date_order or order)
    except CellError as error:
        raise InputError(f"{extract.file}: row {row + 1}: '{text(cell)}' {error}.") from None
