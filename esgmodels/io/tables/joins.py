"""A side table, keyed on one of the user's own columns, that adds columns to the main one."""

from dataclasses import dataclass

from esgmodels.errors import InputError
from esgmodels.io.files import InputFile
from esgmodels.io.tables.cells import bare_code, label, text
from esgmodels.io.tables.header import HEADER_SEARCH_ROWS, Header, check_mapping, positions_in
from esgmodels.io.tables.receipt import Receipt, listed
from esgmodels.io.tables.records import Records, find_records
from esgmodels.io.tables.sheets import read_sheets
from esgmodels.io.tables.source import Join


@dataclass(frozen=True, eq=False)
class Side:
    options: Join
    header: Header
    key: int  # the place of its key
    records: Records
    receipt: Receipt

    @property
    def supplied(self) -> set[str]:
        places = self.header.places(self.receipt.file)
        return {name for name, place in places.items() if place != self.key} | set(self.options.constants)

    def rows_for(self, main: Header, rows: list[int], main_file: str) -> list[int]:
        """Its row for each row of the main table."""
        file, on = self.receipt.file, self.options.on
        known: dict[str, int] = {}
        for row in self.records.rows:
            key = bare_code(text(self.header.sheet.cell(row, self.key)))
            if (first := known.setdefault(key.casefold(), row)) != row:
                raise InputError(
                    f"{file}, row {row + 1}, column {on}: '{key}' stands in row {first + 1} too."
                )
        place = main.own_place(on, main_file, "join")
        keys = [bare_code(text(cell)) for cell in main.sheet.cells(place, rows)]
        missing = {
            key: row + 1
            for key, row in zip(keys[::-1], rows[::-1], strict=True)
            if key.casefold() not in known
        }
        if missing:
            named = listed(
                f"'{key}' (row {row})" for key, row in sorted(missing.items(), key=lambda item: item[1])
            )
            raise InputError(f"{main_file}, column {on}: {file} has no row for {named}.")
        found = [known[key.casefold()] for key in keys]
        unused = set(self.records.rows) - set(found)
        self.receipt.pass_over_rows((row + 1 for row in unused), f"no row of {main_file} has that {on}")
        return found


def read_side(file: InputFile, layout: str, options: Join) -> Side:
    check_mapping(f"{file.name}: join", layout, options)
    sheets = read_sheets(file, options.sheet, options.encoding)
    headers = []
    for sheet in sheets:
        rows = [
            k
            for k, cells in enumerate(sheet.rows[:HEADER_SEARCH_ROWS])
            if label(options.on) in map(label, cells)
        ]
        candidates = (Header(sheet, k, positions_in(sheet.rows[k], layout, options), []) for k in rows)
        headers += [max(candidates, key=lambda header: len(header.positions))] if rows else []
    if not headers:
        raise file.error(f"no column {options.on}, which `join` is on.")
    if len(headers) > 1:
        names = ", ".join(header.sheet.name for header in headers)
        raise file.error(
            f'several sheets have a column {options.on} ({names}). Choose one with sheet = "...".'
        )
    (header,) = headers
    for name in options.columns.keys() - header.positions.keys():
        header.own_place(options.columns[name], file.name, "columns")
    receipt = Receipt(file.name, [("shape", f"a table joined on {options.on}")])
    receipt.lines += [
        ("passed over", f"sheet {s.name}: no column {options.on}") for s in sheets if s is not header.sheet
    ]
    key = header.own_place(options.on, file.name, "join")
    return Side(options, header, key, find_records(header, layout, options, receipt), receipt)
