"""Solvency over a business plan: a full close at each year-end of each scenario."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results.result import CloseResult
from esgmodels.close.stages import Host, Stage, value, value_close
from esgmodels.config.close_file import Close
from esgmodels.config.outlook import Moves, PlanSettings
from esgmodels.errors import InputError
from esgmodels.io.tables.receipt import listed
from esgmodels.solvency.aggregation import MARKET
from esgmodels.studies.outlook.business import Business
from esgmodels.studies.outlook.next_close import Position, YearOn, a_year_on
from esgmodels.studies.outlook.paths import business_year, market_year, scenarios_of
from esgmodels.studies.study import Outlook, Study

_Job = tuple[Position, Moves, int, Business]
_Outcome = tuple[Position, dict[str, Any]] | InputError

_YEAR = Stage("plan_year", "Roll a year and close", "Rolling a year, and projecting every shock")
_FIGURES = ["assets", "bel", "risk_margin", "own_funds", "eligible_own_funds", "scr", "mcr", "solvency_ratio"]
_FIGURES += [
    "solvency_ratio_std_error",
    "mcr_ratio",
    "scr_operational",
    "adjustment_provisions",
    "adjustment_tax",
]
_FIGURES += ["book_equity", "leakage"]
_ACCOUNTS = (
    "premiums",
    "benefits",
    "expenses",
    "financial_income",
    "credited_rate",
    "tax",
    "profit",
    "dividends",
    "capital_raised",
)


def project_plan(close: Close) -> Outlook:
    """Value a close's plan in this process."""
    _check(close)
    return over_the_plan(value_close(close), Host())


def run(study: Study, close: Close) -> None:
    _check(close)
    study.add(over_the_plan(study.today(close), study.host))


def over_the_plan(today: CloseResult, host: Host) -> Outlook:
    """A scenario that cannot go on stops with its reason. Those that are alike so far are valued once."""
    start = Position.of(today)
    plan = start.snapshot.settings.plan
    scenarios = scenarios_of(plan)
    going = dict.fromkeys(scenarios, start)
    rows = {name: [_row(today)] for name in scenarios}
    stopped = []
    for year in range(1, plan.years + 1):
        host.heading = f"Year {year}"
        keys = {name: _until(scenarios[name], year) for name in going}
        jobs = {
            keys[name]: (
                position,
                scenarios[name],
                year,
                business_year(today.snapshot, scenarios[name], year),
            )
            for name, position in going.items()
        }
        closed = host.run(_YEAR, partial(_close_all, start.snapshot, list(jobs.values()), host))
        outcomes = dict(zip(jobs, closed, strict=True))
        going = {}
        for name, key in keys.items():
            if isinstance(outcome := outcomes[key], InputError):
                stopped.append(f"'{name}' stops in year {year}: {outcome}")
            else:
                going[name] = outcome[0]
                rows[name].append(outcome[1])
        host.announce(year, plan.years)
    records = [
        {"scenario": name, "year": year, **row} for name in rows for year, row in enumerate(rows[name])
    ]
    results = pd.DataFrame(records).rename_axis("position").reset_index()
    return Outlook({"plan_results": results}, [*_findings(results, plan), *stopped])


def _check(close: Close) -> None:
    scenarios_of(close.settings.plan)
    if close.settings.scenarios.file:
        raise InputError(
            "A plan needs scenarios at each later date, which scenarios.file cannot give. Unset it."
        )


def _until(moves: Moves, year: int) -> str:
    return repr([values if values is None else np.trim_zeros(values[:year], "b") for _, values in moves])


def _close_all(today: Snapshot, jobs: list[_Job], host: Host) -> list[_Outcome]:
    """A whole close to each worker keeps a few of them busiest. Many share each close instead."""
    if len(jobs) >= host.workers > 1:
        return list(host.map("Closing each scenario", _close_next, today, jobs))
    return [_close_next(today, job, host) for job in jobs]


def _close_next(today: Snapshot, job: _Job, host: Host | None = None) -> _Outcome:
    position, moves, year, business = job
    try:
        step = a_year_on(position, market_year(today, position.snapshot, moves, year), business)
        close = value(step.snapshot, host or Host())
    except InputError as error:
        return error
    return Position.of(close, step.equity), _row(close) | _accounts(step, business)


def _row(close: CloseResult) -> dict[str, Any]:
    snapshot, assessment = close.snapshot, close.assessment
    book, charges = snapshot.book, assessment.modules.charges
    uses_va = snapshot.settings.market.volatility_adjustment
    return {
        "valuation_date": snapshot.settings.valuation_date,
        "rules": snapshot.rules.name,
        **{name: assessment.figures[name] for name in _FIGURES},
        **assessment.solvency.eligible._asdict(),
        **{f"scr_{name}": charges[name].gross for name in ("market", "default", "life")},
        **{f"net_{name}": charges[name].net for name in (*MARKET, "lapse", "expense")},
        "euro_reserve": book.model_points.euro_reserve.sum(),
        "unit_linked_reserve": book.model_points.unit_linked_reserve.sum(),
        "profit_sharing_reserve": sum(book.profit_sharing_reserve),
        "ten_year_rate": float(snapshot.risk_free.basic.spot(10)),
        "volatility_adjustment": snapshot.risk_free.parameters["va"] if uses_va else np.nan,
        "symmetric_adjustment": snapshot.symmetric_adjustment,
        "validation_passed": close.validation.passed,
        "near_tie": bool(assessment.ties),
        **dict.fromkeys(_ACCOUNTS, np.nan),
    }


def _accounts(step: YearOn, business: Business) -> dict[str, float]:
    year = step.accounts
    flows = {
        kind: year[f"euro_{kind}"] + year[f"unit_linked_{kind}"]
        for kind in ("premiums", "benefits", "expenses")
    }
    flows["expenses"] += business.acquisition_costs
    return flows | {
        **{name: year[name] for name in ("financial_income", "credited_rate", "tax")},
        "profit": step.profit,
        "dividends": step.dividends,
        "capital_raised": business.capital_raised,
    }


def _findings(results: pd.DataFrame, plan: PlanSettings) -> Iterator[str]:
    limits = {"the SCR": ("solvency_ratio", 1.0), "the MCR": ("mcr_ratio", 1.0)}
    if plan.limit_pct is not None:
        limits = {f"your limit of {plan.limit_pct:g}%": ("solvency_ratio", plan.limit_pct / 100)} | limits
    for name, rows in results.groupby("scenario", sort=False):
        breaches = []
        for words, (column, limit) in limits.items():
            for first in rows[rows[column] < limit].head(1).itertuples():
                breaches.append(f"first under {words} in year {first.year} ({first.valuation_date})")
        ratio = rows.set_index("year")["solvency_ratio"]
        yield (
            f"{name[0].upper()}{name[1:]}: the ratio ends at {ratio.iloc[-1]:.1%}, and is lowest in year "
            f"{ratio.fillna(np.inf).idxmin()}, at {ratio.min():.1%}. It is "
            f"{', and '.join(breaches) or 'never under ' + ' or '.join(limits)}."
        )
    for changed in results[results["rules"] != results["rules"].iloc[0]].head(1).itertuples():
        yield f"Rule set {changed.rules} applies from year {changed.year}."
    for column, is_wrong, text in (
        ("validation_passed", False, "The scenarios fail validation at"),
        ("near_tie", True, "Two shocks nearly tie, so the ratio could jump, at"),
    ):
        if len(found := results[(results[column] == is_wrong) & (results["year"] > 0)]):
            yield f"{text}: {listed(f'{row.scenario} in year {row.year}' for row in found.itertuples())}."
    if not plan.scenarios:
        yield "The adverse scenarios are illustrative, and no supervisor's. Give [plan.scenarios.NAME]."
    if not plan.new_business:
        yield "No new business is sold, so the book runs off. Give it in [plan.new_business.PRODUCT]."
    if not (plan.payout_pct or plan.dividends):
        yield "All profits are kept. Give plan.payout_pct or plan.dividends."
