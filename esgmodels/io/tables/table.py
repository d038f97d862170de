"""An input table in our columns, with where each value came from and what could not be read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esgmodels.arrays import Floats
from esgmodels.io.tables.layouts import LAYOUTS, UNITS, unit_of


class Fault(NamedTuple):
    row: int | None
    column: str
    value: str
    rule: str
    is_error: bool = True  # else a warning


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` has every column of the layout, in the units of their names, and `row`, the row in the file.

    A quote from a matrix or an extract also has `place`, its column or ticker, and may have `age_days`.
    """

    layout: str
    file: str
    frame: pd.DataFrame
    given: frozenset[str]  # the columns that the user supplied
    headers: Mapping[str, str] = field(default_factory=dict)  # the file's own names for them
    faults: tuple[Fault, ...] = ()

    @classmethod
    def of(cls, layout: str, file: str, columns: Mapping[str, Sequence[Any]], **more: Any) -> "Table":
        blanks = {"number": np.nan, "text": "", "flag": np.nan, "date": None}
        frame = pd.DataFrame(dict(columns))
        absent = {c.name: blanks[c.kind] for c in LAYOUTS[layout].columns if c.name not in columns}
        return cls(
            layout,
            file,
            frame.assign(**absent),
            frozenset(columns) & frozenset(LAYOUTS[layout].names),
            **more,
        )

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        """A column as decimals. This is where units are converted."""
        values = self.frame[column].to_numpy(dtype=float)
        unit = unit_of(column)
        divisor = round(1 / UNITS[unit]) if unit in ("pct", "bp") else 1
        return np.where(np.isnan(values), default, values / divisor)

    def describe(self, fault: Fault) -> str:
        """A fault as the user reads it: file, row, column, value and rule."""
        column = self.headers.get(fault.column, fault.column)
        place = [self.file, f"row {fault.row}" if fault.row else "", f"column {column}" if column else ""]
        value = f"'{fault.value}' " if fault.value else "a blank " if fault.row and fault.column else ""
        return f"{', '.join(filter(None, place))}: {value}{fault.rule}{'' if fault.rule[-1] in '.?' else '.'}"

    def texts(self, column: str) -> np.ndarray:
        return np.array(self.frame[column].tolist(), dtype=str)
