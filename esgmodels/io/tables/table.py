"""An input table in our columns, with where each value came from and what could not be read."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esgmodels.arrays import Floats
from esgmodels.io.tables.cells import text
from esgmodels.io.tables.layouts import LAYOUTS, UNITS, unit_of
from esgmodels.io.tables.receipt import Receipt, listed


class Fault(NamedTuple):
    row: int | None
    column: str
    value: str
    rule: str
    is_error: bool = True  # else a warning
    part: int = 0  # of a stacked table
    file: str = ""  # if it is not the one that the part and the column imply


class Part(NamedTuple):
    """One of the files that a table's rows come from."""

    file: str
    headers: Mapping[str, str]  # its own names for our columns
    joined: Mapping[str, str]  # the file that each joined column comes from


@dataclass(frozen=True, eq=False)
class Table:
    """`frame` has every column of the layout, in the units of their names, and `row` and `part`.

    A joined column has its own row in `row@NAME`. A number from a matrix or an extract also has `place`, its
    column or ticker. A quote with a date has `age_days`.
    """

    layout: str
    frame: pd.DataFrame
    given: frozenset[str]  # the columns that the user supplied
    parts: tuple[Part, ...]
    faults: tuple[Fault, ...] = ()
    receipts: tuple[Receipt, ...] = ()

    @classmethod
    def of(
        cls,
        layout: str,
        receipt: Receipt,
        columns: Mapping[str, Sequence[Any]],
        faults: Iterable[Fault] = (),
        headers: Mapping[str, str] | None = None,
    ) -> "Table":
        blanks = {"number": np.nan, "text": "", "flag": np.nan, "date": None, "period": None}
        absent = {c.name: blanks[c.kind] for c in LAYOUTS[layout].columns if c.name not in columns}
        frame = pd.DataFrame(dict(columns), copy=False).assign(**absent, part=0)
        given = frozenset(columns) & frozenset(LAYOUTS[layout].names)
        return cls(layout, frame, given, (Part(receipt.file, headers or {}, {}),), tuple(faults), (receipt,))

    @classmethod
    def stacked(cls, tables: Sequence["Table"]) -> "Table":
        if len(tables) == 1:
            return tables[0]
        firsts = list(
            zip(accumulate((len(table.parts) for table in tables), initial=0), tables, strict=False)
        )
        frames = [table.frame.assign(part=table.frame["part"] + first) for first, table in firsts]
        return cls(
            tables[0].layout,
            pd.concat(frames, ignore_index=True),
            frozenset(name for table in tables for name in table.given),
            tuple(part for table in tables for part in table.parts),
            tuple(f._replace(part=first + f.part) for first, table in firsts for f in table.faults),
            tuple(receipt for table in tables for receipt in table.receipts),
        )

    @property
    def file(self) -> str:
        return listed(dict.fromkeys(part.file for part in self.parts))

    def with_faults(self, *faults: Fault) -> "Table":
        return replace(self, faults=(*self.faults, *faults))

    def numbers(self, column: str, default: float = np.nan) -> Floats:
        """A column as decimals, from the unit in its name. The reader has brought the user's unit to that."""
        values = self.frame[column].to_numpy(dtype=float)
        unit = unit_of(column)
        divisor = round(1 / UNITS[unit]) if unit in ("pct", "bp") else 1
        return np.where(np.isnan(values), default, values / divisor)

    def understood(self) -> pd.DataFrame:
        """The columns that were given, under our names and in our units. A blank is null."""
        frame = self.frame[[name for name in LAYOUTS[self.layout].names if name in self.given]]
        return frame.mask(frame.eq(""))

    def faults_at(self, indices: Collection[int | None], column: str, rule: str) -> list[Fault]:
        """On some rows of the frame. None stands for the whole table."""
        if None in indices or not len(indices):
            return [Fault(None, column, "", rule)] if len(indices) else []
        rows = self.frame.loc[list(indices)]
        numbers = rows.get(f"row@{column}", rows["row"]).fillna(rows["row"])
        names = [column] * len(rows)
        if "place" in rows:
            suffix = "" if column == "age_days" else f" ({column})"
            names = [column if pd.isna(place) else place + suffix for place in rows["place"]]
        cells = zip(numbers, names, rows[column], rows["part"], strict=True)
        return [Fault(int(row), name, text(value), rule, True, int(part)) for row, name, value, part in cells]

    def keys(self) -> pd.Series:
        """A number for each distinct key; null where a column that the key needs is blank."""
        spec = LAYOUTS[self.layout]
        needed = self.frame[[c.name for c in spec.columns if c.name in spec.key and not c.optional]]
        numbers = self.frame.groupby(list(spec.key), sort=False, dropna=False).ngroup()
        return numbers.where(needed.notna().all(axis=1) & needed.ne("").all(axis=1))

    @property
    def repeated(self) -> str:
        """The rule that a repeated key breaks."""
        others = [name for name in LAYOUTS[self.layout].key[1:] if name in self.given]
        return "stands more than once" + (f" with the same {' and '.join(others)}" if others else "")

    def errors(self) -> list[str]:
        """Without any suite: the numbers that are unreadable or blank, and the keys that repeat."""
        faults = [fault for fault in self.faults if fault.is_error]
        unread = {(fault.part, fault.row) for fault in faults}
        for name in (c.name for c in LAYOUTS[self.layout].columns if c.kind == "number" and not c.optional):
            blanks = self.faults_at(self.frame.index[self.frame[name].isna()], name, "is not allowed")
            faults += [fault for fault in blanks if (fault.part, fault.row) not in unread]
        if key := LAYOUTS[self.layout].key:
            keys = self.keys().dropna()
            faults += self.faults_at(keys.index[keys.duplicated(keep=False)], key[0], self.repeated)
        return self.describe(faults)

    def describe(self, faults: Iterable[Fault]) -> list[str]:
        """As the user reads them: file, row, column, value and rule. One that repeats is said once."""
        kinds: dict[tuple[int, str, str], list[Fault]] = {}
        for fault in faults:
            kinds.setdefault(
                (fault.part, fault.rule, fault.column * (fault.column in self.frame)), []
            ).append(fault)
        return [self._describe(first) + self._others(first, others) for first, *others in kinds.values()]

    def _describe(self, fault: Fault) -> str:
        part = self.parts[fault.part]
        file = fault.file or (part.joined.get(fault.column, part.file) if fault.row else self.file)
        column = part.headers.get(fault.column, fault.column)
        place = [file, f"row {fault.row}" if fault.row else "", f"column {column}" if column else ""]
        value = f"'{fault.value}' " if fault.value else "a blank " if fault.row and fault.column else ""
        return f"{', '.join(filter(None, place))}: {value}{fault.rule}{'' if fault.rule[-1] in '.?' else '.'}"

    @staticmethod
    def _others(first: Fault, others: list[Fault]) -> str:
        def named(fault: Fault) -> str:
            column = f", column {fault.column}" if fault.column != first.column else ""
            return f"row {fault.row}{column}" + (f" ('{fault.value[:30]}')" if fault.value else "")

        others = [fault for fault in dict.fromkeys(others) if fault != first]
        return (
            f" There are {len(others) + 1:,} in all: also {listed(map(named, others), 4)}." if others else ""
        )

    def texts(self, column: str) -> np.ndarray:
        return np.array(self.frame[column].tolist(), dtype=str)
