"""S.06.02, the list of assets: a table of positions and a table of assets, joined on C0040.

Each is found by the codes in its header, and is then read like any other table.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, TypeVar

from esgmodels.io.assets.cic import country_code
from esgmodels.io.assets.estimates import with_estimates
from esgmodels.io.assets.inventory import settled_assets
from esgmodels.io.files import InputFile
from esgmodels.io.tables.cells import Cell, bare_code, is_blank, label, text
from esgmodels.io.tables.header import Header, positions_in
from esgmodels.io.tables.joins import Side, read_side
from esgmodels.io.tables.receipt import Receipt
from esgmodels.io.tables.records import find_records
from esgmodels.io.tables.sheets import Sheet, read_sheets
from esgmodels.io.tables.source import FileOptions, Join, Kept, Source
from esgmodels.io.tables.table import Fault, Table
from esgmodels.io.tables.tidy import read_tidy

Options = TypeVar("Options", bound=FileOptions)

KEY = "C0040"
_VALUE, _CIC = "C0170", "C0290"
_COLUMNS = {
    "id": KEY,
    "unit_linked": "C0090",
    "quantity": "C0130",
    "nominal": "C0140",
    "strategic": "C0145",
    "acquisition_value": "C0160",
    "market_value": _VALUE,
    "accrued_interest": "C0180",
    "issuer": "C0200",
    "issuer_code": "C0210",
    "issuer_group": "C0240",
    "issuer_group_code": "C0250",
    "country": "C0270",
    "currency": "C0280",
    "cic": _CIC,
    "state_guarantee": "C0294",
    "infrastructure": "C0300",
    "rating": "C0320",
    "credit_quality_step": "C0340",
    "duration_years": "C0360",
    "unit_price": "C0370",
    "clean_price": "C0380",
    "maturity_date": "C0390",
}
# A cell of a closed list may be its number, its label, both, or its member of the taxonomy.
_CLOSED_LISTS = {
    "C0090": {
        "no": r"2(_.*)?|s2c_lb_x91|neither.*|ni_.*|no|non",
        "yes": r"1(_.*)?|s2c_lb_x119|unit_linked.*|yes|oui",
    },
    "C0145": {"no": r"[29](_.*)?|no|not?_.*|non(_.*)?", "yes": r"1(_.*)?|yes|oui|long_term.*"},
    "C0294": {
        "": r"9(_.*)?|not_applicable",
        "no": r"2(_.*)?|not_listed.*|no",
        "yes": r"1(_.*)?|listed.*|yes",
    },
    # It does not tell a project from a corporate, whose charges are the higher.
    "C0300": {
        "no": r"([12349]|20)(_.*)?|not_.*|.*non_qualifying.*|european_long.*",
        "corporate": r"1[2349](_.*)?|.*qualifying.*",
    },
}
_CODES: dict[str, Callable[[str], str]] = {
    "C0210": bare_code,
    "C0250": bare_code,
    "C0270": country_code,
    "C0280": lambda currency: currency.removeprefix("s2c_CU:").partition(" - ")[0],
}


class _Part(NamedTuple):
    """One of the two tables, with bare codes for titles."""

    file: InputFile
    sheet: Sheet
    row: int

    @property
    def titles(self) -> list[Cell]:
        return self.sheet.rows[self.row]


def has_positions(file: InputFile, source: Source) -> bool:
    return _VALUE in _titles(file, source)


def is_table_of_assets(file: InputFile, source: Source) -> bool:
    """Whether a file holds the second table alone."""
    titles = _titles(file, source)
    return _CIC in titles and _VALUE not in titles


def _titles(file: InputFile, source: Source) -> list[Cell]:
    sheets = read_sheets(file, source.sheet, source.encoding)
    return [title for part in _parts(file, sheets) for title in part.titles]


def read_s0602(
    file: InputFile, sheets: list[Sheet], source: Source, joined: Sequence[InputFile], days: tuple[date, date]
) -> Table | None:
    """None if the file is not such a list, or if its user has mapped its class and book value."""
    parts = list(_parts(file, sheets))
    positions = [part for part in parts if _VALUE in part.titles]
    if not parts or {"asset_class", "book_value"} <= {*source.columns, *source.constants}:
        return None
    if len(positions) != 1:
        found = f"{len(positions)} tables" if positions else "no table"
        raise file.error(
            f"this S.06.02 has {found} of positions, with {_VALUE}. Give S.06.02.01.01 too, once."
        )

    coded: list[tuple[_Part, Join]] = []
    sides = []
    for other, options in zip(joined, source.join, strict=True):
        part = next(_parts(other, read_sheets(other, options.sheet, options.encoding)), None)
        if part and _code(options.on) == KEY:
            coded.append((part, options.model_copy(update={"on": KEY})))
        else:
            sides.append(read_side(other, "assets", options))
    conventions = source.model_dump(include={"decimal", "date_order"})
    coded += [
        (part, Join(file=file.name, on=KEY, **conventions)) for part in parts if part is not positions[0]
    ]

    tables: list[tuple[_Part, FileOptions]] = [(positions[0], source), *coded]
    taken = {name for side in sides for name in side.supplied}
    for part, own in tables:
        taken |= {*own.columns, *own.constants, *positions_in(part.titles, "assets", own)}
    taken -= {"id"} - source.columns.keys()
    faults: list[Fault] = []
    main, mapped = _header(positions[0], source, taken, faults)
    for part, given in coded:
        header, join = _header(part, given, taken, faults)
        receipt = Receipt(part.file.name, [("shape", f"a table joined on {KEY}")])
        records = find_records(header, "assets", join, receipt)
        sides.append(Side(join, header, part.titles.index(KEY), records, receipt))
    if not taken & {"cic", "asset_class"}:
        raise file.error(f"this S.06.02 has no column {_CIC}. Give its table of assets, S.06.02.01.02, too.")

    receipt = Receipt(file.name, [("shape", "the list of assets, S.06.02")])
    table = read_tidy(main, "assets", mapped, receipt, days, sides)
    for sheet in sheets:
        if sheet.rows and all(part.sheet.name != sheet.name for part in parts):
            receipt.pass_over(f"sheet {sheet.name}", "it holds no such table")
    return with_estimates(settled_assets(table.with_faults(*faults)))


def _parts(file: InputFile, sheets: list[Sheet]) -> Iterator[_Part]:
    """Two tables may stand one under the other. Each keeps the row numbers of its sheet."""
    for sheet in sheets:
        starts = [k for k, cells in enumerate(sheet.rows) if _is_header(cells)]
        starts = [k for n, k in enumerate(starts) if all(sheet.rows[k] != sheet.rows[j] for j in starts[:n])]
        first = 0
        for start, following in zip(starts, [*starts[1:], None], strict=False):
            end = len(sheet.rows) if following is None else following
            while following is not None and end > start + 1 and not _has_figures(sheet.rows[end - 1]):
                end -= 1
            rows: list[list[Cell]] = [[] for _ in range(first)] + [list(row) for row in sheet.rows[first:end]]
            titles = [_code(cell) or cell for cell in rows[start]]
            rows[start] = ["" if t == KEY and KEY in titles[:k] else t for k, t in enumerate(titles)]
            for k in range(start + 1, end):
                if sheet.rows[k] == sheet.rows[start] or (k == start + 1 and not _has_figures(rows[k])):
                    rows[k] = list(rows[start])  # the header again, in codes or in words
            yield _Part(file, replace(sheet, rows=rows), start)
            first = end


def _is_header(cells: list[Cell]) -> bool:
    return any(isinstance(cell, str) and "0040" in cell and _code(cell) == KEY for cell in cells)


def _has_figures(cells: list[Cell]) -> bool:
    """A record has, and a title or a row of labels has not."""
    return sum(map(bool, map(text, cells))) > 1 and any(re.search(r"\d{3}|\d$", text(cell)) for cell in cells)


def _code(title: Cell) -> str:
    found = re.search(r"(?<![A-Z0-9])(?:S\d+)?(C0\d{3})(?![A-Z0-9])", text(title).upper())
    return found[1] if found else ""


def _header(part: _Part, options: Options, taken: set[str], faults: list[Fault]) -> tuple[Header, Options]:
    """Each of our columns that nothing else gives is read from its code, and is then `taken`."""
    columns = {name: _code(title) or title for name, title in options.columns.items()}
    for name, code in _COLUMNS.items():
        if (
            code in part.titles
            and name not in taken
            and (name != "maturity_date" or "maturity_years" not in taken)
        ):
            columns[name] = code
            taken.add(name)
            if name not in options.values:
                faults += _decode(part, code)
    where = {_code(title) or title: _wanted(_code(title), kept) for title, kept in options.where.items()}
    mapped = options.model_copy(update={"columns": columns, "where": where})
    header = Header(part.sheet, part.row, positions_in(part.titles, "assets", mapped), [])
    for name in columns.keys() - header.positions.keys():
        header.own_place(columns[name], part.file.name, "columns")
    return header, mapped


def _decode(part: _Part, code: str) -> Iterator[Fault]:
    """Rewrite a column in our own words. An unknown cell has a prudent reading, but for C0090."""
    place = part.titles.index(code)
    for row, cells in enumerate(part.sheet.rows[part.row + 1 :], part.row + 2):
        if place >= len(cells) or is_blank(cells[place]) or cells == part.titles:
            continue
        meaning = _meaning(code, cells[place])
        if meaning is None and code != "C0090":
            rule = "is not in this column's closed list, and is taken as no"
            yield Fault(row, code, text(cells[place]), rule, False, file=part.file.name)
            meaning = "no"
        cells[place] = cells[place] if meaning is None else meaning


def _meaning(code: str, cell: Cell) -> Cell:
    """None if the cell is not in its closed list."""
    if code in _CLOSED_LISTS:
        return next(
            (word for word, form in _CLOSED_LISTS[code].items() if re.fullmatch(form, label(cell))), None
        )
    return _CODES[code](text(cell)) if code in _CODES else cell


def _wanted(code: str, kept: Kept | list[Kept]) -> list[Kept]:
    """The values of a `where`, as written and in our words."""
    values = kept if isinstance(kept, list) else [kept]
    return [*values, *filter(None, (_meaning(code, value) for value in values))]
