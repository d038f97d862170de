"""Tables with a header row and one record a row, as people save them."""

import difflib
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from esgmodels.errors import InputError, require_known
from esgmodels.io.tables.cells import (
    Cell,
    CellError,
    Percent,
    is_blank,
    is_error,
    label,
    parse_date,
    parse_number,
    parse_term,
    text,
)
from esgmodels.io.tables.layouts import LAYOUTS, UNITS, Column, unit_of, units_for
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table

_HEADER_SEARCH_ROWS = 50
_TOTAL = re.compile(r"((grand|sous|sub)_?)?(total|totals|totaux|somme|sum)(_.*)?")
_REMARK = re.compile(r"#(?!n/a|value|ref|div|name|num)|\*|(source|note|notes|nb)\s*:", re.IGNORECASE)
_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "vrai", "oui", "x"), 1.0) | dict.fromkeys(
    ("false", "no", "n", "0", "faux", "non"), 0.0
)


@dataclass(frozen=True, eq=False)
class Header:
    """The row of a sheet that is most like a layout's header."""

    sheet: Sheet
    row: int
    positions: dict[str, list[int]]
    missing: list[str]


def check_mapping(key: str, layout: str, source: Source) -> None:
    names = LAYOUTS[layout].names
    for part in ("columns", "units", "constants", "values"):
        require_known(getattr(source, part), names, f"{key}.{part}.{{}}", "column")
    for name, unit in source.units.items():
        if unit not in units_for(name):
            raise InputError(
                f"{key}.units.{name}: unknown unit '{unit}'. Choose from: {', '.join(units_for(name))}."
            )
    if both := sorted(source.columns.keys() & source.constants.keys()):
        raise InputError(f"{key}: {both[0]} is given both in columns and in constants.")


def find_header(sheet: Sheet, layout: str, source: Source) -> Header:
    spec = LAYOUTS[layout]
    best = Header(sheet, 0, {}, [])
    for row, cells in enumerate(sheet.rows[:_HEADER_SEARCH_ROWS]):
        labels = [label(cell) for cell in cells]
        positions = {}
        for column in (column for column in spec.columns if column.name not in source.constants):
            own = source.columns.get(column.name)
            for header in [label(own)] if own else [column.name, *column.aliases]:
                if header in labels and (own or header not in map(label, source.columns.values())):
                    positions[column.name] = [k for k, found in enumerate(labels) if found == header]
                    break
        if len(positions) > len(best.positions):
            best = Header(sheet, row, positions, [])
    present = {*best.positions, *source.constants}
    needed = [column.name for column in spec.columns if not column.optional or column.name in source.columns]
    missing = [source.columns.get(name, name) for name in needed if name not in present]
    if spec.alternatives and not any(present.issuperset(group) for group in spec.alternatives):
        missing.append(" or ".join(" and ".join(group) for group in spec.alternatives))
    return Header(sheet, best.row, best.positions, missing)


def read_tidy(header: Header, layout: str, source: Source, file: str) -> Table:
    sheet = header.sheet
    titles = header.sheet.rows[header.row]
    for name, places in header.positions.items():
        if len(places) > 1:
            raise InputError(
                f"{file}: row {header.row + 1}: the column '{text(titles[places[0]])}' ({name}) stands twice."
            )
    positions = {name: places[0] for name, places in header.positions.items()}
    rows, totals, faults = _records(header, layout, positions)
    if not rows:
        raise InputError(f"{file}: there is a header and no row under it.")

    columns: dict[str, list[Any]] = {"row": [row + 1 for row in rows]}
    for column in LAYOUTS[layout].columns:
        if column.name in positions:
            cells = [sheet.cell(row, positions[column.name]) for row in rows]
            columns[column.name] = _convert(cells, column, source, sheet, columns["row"], faults)
        elif column.name in source.constants:
            columns[column.name] = [constant(column, source.constants[column.name], file)] * len(rows)
    faults += _unbalanced_totals(totals[-1:], columns, positions, source, sheet)
    faults += _near_misses(header, layout, positions, source)
    headers = {name: text(titles[place]) for name, place in positions.items()}
    return Table.of(layout, file, columns, headers=headers, faults=tuple(faults))


def constant(column: Column, given: Cell, file: str) -> Any:
    """A value from close.toml, in our own unit."""
    try:
        return _value(given, column, None, ".")
    except CellError as error:
        raise InputError(f"{file}: the constant {column.name} = {given!r} {error}.") from None


def _records(
    header: Header, layout: str, positions: dict[str, int]
) -> tuple[list[int], list[int], list[Fault]]:
    """The rows that hold records, those that hold totals, and those that are too long."""
    sheet = header.sheet
    titles = header.sheet.rows[header.row]
    width = max(k for k, title in enumerate(titles) if text(title)) + 1
    required = [
        (c, positions[c.name]) for c in LAYOUTS[layout].columns if not c.optional and c.name in positions
    ]
    records, totals, faults = [], [], []
    for row in range(header.row + 1, len(sheet.rows)):
        cells = sheet.rows[row]
        filled = [cell for cell in cells if cell != "" and text(cell)]
        if not filled or cells == titles or (len(filled) == 1 and _REMARK.match(text(filled[0]))):
            continue
        # An issuer may be called Total, so a totals row must also fail to be a record.
        if (
            isinstance(filled[0], str)
            and _TOTAL.fullmatch(label(filled[0]))
            and not _is_record(sheet, row, required)
        ):
            totals.append(row)
            continue
        records.append(row)
        if sheet.delimiter and any(text(cell) for cell in cells[width:]):
            rule = "has more cells than the header. Is there a decimal comma or a delimiter without quotes?"
            faults.append(Fault(row + 1, "", sheet.delimiter.join(cells), rule))
        elif (
            sheet.delimiter
            and len(cells) <= max(positions.values())
            and row == len(sheet.rows) - 1
            and len(cells) < len(sheet.rows[row - 1])
        ):
            faults.append(
                Fault(
                    row + 1,
                    "",
                    sheet.delimiter.join(cells),
                    "stops short of the header. Is the file truncated?",
                )
            )
    return records, totals, faults


def _is_record(sheet: Sheet, row: int, required: list[tuple[Column, int]]) -> bool:
    cells = [(column, sheet.cell(row, place)) for column, place in required]
    return all(
        not is_blank(cell) and (c.name == "id" or not _TOTAL.fullmatch(label(cell))) for c, cell in cells
    )


def _convert(
    cells: list[Cell], column: Column, source: Source, sheet: Sheet, rows: list[int], faults: list[Fault]
) -> list[Any]:
    if own := {label(word): meaning for word, meaning in source.values.get(column.name, {}).items()}:
        exact = {text(word).casefold(): meaning for word, meaning in source.values[column.name].items()}
        cells = [exact.get(text(cell).casefold(), own.get(label(cell), cell)) for cell in cells]
    convention = None
    if column.kind == "number":
        convention = source.decimal or sheet.decimal_mark(cells)
    elif column.kind == "date":
        convention = source.date_order or sheet.date_order(cells)
    values = []
    known = {}
    for row, cell in zip(rows, cells, strict=True):
        try:
            if not isinstance(cell, str):
                values.append(_value(cell, column, source.units.get(column.name), convention))
                continue
            if cell not in known:
                known[cell] = _value(cell, column, source.units.get(column.name), convention)
            values.append(known[cell])
        except CellError as error:
            values.append(_value("", column, None, None))
            faults.append(Fault(row, column.name, text(cell), str(error)))
    return values


def _value(cell: Cell, column: Column, unit: str | None, convention: str | None) -> Any:
    if column.words:
        cell = column.words.get(label(cell), cell)
    if column.kind == "text":
        if is_error(cell) and re.match(r"#(N/A|VALUE|VALEUR|REF|DIV|NAME|NOM|NUM)", cell.strip()):
            raise CellError("is a spreadsheet error")
        return "" if column.optional and is_blank(cell) else text(cell)
    if is_blank(cell):
        return None if column.kind == "date" else math.nan
    if column.kind == "date":
        return parse_date(cell, convention)
    if column.kind == "flag":
        if label(cell) not in _FLAGS:
            raise CellError("must be true or false")
        return _FLAGS[label(cell)]
    if (
        unit_of(column.name) in ("years", "months")
        and isinstance(cell, str)
        and (term := parse_term(cell)) is not None
    ):
        return in_our_unit(term, column.name, "years")
    if (
        convention is None
        and isinstance(cell, str)
        and (unit or unit_of(column.name)) in ("pct", "decimal", "years")
    ):
        convention = "," if "," in cell else "."  # no rate or term runs into thousands
    return in_our_unit(parse_number(cell, convention), column.name, unit)


def in_our_unit(number: float, column: str, unit: str | None) -> float:
    """A percent sign overrides the stated unit."""
    if isinstance(number, Percent):
        if "pct" not in units_for(column):
            raise CellError("cannot be a percentage")
        unit = "pct"
    ours = unit_of(column)
    if unit is None or unit == ours:
        return float(number)
    return float(f"{number * UNITS[unit] / UNITS[ours or 'decimal']:.15g}")


def _unbalanced_totals(
    totals: list[int], columns: dict[str, list[Any]], positions: dict[str, int], source: Source, sheet: Sheet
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


def _near_misses(header: Header, layout: str, positions: dict[str, int], source: Source) -> list[Fault]:
    """A misspelt optional column would otherwise be passed over in silence."""
    spec = LAYOUTS[layout]
    absent = [name for name in spec.names if name not in positions and name not in source.constants]
    others = [
        text(t)
        for k, t in enumerate(header.sheet.rows[header.row])
        if k not in positions.values() and text(t)
    ]
    return [
        Fault(header.row + 1, "", title, f"is not a known column, and is ignored. Is it {nearest[0]}?", False)
        for title in others
        if (nearest := difflib.get_close_matches(label(title), absent, n=1, cutoff=0.8))
    ]
