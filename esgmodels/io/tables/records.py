"""Which rows under a header are records, and why each of the others is not."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import islice
from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Mask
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
from esgmodels.io.tables.columnar import Columns
from esgmodels.io.tables.header import Header
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.receipt import Receipt, excerpt, listed
from esgmodels.io.tables.source import FileOptions, Kept
from esgmodels.io.tables.table import Fault

_TOTAL = re.compile(r"((grand|sous|sub)_?)?(total|totals|totaux|somme|sum)(_.*)?")
_REMARK = re.compile(r"#(?!n/a|value|ref|div|name|num)|\*|(source|note|notes|nb)\s*:", re.IGNORECASE)
_PLAIN = (
    r"^([0-9FfHhMmWw]|[^tTsSgG\s].*[0-9])"  # a number, a date, a sex or a code: neither blank nor a total
)


class Records(NamedTuple):
    rows: list[int]  # from 0
    totals: list[int]  # those that should add up to the records
    faults: list[Fault]


def find_records(header: Header, layout: str, source: FileOptions, receipt: Receipt) -> Records:
    sheet = header.sheet
    places = header.places(receipt.file)
    required = {
        c.name: places[c.name]
        for c in LAYOUTS[layout].columns
        if (not c.optional or c.name == "sex") and c.name in places
    }
    found = Records([], [], list(_above(header, places, receipt)))
    others: dict[str, list[int]] = {"the header again": [], "a remark": [], "a total": found.totals}
    is_record = _plain_records(header, required)
    for row in (header.row + 1 + np.flatnonzero(~is_record[header.row + 1 :])).tolist():
        cells = sheet.rows[row]
        filled = list(islice((cell for cell in cells if cell != "" and text(cell)), 2))
        if not filled:
            continue
        if cells == header.titles:
            others["the header again"].append(row)
        elif len(filled) == 1 and _REMARK.match(text(filled[0])):
            others["a remark"].append(row)
        # An issuer may be called Total, so a totals row must also fail to be a record.
        elif _says_total(filled[0]) and not _is_record({n: sheet.cell(row, k) for n, k in required.items()}):
            found.totals.append(row)
        else:
            is_record[row] = True
    found.rows.extend(np.flatnonzero(is_record).tolist())
    for reason, rows in others.items():
        receipt.pass_over_rows((row + 1 for row in rows), reason)
    if not found.rows:
        raise InputError(f"{receipt.file}: there is a header and no row under it.")
    if sheet.delimiter:
        found.faults.extend(_ragged(header, found.rows, max(places.values(), default=0)))
    return Records(_kept(header, found.rows, source, receipt), [], found.faults) if source.where else found


def _plain_records(header: Header, required: dict[str, int]) -> Mask:
    """The rows of a long file that need no closer look."""
    rows = header.sheet.rows
    if not isinstance(rows, Columns) or len(required) < 2:
        return np.zeros(len(rows), dtype=bool)
    return np.logical_and.reduce(
        [
            rows.matching(place, "[0-9]|[!-~]{5}" if name == "id" else _PLAIN, str(header.titles[place]))
            for name, place in required.items()
        ]
    )


def _above(header: Header, places: dict[str, int], receipt: Receipt) -> list[Fault]:
    """Titles. A row there that looks like a record is named."""
    faults = []
    below = header.sheet.rows[header.row + 1 : header.row + 2]
    numeric = [k for k in places.values() if below and k < len(below[0]) and is_number(below[0][k])]
    for row, cells in enumerate(header.sheet.rows[: header.row]):
        if any(map(text, cells)):
            receipt.pass_over(f"row {row + 1}", f"above the header ({excerpt(cells)})")
        if len(numeric) > 1 and all(is_number(header.sheet.cell(row, k)) for k in numeric):
            faults.append(
                Fault(row + 1, "", excerpt(cells), "stands above the header, and is not read", False)
            )
    return faults


def _says_total(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lstrip()[:1] in "tTsSgG" and bool(_TOTAL.fullmatch(label(cell)))


def _is_record(cells: dict[str, Cell]) -> bool:
    return all(not is_blank(cell) and (name == "id" or not _says_total(cell)) for name, cell in cells.items())


def _ragged(header: Header, rows: list[int], last_used: int) -> list[Fault]:
    sheet = header.sheet
    width = max(k for k, title in enumerate(header.titles) if text(title)) + 1
    rule = "has more cells than the header. Is there a decimal comma or a delimiter without quotes?"
    beyond = (sheet.column(place, rows) for place in range(width, sheet.width))
    long = sorted({rows[k] for each in beyond for k in each.rows_where([bool(text(c)) for c in each.cells])})
    faults = [Fault(row + 1, "", f"{sheet.delimiter}".join(sheet.rows[row]), rule) for row in long]
    last = sheet.rows[-1]
    if rows[-1] == len(sheet.rows) - 1 and len(last) <= last_used and len(last) < len(sheet.rows[-2]):
        rule = "stops short of the header. Is the file truncated?"
        faults.append(Fault(rows[-1] + 1, "", f"{sheet.delimiter}".join(last), rule))
    return faults


def _kept(header: Header, rows: list[int], source: FileOptions, receipt: Receipt) -> list[int]:
    for title, wanted in source.where.items():
        place = header.own_place(title, receipt.file, "where")
        cells = header.sheet.cells(place, rows)
        values = wanted if isinstance(wanted, list) else [wanted]
        matches = {cell: any(_matches(cell, v, cells, header, source) for v in values) for cell in set(cells)}
        found = listed(sorted({f"'{text(cell)}'" for cell in matches}), 20)
        if not any(matches.values()):
            raise InputError(f"{receipt.file}: `where` keeps no row. Column {title} has: {found}.")
        dropped = (row + 1 for row, cell in zip(rows, cells, strict=True) if not matches[cell])
        others = listed(sorted({f"'{text(cell)}'" for cell, kept in matches.items() if not kept}))
        receipt.pass_over_rows(dropped, f"`where` leaves out {title} {others}")
        rows = [row for row, cell in zip(rows, cells, strict=True) if matches[cell]]
    return rows


def _matches(cell: Cell, wanted: Kept, column: Sequence[Cell], header: Header, source: FileOptions) -> bool:
    with suppress(CellError):
        if isinstance(wanted, date):
            return (
                parse_date(cell, source.date_order or header.sheet.date_order(list(column[:200]))) == wanted
            )
        if isinstance(wanted, float):
            return parse_number(cell, source.decimal or ".") == wanted
    return text(cell).casefold() == text(wanted).casefold()
