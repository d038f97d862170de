"""Run every input's suite through Great Expectations, and word each failure for the user."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from esgmodels.config.inputs import Inputs
from esgmodels.io.tables.layouts import LAYOUTS
from esgmodels.io.tables.table import Table
from esgmodels.market.curve import Curve
from esgmodels.memo import Memo
from expectations import contracts, decrements, engine, funds, market, own_suites, portfolio
from expectations.checks import Check, Checked
from expectations.moves import PreviousClose, key_inputs, moves
from expectations.suite import Context, Rule, Suite

_SLICE = 250_000
SUITES: dict[str, Callable[[Suite, Context], None]] = {
    "model_points": contracts.model_points,
    "annuities": contracts.annuities,
    "assets": portfolio.assets,
    "funds": funds.funds,
    "mortality": decrements.mortality,
    "lapses": decrements.lapses,
    "curve": market.curve,
    "swaps": market.swaps,
    "inflation_swaps": market.swaps,
    "swaptions": market.swaptions,
    "caps": market.caps,
    "inflation_options": market.inflation_options,
    "equity_options": market.equity_options,
    "history": market.history,
    "rate_history": market.history,
    "swap_history": market.history,
}


def check_inputs(
    inputs: Inputs,
    previous: PreviousClose | None = None,
    memo: Memo | None = None,
    validate: engine.Validate = engine.validate,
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

    def remembered(name: str, wanted: engine.Expectations, frame: pd.DataFrame) -> engine.Failures:
        identity = (name, wanted, pd.util.hash_pandas_object(frame).to_numpy())
        return memo.remember(identity, partial(validate, name, wanted, frame))

    for key, suite in suites.items():
        checks += _reader_checks(key, suite.table)
        frame = pd.DataFrame(suite.columns, index=suite.table.frame.index, copy=False)
        wanted = {r.name: (r.expectation, {"column": r.tested, **r.arguments}) for r in suite.rules}
        failures = _in_slices(partial(remembered, key), wanted, frame)
        checks += [_check(key, suite, rule, failures[rule.name], context) for rule in suite.rules]
    checks += own_suites.checks(inputs, remembered)
    return Checked(checks, figures)


def _in_slices(
    validate: Callable[[engine.Expectations, pd.DataFrame], engine.Failures],
    wanted: engine.Expectations,
    frame: pd.DataFrame,
) -> engine.Failures:
    """A long table is judged some rows at a time, which takes less memory. Only uniqueness needs them all."""
    if len(frame) <= _SLICE:
        return validate(wanted, frame)
    whole = {name: rule for name, rule in wanted.items() if rule[0].endswith("Unique")}
    failures = validate(whole, frame[[rule[1]["column"] for rule in whole.values()]]) if whole else {}
    by_row = {name: rule for name, rule in wanted.items() if name not in whole}
    for first in range(0, len(frame), _SLICE):
        for name, (rows, observed, cause) in validate(by_row, frame.iloc[first : first + _SLICE]).items():
            earlier = failures.get(name, ([], "", ""))
            failures[name] = (earlier[0] + rows, earlier[1] or observed, earlier[2] or cause)
    return failures


def _suite(table: Table, context: Context) -> Suite:
    suite = Suite(table)
    for column in LAYOUTS[table.layout].columns:
        if not column.optional:
            suite.present(column.name)
    suite.unique()
    with np.errstate(all="ignore"):
        SUITES[table.layout](suite, context)
    return suite


def _check(key: str, suite: Suite, rule: Rule, failure: engine.Failure, context: Context) -> Check:
    table, (rows, _, cause) = suite.table, failure
    if cause:
        raise RuntimeError(f"{rule.name} could not be evaluated: {cause}")
    unread = {(fault.part, fault.row, fault.column) for fault in table.faults if fault.is_error}
    faults = [
        f for f in table.faults_at(rows, rule.column, rule.text) if (f.part, f.row, f.column) not in unread
    ]
    message = "\n".join(table.describe(faults))
    accepted = rule.severity == "doubt" and rule.name in context.settings.checks.accept
    if rule.severity == "doubt" and faults and not accepted:
        message += f' If it is right, add "{rule.name}" to checks.accept.'
    severity = "warning" if accepted or rule.severity == "warning" else "error"
    return Check(
        key, table.file, rule.name, rule.expectation, rule.column, severity, not faults, len(faults), message
    )


def _reader_checks(key: str, table: Table) -> Iterator[Check]:
    for severity in ("error", "warning"):
        faults = [fault for fault in table.faults if fault.is_error == (severity == "error")]
        if faults or severity == "error":
            message = "\n".join(table.describe(faults))
            name = f"{table.layout}.readable"
            yield Check(key, table.file, name, "reader", "", severity, not faults, len(faults), message)


def _context(inputs: Inputs) -> Context:
    settings, tables = inputs.close.settings, inputs.tables

    def column(key: str, name: str) -> pd.Series:
        return tables[key].frame[name].dropna() if key in tables else pd.Series([], dtype=float)

    ages, seniorities = column("portfolio.mortality", "age"), column("portfolio.lapses", "seniority_years")
    reserves = column("portfolio.model_points", "euro_reserve").sum()
    years_left = (88 - column("portfolio.annuities", "age")).clip(lower=3)  # near enough for a check
    reserves += (years_left * column("portfolio.annuities", "annuity")).sum()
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
