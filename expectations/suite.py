"""A suite as it is written: rules in plain words, each backed by one expectation."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from esgmodels.config.settings import Settings
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.table import Table
from esgmodels.market.curve import Curve

# A "doubt" stops the run like an error, unless the user accepts it by name in `checks.accept`.
Severity = Literal["error", "doubt", "warning"]


@dataclass(frozen=True, eq=False)
class Context:
    """What a suite may know besides its own table."""

    settings: Settings
    curve: Curve | None = None  # a rough one, from the inputs as they are
    mortality_ages: tuple[float, float] | None = None
    first_seniority: float | None = None
    reserves: float | None = None


@dataclass(frozen=True)
class Rule:
    name: str
    expectation: str  # a class of great_expectations.expectations
    arguments: dict[str, Any]
    tested: str  # the column of the suite's frame that the expectation reads
    column: str  # the user's column, which a fault names
    text: str
    severity: Severity


@dataclass(eq=False)
class Suite:
    """Expectations pass over nulls, so a rule for some rows is a rule on a column that is null elsewhere."""

    table: Table
    rules: list[Rule] = field(default_factory=list)
    columns: dict[str, pd.Series] = field(default_factory=dict)

    def __getitem__(self, column: str) -> pd.Series:
        return self.table.frame[column]

    def has(self, column: str) -> bool:
        return column in self.table.given

    def present(self, column: str, where: pd.Series | None = None, text: str = "is not allowed") -> None:
        is_given = self[column].notna() & (self[column] != "")
        values = pd.Series(1.0, is_given.index).where(is_given if where is None else is_given | ~where)
        self._add(f"{column}_present", "ExpectColumnValuesToNotBeNull", {}, values, column, text)

    def between(
        self, column: str, low: float, high: float = np.inf, hint: str = "", severity: Severity = "error"
    ) -> None:
        """Limits on a column, if it is given."""
        if self.has(column):
            span = f"at least {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
            text = f"must be {span}" + (f". {hint}" if hint else "")
            self.within(f"{column}_range", column, self[column], low, high, text, severity)

    def within(
        self,
        name: str,
        column: str,
        values: pd.Series,
        low: float,
        high: float,
        text: str,
        severity: Severity = "error",
    ) -> None:
        """A figure derived for each row, such as a price over its flows."""
        limits = _limits(low, high)
        self._add(name, "ExpectColumnValuesToBeBetween", limits, values.astype(float), column, text, severity)

    def holds(self, name: str, column: str, true: pd.Series, text: str, severity: Severity = "error") -> None:
        self.within(name, column, true, 1, 1, text, severity)

    def one_of(self, column: str, allowed: list[Any], text: str, where: pd.Series | None = None) -> None:
        if self.has(column):
            values = self[column].mask(self[column] == "")
            values = values if where is None else values.where(where)
            self._add(
                f"{column}_values",
                "ExpectColumnValuesToBeInSet",
                {"value_set": allowed},
                values,
                column,
                text,
            )

    def unique(self) -> None:
        """By the layout's key."""
        if key := LAYOUTS[self.table.layout].key:
            self._add(
                "duplicates",
                "ExpectColumnValuesToBeUnique",
                {},
                self.table.keys(),
                key[0],
                self.table.repeated,
            )

    def overall(
        self, name: str, column: str, figure: float, low: float, high: float, text: str, severity: Severity
    ) -> None:
        """One figure for the whole table. A fault names no row."""
        if np.isfinite(figure):
            values = pd.Series(float(figure), index=self.table.frame.index)
            self._add(name, "ExpectColumnMaxToBeBetween", _limits(low, high), values, column, text, severity)

    def not_decimals(self, column: str, smallest_plausible: float, at_least: int = 1) -> None:
        """If even the largest value is tiny, the column is in decimals. The fault names that value."""
        sizes = self[column].astype(float).abs()
        if self.has(column) and (sizes > 0).sum() >= at_least:
            text = "is the largest value, and looks like a decimal where the column is in " + (
                "basis points" if column.endswith("_bp") else "percent"
            )
            largest = sizes.where(sizes.index == sizes.idxmax())
            self.within(f"{column}_unit", column, largest, smallest_plausible, np.inf, text, "doubt")

    def _add(
        self,
        name: str,
        expectation: str,
        arguments: dict[str, Any],
        values: pd.Series,
        column: str,
        text: str,
        severity: Severity = "error",
    ) -> None:
        self.columns[name] = values
        self.rules.append(
            Rule(f"{self.table.layout}.{name}", expectation, arguments, name, column, text, severity)
        )


def _limits(low: float, high: float) -> dict[str, float]:
    return {key: limit for key, limit in (("min_value", low), ("max_value", high)) if np.isfinite(limit)}
