"""Finding a table's header among the rows of a sheet."""

from dataclasses import dataclass

from esgmodels.errors import InputError, require_known
from esgmodels.io.tables.cells import (
    label,
)
from esgmodels.io.tables.layouts import LAYOUTS, units_for
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import Source

_HEADER_SEARCH_ROWS = 50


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
