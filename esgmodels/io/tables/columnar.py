"""The rows of a long file, held by column. As lists of cells, a million policies would take gigabytes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from esgmodels.arrays import Ints, Mask
from esgmodels.io.tables.cells import Cell


class Distinct(NamedTuple):
    """Some rows of one column, so that a cell that repeats is read once."""

    cells: list[Cell]
    of_row: Ints  # the place in `cells` of each row's

    def spread(self, values: Sequence[Any]) -> Any:
        """From a value for each of `cells` to one for each row."""
        return pd.Series(values, dtype=None if len(values) else object).array.take(self.of_row)

    def rows_where(self, true: Sequence[bool]) -> Ints:
        return np.flatnonzero(np.array(true, dtype=bool)[self.of_row])


@dataclass(frozen=True, eq=False)
class Columns(Sequence[list[Cell]]):
    """Titles and totals may be of any length, so the first and last rows stay as lists."""

    head: list[list[Cell]]
    body: pa.Table
    tail: list[list[Cell]]

    def __len__(self) -> int:
        return len(self.head) + self.body.num_rows + len(self.tail)

    def __getitem__(self, row: Any) -> Any:
        rows = range(len(self))[row]
        if isinstance(rows, range):
            return [self[k] for k in rows]
        if (place := rows - len(self.head)) < 0:
            return self.head[rows]
        if place >= self.body.num_rows:
            return self.tail[place - self.body.num_rows]
        return cells_of([column[place].as_py() for column in self.body.columns])

    @property
    def width(self) -> int:
        return max(self.body.num_columns, *map(len, self.head + self.tail))

    def every_cell(self) -> Iterator[Cell]:
        """In no order, and without most repeats."""
        columns = (cells_of(column.unique().to_pylist()) for column in self.body.columns)
        return chain.from_iterable(chain(self.head[1:], columns, self.tail))

    def distinct(self, place: int, rows: Ints) -> Distinct:
        in_body = (rows >= len(self.head)) & (rows < len(self.head) + self.body.num_rows)
        cells = [(self[row][place : place + 1] or [""])[0] for row in rows[~in_body].tolist()]
        of_row = np.full(rows.size, len(cells))
        of_row[~in_body] = np.arange(len(cells))
        if place >= self.body.num_columns:
            return Distinct(cells + [""] * bool(in_body.any()), of_row)
        taken = self.body.column(place).take(rows[in_body] - len(self.head))
        coded = taken.combine_chunks().dictionary_encode(null_encoding="encode")
        of_row[in_body] += coded.indices.to_numpy()
        return Distinct(cells + cells_of(coded.dictionary.to_pylist()), of_row)

    def matching(self, place: int, pattern: str, other_than: str) -> Mask:
        """The rows of the body whose cell there is a number or a date, or else text like the pattern."""
        found = np.zeros(len(self), dtype=bool)
        if place < self.body.num_columns:
            column = self.body.column(place)
            if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
                true = pc.and_(pc.match_substring_regex(column, pattern), pc.not_equal(column, other_than))
            else:
                true = pc.invert(pc.is_null(column, nan_is_null=True))
            found[len(self.head) :][: len(column)] = true.fill_null(False).to_numpy()
        return found


def cells_of(values: list[Any]) -> list[Cell]:
    return [_cell(value) for value in values]


def _cell(value: Any) -> Cell:
    """A list or a record becomes text, since readers keep cells in sets."""
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return float(value)
    return str(value) if isinstance(value, list | dict) else value


def of_table(table: pa.Table) -> Columns | None:
    """None if a column holds lists or records."""
    if any(pa.types.is_nested(kind) for kind in table.schema.types):
        return None
    plain = [c.cast(c.type.value_type) if pa.types.is_dictionary(c.type) else c for c in table.columns]
    return Columns([table.column_names], pa.table(plain, names=table.column_names), [])


def delimited_body(content: bytes, delimiter: str) -> pa.Table | None:
    """None unless each line is one row of one width, which any reader of CSV would split alike."""
    import pyarrow.csv

    if b' "' in content and (f'{delimiter} "'.encode() in content or b'\n "' in content):
        return None
    try:
        start = content[: content.index(b"\n") + 1]
        options = pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False)
        unnamed = pyarrow.csv.ReadOptions(autogenerate_column_names=True, use_threads=False)
        names = pyarrow.csv.read_csv(pa.py_buffer(start), unnamed, options).column_names
        as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
        table = pyarrow.csv.read_csv(pa.py_buffer(content), unnamed, options, as_text)
    except ValueError:
        return None
    if table.num_rows != content.count(b"\n"):
        return None
    if delimiter == "\t" or b" " not in content:
        return table
    return pa.table([pc.ascii_ltrim(column, " ") for column in table.columns], names=names)
