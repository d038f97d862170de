"""Generational mortality as it is published: a sheet for each sex, ages down and years of birth across."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

from esgmodels.errors import InputError
from esgmodels.io.tables.cells import Cell, is_number, label, parse_number, text
from esgmodels.io.tables.header import HEADER_SEARCH_ROWS
from esgmodels.io.tables.layouts import SEXES, Column
from esgmodels.io.tables.receipt import Receipt, column_name, excerpt, spans
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.values import constant, convert

_YEARS = range(1850, 2200)
_LEGAL_TABLE = re.compile(r"t[gp]?([hf])\d*")  # TGH05, TF 00-02


def sex_in(cells: Iterable[Cell]) -> str | None:
    """From a title or a sheet's name, if it names one sex."""
    words = [word for cell in cells for word in label(cell).split("_")]
    found = {
        SEXES[m[1] if m else word] for word in words if (m := _LEGAL_TABLE.fullmatch(word)) or word in SEXES
    }
    return found.pop() if len(found) == 1 else None


def read_generations(sheets: Sequence[Sheet], source: Source, receipt: Receipt) -> Table | None:
    """None if no sheet is laid out so."""
    headed = {sheet: row for sheet in sheets if (row := _header_row(sheet)) is not None}
    if not headed:
        return None
    receipt.say("shape", "generational mortality")
    receipt.say("axes", "ages down, years of birth across")
    receipt.options |= {"decimal", "constants", "units"}
    records: list[dict[str, Any]] = []
    faults: list[Fault] = []
    for sheet in sheets:
        if sheet in headed:
            records += _read_sheet(sheet, headed[sheet], source, receipt, faults)
        elif sheet.rows:
            receipt.pass_over(f"sheet {sheet.name}", "it has no years of birth across")
    if not records:
        raise InputError(f"{receipt.file}: there is a header and no row under it.")
    names = dict.fromkeys(name for record in records for name in record)
    return Table.of("mortality", receipt, {n: [r.get(n, math.nan) for r in records] for n in names}, faults)


def _year(cell: Cell) -> int | None:
    found = re.fullmatch(r"(?:[lq]x_?)?(\d{4})", label(cell))
    return int(found[1]) if found and int(found[1]) in _YEARS else None


def _header_row(sheet: Sheet) -> int | None:
    for row, cells in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        years = [k for k, cell in enumerate(cells) if _year(cell)]
        if not years or years[0] == 0 or any(map(is_number, cells[: years[0]])) or row + 1 == len(sheet.rows):
            continue
        side = years[0] - 1
        if is_number(sheet.cell(row + 1, side)) and (len(years) > 1 or "age" in label(cells[side])):
            return row
    return None


def _read_sheet(
    sheet: Sheet, top: int, source: Source, receipt: Receipt, faults: list[Fault]
) -> list[dict[str, Any]]:
    where = f"{receipt.file}, sheet {sheet.name}" if sheet.name else receipt.file
    titles = [cell for cells in sheet.rows[: top + 1] for cell in cells]
    sex = sex_in([sheet.name]) or sex_in(titles)
    if "sex" in source.constants:
        sex = constant(Column("sex", "text", words=SEXES), source.constants["sex"], where)
    if sex is None:
        raise InputError(
            f'{where}: nothing says whose table this is. Give `sheet`, and constants = {{ sex = "M" }}.'
        )
    if re.search(r"calend|period|observation", label(" ".join(map(text, titles)))):
        raise InputError(f"{where}: its columns seem to be calendar years. Give a table by year of birth.")
    years = {k: year for k, cell in enumerate(sheet.rows[top]) if (year := _year(cell))}
    side = min(years) - 1
    rows = [row for row in range(top + 1, len(sheet.rows)) if any(text(sheet.cell(row, k)) for k in years)]
    own: list[Fault] = []

    def column(name: str, place: int) -> list[float]:
        known = len(own)
        values = convert(
            [sheet.cell(r, place) for r in rows], Column(name), source, sheet, [r + 1 for r in rows], own
        )
        own[known:] = [
            fault._replace(column=column_name(place, sheet.cell(top, place))) for fault in own[known:]
        ]
        return values

    largest = max(
        (parse_number(c, ".") for k in years for r in rows[:200] if is_number(c := sheet.cell(r, k))),
        default=0,
    )
    kind = "qx" if "qx" in source.units or (largest <= 1 and "lx" not in map(label, titles)) else "lx"
    ages, records = column("age", side), []
    for place, year in years.items():
        values = column(kind, place)
        # A generation starts at the age that it had reached when the table was made.
        given = [k for k, value in enumerate(values) if value > 0]
        for k in range(given[0], given[-1] + 1) if given else ():
            cell = {"row": rows[k] + 1, "place": f"{sheet.name} {year}".strip(), "age": ages[k]}
            records.append(cell | {"sex": sex, "birth_year": float(year), kind: values[k]})
        own += [
            Fault(rows[k] + 1, str(year), f"{v:g}", "must not be negative")
            for k, v in enumerate(values)
            if v < 0
        ]
    for place in range(max(len(cells) for cells in sheet.rows[top:])):
        if place != side and place not in years and any(text(sheet.cell(row, place)) for row in rows):
            name = column_name(place, sheet.cell(top, place))
            receipt.pass_over(f"column {name}", "not a year of birth")
            own.append(Fault(top + 1, "", name, "is no year of birth, so its column is not read", False))
    for row in (
        row
        for row, cells in enumerate(sheet.rows)
        if row != top and row not in rows and any(map(text, cells))
    ):
        receipt.pass_over(
            f"row {row + 1} of {sheet.name}".removesuffix(" of "),
            f"no figures by age ({excerpt(sheet.rows[row])})",
        )
    receipt.say(
        "sheet",
        f"{sheet.name or 'the only one'}: {sex}, {kind}, header row {top + 1}, births "
        f"{spans(sorted(years.values()))}",
    )
    receipt.use_rows(row + 1 for row in rows)
    receipt.pass_over("zeros and blanks", "before a generation's first age and after its last")
    faults += [fault._replace(file=where) for fault in own]
    return records
