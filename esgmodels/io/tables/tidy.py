"""Tables with a header row and one record a row, as people save them."""

import difflib
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache
from typing import Any

import numpy as np

from esgmodels.errors import InputError
from esgmodels.io.tables.cells import (
    Cell,
    CellError,
    is_blank,
    is_number,
    label,
    parse_date,
    parse_number,
    text,
)
from esgmodels.io.tables.header import Header
from esgmodels.io.tables.joins import Side
from esgmodels.io.tables.layouts import DATED, DAYS_A_YEAR, LAYOUTS, PAST_DATES, Column, unit_of
from esgmodels.io.tables.receipt import Receipt, column_name, listed
from esgmodels.io.tables.records import find_records
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import FileOptions, Source
from esgmodels.io.tables.table import Fault, Part, Table
from esgmodels.io.tables.titles import DATE, title_date
from esgmodels.io.tables.values import constant, convert, in_our_unit

_OPTIONS = {"decimal", "columns", "units", "constants", "values", "where", "join", "on"}
_DATE_HEADERS = ("date", "valuation_date", "as_of", "as_of_date", "quote_date")


@dataclass(eq=False)
class _Reading:
    """The columns that one file gives, for some of its rows."""

    header: Header
    source: FileOptions
    rows: list[int]
    receipt: Receipt
    places: dict[str, int]
    valuation_date: date
    columns: dict[str, Any] = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    used: dict[int, str] = field(default_factory=dict)  # what each place was read as

    def take(self, layout: str) -> None:
        dates = {column.name: column for column in LAYOUTS[layout].headers}
        for column in LAYOUTS[layout].columns:
            if (values := self._values(column, self.rows)) is not None:
                self.columns[column.name] = values
            if column.date in self.places or column.date in self.source.constants:
                self._fill_from_dates(column, dates[column.date])

    def _values(self, column: Column, rows: list[int]) -> Any:
        name, source = column.name, self.source
        self.receipt.options |= {"date_order"} if column.kind in ("date", "period") else set()
        if name in source.constants:
            self.receipt.say("constant", f"{name} = {source.constants[name]}")
            return [constant(column, source.constants[name], self.receipt.file)] * len(rows)
        if name not in self.places:
            return None
        place = self.places[name]
        self.headers[name] = text(self.header.titles[place])
        self.used[place] = ", ".join(filter(None, [self.used.get(place), name]))
        if name in source.units:
            self.receipt.say("units", f"{self.headers[name]} is in {source.units[name]}")
        distinct = self.header.sheet.column(place, rows)
        cells = distinct.cells
        if column.date == "maturity_date":
            order = cache(lambda given=cells: source.date_order or self.header.sheet.date_order(given))
            cells = [self._years_to(cell, order) for cell in cells]
        faults: list[Fault] = []
        values = convert(cells, column, source, self.header.sheet, range(len(cells)), faults)
        if by_cell := {fault.row: fault for fault in faults}:
            for k in distinct.rows_where([each in by_cell for each in range(len(cells))]).tolist():
                self.faults.append(by_cell[distinct.of_row[k]]._replace(row=rows[k] + 1))
        return distinct.spread(values)

    def _years_to(self, cell: Cell, order: Callable[[], str | None]) -> Cell:
        """A date among maturities in years. A nearer one may be a number that a spreadsheet has converted."""
        if isinstance(cell, date) or (isinstance(cell, str) and DATE.fullmatch(cell) and not cell.isdigit()):
            with suppress(CellError):
                day = parse_date(cell, order())
                if day.year > self.valuation_date.year + 1:
                    self.receipt.options.add("date_order")
                    self.receipt.say(
                        "units", f"a date among maturities is counted from {self.valuation_date}"
                    )
                    return (day - self.valuation_date).days / DAYS_A_YEAR
        return cell

    def _fill_from_dates(self, column: Column, dates: Column) -> None:
        """Where the length of time itself is not given."""
        values = np.array(self.columns.get(column.name, np.full(len(self.rows), math.nan)), dtype=float)
        self.columns[column.name] = values
        blanks = np.arange(len(self.rows))
        if column.name in self.places:
            given = self.header.sheet.column(self.places[column.name], self.rows)
            blanks = given.rows_where([is_blank(cell) for cell in given.cells])
        if column.name in self.source.constants or not blanks.size:
            return
        sign = -1 if dates.name in PAST_DATES else 1
        days = self._values(dates, np.take(self.rows, blanks).tolist())
        counted = [(day - self.valuation_date).days if day else math.nan for day in days]
        values[blanks] = sign * np.array(counted) / DAYS_A_YEAR
        title = self.headers.get(dates.name, dates.name)
        self.headers.setdefault(column.name, f"{title} (as {column.name})")
        self.receipt.say(
            "units", f"{title} gives {column.name}, in years of {DAYS_A_YEAR} days from {self.valuation_date}"
        )

    def account(self, layout: str, taken: set[str], keys: set[str]) -> None:
        """Write the receipt. `taken` are our columns that some file gives; `keys` the user's own in use."""
        sheet, receipt = self.header.sheet, self.receipt
        receipt.options |= _OPTIONS
        if sheet.name:
            receipt.say("sheet", sheet.name)
        receipt.say("header row", self.header.row + 1)
        titles = {place: text(self.header.titles[place]) for place in sorted(self.used)}
        mapped = (t if label(t) == self.used[k] else f"{t} as {self.used[k]}" for k, t in titles.items())
        receipt.say("columns", ", ".join(mapped))
        receipt.use_rows(row + 1 for row in self.rows)
        if not any(item == "units" for item, _ in receipt.lines) and any(map(unit_of, self.columns)):
            receipt.say("units", "those in our columns' names")
        absent = [name for name in LAYOUTS[layout].names if name not in taken]
        for place in range(sheet.width):
            title = sheet.cell(self.header.row, place)
            if place not in self.used and label(title) not in keys:
                self._pass_over(place, text(title), layout, absent)
        for name in sorted((self.source.units.keys() | self.source.values.keys()) - self.headers.keys()):
            rule = f"the units or values given for {name} have no effect, since it is read from no column"
            self.faults.append(Fault(None, "", "", rule, False))

    def _pass_over(self, place: int, title: str, layout: str, absent: list[str]) -> None:
        cells = zip(self.rows, self.header.sheet.cells(place, self.rows), strict=True)
        row, first = next(((row, cell) for row, cell in cells if cell != "" and text(cell)), (None, ""))
        if not title and row is None:
            return
        reason = f"not a column of {layout}" if title else "it has no header"
        if label(title) in (column.name for column in LAYOUTS[layout].headers):
            reason = "another column or a constant gives that"
        self.receipt.pass_over(
            f"column {column_name(place, title)}",
            reason + (f" (such as {text(first)[:30]})" if text(first) else ""),
        )
        if nearest := difflib.get_close_matches(label(title), absent, n=1, cutoff=0.8):
            rule = f"is not a known column, and is ignored. Is it {nearest[0]}?"
            self.faults.append(Fault(self.header.row + 1, "", title, rule, False))
        elif row is not None and not title and place and is_number(first) and not self.header.sheet.delimiter:
            self.faults.append(
                Fault(row + 1, column_name(place), text(first), "has no header, and is not read", False)
            )


def read_tidy(
    header: Header,
    layout: str,
    source: Source,
    receipt: Receipt,
    days: tuple[date, date],
    sides: Sequence[Side] = (),
) -> Table:
    """`days` are the date that the data should have, and the valuation date."""
    if not receipt.lines:
        receipt.say("shape", "a table")
    records = find_records(header, layout, source, receipt)
    main = _Reading(
        header, source, records.rows, receipt, header.places(receipt.file), days[1], faults=records.faults
    )
    ages = _ages_of_quotes(main, layout, days[0])
    main.take(layout)
    columns = {"row": np.add(main.rows, 1), **main.columns, **ages}
    main.faults += _unbalanced_totals(records.totals[-1:], columns, main.places, source, header.sheet)

    readings = [main]
    joined: dict[str, str] = {}
    for side in sides:
        places = {n: k for n, k in side.header.places(side.receipt.file).items() if n in side.supplied}
        if both := sorted(
            (side.options.columns.keys() | side.options.constants.keys()) & columns.keys() & side.supplied
        ):
            raise InputError(
                f"{side.receipt.file}: {both[0]} is given both by `join` and by an earlier table."
            )
        rows = side.rows_for(header, main.rows, receipt.file)
        reading = _Reading(
            side.header,
            side.options,
            rows,
            side.receipt,
            {n: k for n, k in places.items() if n not in columns},
            days[1],
        )
        reading.take(layout)
        if not reading.columns.keys() - columns.keys():
            raise InputError(
                f'{side.receipt.file}: `join` adds no column. Map yours with columns = {{ ours = "yours" }}.'
            )
        for name in reading.columns.keys() - columns.keys():
            columns |= {name: reading.columns[name], f"row@{name}": [row + 1 for row in rows]}
        joined |= dict.fromkeys(reading.headers, side.receipt.file) | dict.fromkeys(
            reading.columns, side.receipt.file
        )
        reading.faults += side.records.faults
        readings.append(reading)

    keys = {label(title) for title in (*source.where, *(side.options.on for side in sides))}
    for reading in readings:
        reading.account(layout, set(columns), keys | set(map(label, reading.source.where)))
    faults = [fault._replace(file=reading.receipt.file) for reading in readings for fault in reading.faults]
    headers = {name: title for reading in readings for name, title in reading.headers.items()}
    table = Table.of(layout, receipt, columns, faults)
    return replace(
        table, parts=(Part(receipt.file, headers, joined),), receipts=tuple(r.receipt for r in readings)
    )


def _ages_of_quotes(reading: _Reading, layout: str, until: date) -> dict[str, list[int]]:
    """From a column of dates, or else a title. Of several days' quotes, only the last day's rows are kept."""
    header, source, receipt = reading.header, reading.source, reading.receipt
    if until == date.max:  # a curve on its own, outside any close
        return {}
    place = next((k for k, title in enumerate(header.titles) if label(title) in _DATE_HEADERS), None)
    if layout in DATED and place is not None and place not in reading.places.values():
        cells = [header.sheet.cell(row, place) for row in reading.rows]
        days = convert(cells, Column("date", "date"), source, header.sheet, reading.rows, [])
        if all(days) and min(days) <= until:
            return {"age_days": _last_quotes(reading, layout, place, days, until)}
        k = next(k for k, day in enumerate(days) if not day or day > until)
        rule = f"is no date up to {until}, so the dates of these quotes are not checked"
        reading.faults.append(
            Fault(reading.rows[k] + 1, text(header.titles[place]), text(cells[k]), rule, False)
        )
    titles = [
        (None, [header.sheet.name]),
        *((k + 1, cells) for k, cells in enumerate(header.sheet.rows[: header.row])),
    ]
    found = None if layout.endswith("history") else title_date(titles, until, source.date_order)
    if found is None:
        return {}
    receipt.say("date", found.day)
    receipt.options.add("date_order")
    if layout in DATED and found.labelled and found.day <= until:
        return {"age_days": [(until - found.day).days] * len(reading.rows)}
    if found.day != until and layout not in ("mortality", "lapses"):
        reading.faults.append(
            Fault(found.row, "", str(found.day), f"is the date in its title, not {until}", False)
        )
    return {}


def _last_quotes(reading: _Reading, layout: str, place: int, days: list[date], until: date) -> list[int]:
    sheet = reading.header.sheet
    key = [reading.places[name] for name in LAYOUTS[layout].key if name in reading.places]
    repeats = len({tuple(text(sheet.cell(row, k)) for k in key) for row in reading.rows}) < len(reading.rows)
    last = max(day for day in days if day <= until)
    kept = {row: day for row, day in zip(reading.rows, days, strict=True) if day == last or not repeats}
    reading.receipt.pass_over_rows((row + 1 for row in reading.rows if row not in kept), f"not of {last}")
    reading.receipt.say("date", listed(map(str, sorted(set(kept.values())))))
    reading.receipt.options.add("date_order")
    reading.rows = list(kept)
    reading.used[place] = "date"
    rule = f"is after {until}"
    reading.faults += [
        Fault(row + 1, "date", str(day), rule, False) for row, day in kept.items() if day > until
    ]
    return [max((until - day).days, 0) for day in kept.values()]


def _unbalanced_totals(
    totals: list[int], columns: dict[str, Any], positions: dict[str, int], source: Source, sheet: Sheet
) -> list[Fault]:
    faults = []
    for row in (row for row in totals if row + 1 > columns["row"][-1]):
        for name in positions.keys() & {"euro_reserve", "unit_linked_reserve", "book_value", "market_value"}:
            cell = sheet.cell(row, positions[name])
            found = np.nansum(columns[name])
            try:
                stated = in_our_unit(
                    parse_number(cell, source.decimal or sheet.decimal_mark([cell])),
                    name,
                    source.units.get(name),
                )
            except CellError:
                continue
            if not math.isclose(stated, found, rel_tol=1e-4):
                faults.append(
                    Fault(row + 1, name, text(cell), f"is not the sum of the rows read, {found:,.0f}", False)
                )
    return faults
