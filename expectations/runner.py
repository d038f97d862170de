"""Run every input's suite through Great Expectations, and word each failure for the user."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError
from esgmodels.io.tables.cells import text
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.table import Fault, Table
from esgmodels.market.curve import Curve
from esgmodels.memo import Memo
from expectations import engine, market, portfolio
from expectations.moves import PreviousClose, key_inputs, moves
from expectations.suite import Context, Rule, Suite

SUITES: dict[str, Callable[[Suite, Context], None]] = {
    "model_points": portfolio.model_points,
    "assets": portfolio.assets,
    "mortality": portfolio.mortality,
    "lapses": portfolio.lapses,
    "curve": market.curve,
    "swaps": market.swaps,
    "inflation_swaps": market.swaps,
    "swaptions": market.swaptions,
    "caps": market.caps,
    "inflation_options": market.inflation_options,
    "equity_options": market.equity_options,
    "history": market.history,
    "rate_history": market.history,
}
Validate = Callable[[str, engine.Expectations, pd.DataFrame], engine.Failures]
_SHOWN = 20  # faults of one rule; the rest are counted


class Check(NamedTuple):
    """One expectation's outcome: a row of the `data_checks` view."""

    input: str
    file: str
    check_name: str
    expectation: str
    column_name: str
    severity: str  # "error" or "warning"
    passed: bool
    failures: int
    message: str  # a line for each fault


@dataclass(frozen=True, eq=False)
class Checked:
    checks: list[Check]
    key_inputs: dict[str, float]

    def messages(self, severity: str) -> list[str]:
        failed = (check for check in self.checks if not check.passed and check.severity == severity)
        return list(dict.fromkeys(line for check in failed for line in check.message.split("\n")))

    def tables(self) -> dict[str, pd.DataFrame]:
        figures = pd.DataFrame(self.key_inputs.items(), columns=["name", "value"])
        return {"data_checks": pd.DataFrame(self.checks), "key_inputs": figures}

    def raise_for_errors(self) -> None:
        if errors := self.messages("error"):
            raise InputError("The inputs fail their checks:\n" + "\n".join(f"  {line}" for line in errors))


def check_inputs(
    inputs: Inputs,
    previous: PreviousClose | None = None,
    memo: Memo | None = None,
    validate: Validate = engine.validate,
) -> Checked:
    """`memo` spares a study the suites whose table and rules have not changed."""
    memo = memo or Memo()
    context = _context(inputs)
    checks = [
        Check(key, "", "readable", "reader", "", "error", False, 1, why)
        for key, why in inputs.unreadable.items()
    ]
    suites = {key: _suite(table, context) for key, table in inputs.tables.items()}
    figures = key_inputs(inputs, context)
    if previous is not None:
        suites["previous close"] = moves(inputs, figures, previous)
    for key, suite in suites.items():
        checks += _reader_checks(key, suite.table)
        frame = pd.DataFrame(suite.columns, index=suite.table.frame.index)
        wanted = {r.name: (r.expectation, {"column": r.tested, **r.arguments}) for r in suite.rules}
        identity = (key, wanted, pd.util.hash_pandas_object(frame).to_numpy())
        failures = memo.remember(identity, partial(validate, key, wanted, frame))
        checks += [_check(key, suite, rule, failures[rule.name], context) for rule in suite.rules]
    return Checked(checks, figures)


def _suite(table: Table, context: Context) -> Suite:
    suite = Suite(table)
    for column in LAYOUTS[table.layout].columns:
        if not column.optional:
            suite.present(column.name)
    with np.errstate(all="ignore"):
        SUITES[table.layout](suite, context)
    return suite


def _check(key: str, suite: Suite, rule: Rule, failed: list[int | None], context: Context) -> Check:
    table, accepted = suite.table, rule.severity == "doubt" and rule.name in context.settings.checks.accept
    unread = {(fault.row, fault.column) for fault in table.faults if fault.is_error}  # already reported
    failed = [k for k in failed if k is None or (table.frame.at[k, "row"], rule.column) not in unread]
    lines = [table.describe(_fault(table, rule, k)) for k in failed[:_SHOWN]]
    if rule.severity == "doubt" and lines and not accepted:
        lines[-1] += f' If it is right, add "{rule.name}" to checks.accept.'
    severity = "warning" if accepted or rule.severity == "warning" else "error"
    message = _message(table, lines, len(failed))
    return Check(
        key, table.file, rule.name, rule.expectation, rule.column, severity, not failed, len(failed), message
    )


def _fault(table: Table, rule: Rule, index: int | None) -> Fault:
    if index is None:
        return Fault(None, rule.column, "", rule.text)
    record = table.frame.loc[index]
    place = record.get("place")
    column = (
        rule.column if place is None else place if rule.column == "age_days" else f"{place} ({rule.column})"
    )
    return Fault(int(record["row"]), column, text(record[rule.column]), rule.text)


def _reader_checks(key: str, table: Table) -> Iterator[Check]:
    for severity in ("error", "warning"):
        faults = [fault for fault in table.faults if fault.is_error == (severity == "error")]
        if faults or severity == "error":
            message = _message(table, [table.describe(fault) for fault in faults[: 5 * _SHOWN]], len(faults))
            name = f"{table.layout}.readable"
            yield Check(key, table.file, name, "reader", "", severity, not faults, len(faults), message)


def _message(table: Table, lines: list[str], count: int) -> str:
    return "\n".join(
        lines + [f"{table.file}: and {count - len(lines)} more of the same kind."] * (count > len(lines))
    )


def _context(inputs: Inputs) -> Context:
    settings, tables = inputs.close.settings, inputs.tables

    def column(key: str, name: str) -> pd.Series:
        return tables[key].frame[name].dropna() if key in tables else pd.Series([], dtype=float)

    ages, seniorities = column("portfolio.mortality", "age"), column("portfolio.lapses", "seniority_years")
    reserves = column("portfolio.model_points", "euro_reserve").sum()
    return Context(
        settings,
        curve=_rough_curve(inputs),
        mortality_ages=(float(ages.min()), float(ages.max())) if len(ages) else None,
        first_seniority=float(seniorities.min()) if len(seniorities) else None,
        reserves=float(reserves + sum(settings.portfolio.profit_sharing_reserve)) if reserves > 0 else None,
    )


def _rough_curve(inputs: Inputs) -> Curve | None:
    """The rates as given, interpolated. None if they are too wrong to check anything else against."""
    table = inputs.publication.table if inputs.publication else inputs.tables.get("market.swaps")
    if table is None:
        return None
    name = next(name for name in ("spot_rate", "spot_rate_pct", "rate_pct") if name in table.given)
    points = pd.Series(table.numbers(name), table.numbers("maturity_years")).dropna().sort_index()
    if points.empty or points.index.hasnans or not points.between(-0.05, 0.6).all():
        return None
    return Curve(np.interp(np.arange(1, 101), points.index, points))
