"""Tables with a header row and one record a row, as people save them."""

import difflib
import math
import re
from typing import Any

import numpy as np

from esgmodels.errors import InputError
from esgmodels.io.tables.cells import (
    CellError,
    is_blank,
    label,
    parse_number,
    text,
)
from esgmodels.io.tables.header import Header
from esgmodels.io.tables.layouts import LAYOUTS, Column
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.values import constant, convert, in_our_unit

_TOTAL = re.compile(r"((grand|sous|sub)_?)?(total|totals|totaux|somme|sum)(_.*)?")
_REMARK = re.compile(r"#(?!n/a|value|ref|div|name|num)|\*|(source|note|notes|nb)\s*:", re.IGNORECASE)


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
            columns[column.name] = convert(cells, column, source, sheet, columns["row"], faults)
        elif column.name in source.constants:
            columns[column.name] = [constant(column, source.constants[column.name], file)] * len(rows)
    faults += _unbalanced_totals(totals[-1:], columns, positions, source, sheet)
    faults += _near_misses(header, layout, positions, source)
    headers = {name: text(titles[place]) for name, place in positions.items()}
    return Table.of(layout, file, columns, headers=headers, faults=tuple(faults))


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
