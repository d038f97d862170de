"""A column of cells as values in our units."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from esgmodels.errors import InputError
from esgmodels.io.tables.cells import (
    Cell,
    CellError,
    Percent,
    is_blank,
    is_error,
    label,
    mark_in,
    parse_date,
    parse_number,
    parse_period,
    parse_term,
    text,
)
from esgmodels.io.tables.layouts import UNITS, Column, unit_of, units_for
from esgmodels.io.tables.sheets import Sheet
from esgmodels.io.tables.source import FileOptions
from esgmodels.io.tables.table import Fault

_FLAGS = dict.fromkeys(("true", "yes", "y", "1", "vrai", "oui", "x"), 1.0) | dict.fromkeys(
    ("false", "no", "n", "0", "faux", "non"), 0.0
)
_PLAIN_NUMBERS = {
    mark: re.compile(rf"(?:(?:-?+\d{{1,15}}+{fraction}(?:[eE][-+]?+\d\d?+)?+)?+\n)*+", re.ASCII)
    for mark, fraction in ((".", r"(?:\.\d++)?+"), (",", r"(?:,\d++)?+"), (None, ""))
}
_PLAIN_TEXT = re.compile(r"(?!#)(?=.{5})[!-~]++(?: [!-~]++)*+")  # too long to mean a blank
_date = lru_cache(maxsize=2**15)(parse_date)


def constant(column: Column, given: Cell, file: str) -> Any:
    """A value from close.toml, in our own unit."""
    try:
        return _value(given, column, None, ".")
    except CellError as error:
        raise InputError(f"{file}: the constant {column.name} = {given!r} {error}.") from None


def convert(
    cells: list[Cell],
    column: Column,
    source: FileOptions,
    sheet: Sheet,
    rows: Sequence[int],
    faults: list[Fault],
) -> list[Any]:
    if own := {label(word): meaning for word, meaning in source.values.get(column.name, {}).items()}:
        exact = {text(word).casefold(): meaning for word, meaning in source.values[column.name].items()}
        cells = [exact.get(text(cell).casefold(), own.get(label(cell), cell)) for cell in cells]
    convention = None
    if column.kind == "number":
        convention = source.decimal or sheet.decimal_mark(cells)
    elif column.kind in ("date", "period"):
        convention = source.date_order or sheet.date_order(cells)
    unit = source.units.get(column.name)
    if (numbers := _plain_numbers(cells, column, unit, convention)) is not None:
        return numbers
    values = []
    known: dict[str, Any] = {}
    for row, cell in zip(rows, cells, strict=True):
        try:
            if not isinstance(cell, str):
                values.append(_value(cell, column, unit, convention))
                continue
            if cell not in known:
                known[cell] = _value(cell, column, unit, convention)
            values.append(known[cell])
        except CellError as error:
            values.append(_value("", column, None, None))
            faults.append(Fault(row, column.name, text(cell), str(error)))
    return values


def _plain_numbers(
    cells: list[Cell], column: Column, unit: str | None, mark: str | None
) -> list[float] | None:
    """A whole column at once, if it holds nothing but digits that need no care."""
    if column.kind != "number" or column.read or unit:
        return None
    with suppress(TypeError):  # a cell that is no text
        joined = "\n".join(cells) + "\n"
        if _PLAIN_NUMBERS[mark].fullmatch(joined) and joined.count("\n") == len(cells):
            return [float(cell or "nan") for cell in joined.replace(",", ".").split("\n")[:-1]]
    return None


def _value(cell: Cell, column: Column, unit: str | None, convention: str | None) -> Any:
    if column.words:
        cell = column.words.get(label(cell), cell)
    if column.read and not is_blank(cell):
        cell = column.read(cell)
    if column.kind == "text":
        if isinstance(cell, str) and _PLAIN_TEXT.fullmatch(cell):
            return cell
        if is_error(cell) and re.match(r"#(N/A|VALUE|VALEUR|REF|DIV|NAME|NOM|NUM)", cell.strip()):
            raise CellError("is a spreadsheet error")
        return "" if column.optional and is_blank(cell) else text(cell)
    if is_blank(cell):
        return None if column.kind in ("date", "period") else math.nan
    if column.kind == "date":
        return _date(cell, convention)
    if column.kind == "period":
        return parse_period(cell, convention)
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
        convention = mark_in(cell)
    if column.name == "age" and isinstance(cell, str):
        cell = cell.strip().removesuffix("+")  # a table's last age, or a last band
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
