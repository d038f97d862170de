"""Finding a table's header among the rows of a sheet."""

from collections.abc import Collection
from dataclasses import dataclass

from esgmodels.errors import InputError, require_known, suggest
from esgmodels.io.tables.cells import Cell, label, text
from esgmodels.io.tables.layouts import LAYOUTS, units_for
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import FileOptions

HEADER_SEARCH_ROWS = 50


@dataclass(frozen=True, eq=False)
class Header:
    """The row of a sheet that is most like a layout's header."""

    sheet: Sheet
    row: int
    positions: dict[str, list[int]]
    missing: list[str]

    @property
    def titles(self) -> list[Cell]:
        return self.sheet.rows[self.row]

    def places(self, file: str) -> dict[str, int]:
        for name, places in self.positions.items():
            if len(places) > 1:
                title = text(self.titles[places[0]])
                raise InputError(f"{file}: row {self.row + 1}: the column '{title}' ({name}) stands twice.")
        return {name: places[0] for name, places in self.positions.items()}

    def own_place(self, title: str, file: str, option: str) -> int:
        """Of one of the user's own columns."""
        places = [k for k, found in enumerate(self.titles) if label(found) == label(title)]
        if len(places) != 1:
            others = suggest(title, filter(None, map(text, self.titles)))
            problem = "stands twice." if places else f"is not in row {self.row + 1}. {others}"
            raise InputError(f"{file}: the column '{title}' of `{option}` {problem}")
        return places[0]


def check_mapping(key: str, layout: str, source: FileOptions) -> None:
    names = [column.name for column in LAYOUTS[layout].headers]
    for part in ("columns", "units", "constants", "values"):
        require_known(getattr(source, part), names, f"{key}.{part}.{{}}", "column")
    for name, unit in source.units.items():
        if unit not in units_for(name):
            raise InputError(
                f"{key}.units.{name}: unknown unit '{unit}'. Choose from: {', '.join(units_for(name))}."
            )
    if both := sorted(source.columns.keys() & source.constants.keys()):
        raise InputError(f"{key}: {both[0]} is given both in columns and in constants.")


def find_header(sheet: Sheet, layout: str, source: FileOptions, supplied: Collection[str] = ()) -> Header:
    """`supplied` names the columns that come from elsewhere."""
    spec = LAYOUTS[layout]
    best = Header(sheet, 0, {}, [])
    for row in range(min(len(sheet.rows), HEADER_SEARCH_ROWS)):
        if len(found := positions_in(sheet.rows[row], layout, source)) > len(best.positions):
            best = Header(sheet, row, found, [])
    present = {*best.positions, *source.constants, *supplied}
    present |= {
        column.name
        for column in spec.columns
        if present & {column.date, column.stand_in} and column.name not in source.columns
    }
    needed = [column.name for column in spec.headers if not column.optional or column.name in source.columns]
    missing = [source.columns.get(name, name) for name in needed if name not in present]
    if spec.alternatives and not any(present.issuperset(group) for group in spec.alternatives):
        missing.append(" or ".join(" and ".join(group) for group in spec.alternatives))
    return Header(sheet, best.row, best.positions, missing)


def positions_in(cells: list[Cell], layout: str, source: FileOptions) -> dict[str, list[int]]:
    labels = [label(cell) for cell in cells]
    positions = {}
    for column in (column for column in LAYOUTS[layout].headers if column.name not in source.constants):
        own = source.columns.get(column.name)
        for header in [label(own)] if own else [column.name, *column.aliases]:
            if header in labels and (own or header not in map(label, source.columns.values())):
                positions[column.name] = [k for k, found in enumerate(labels) if found == header]
                break
    return positions
