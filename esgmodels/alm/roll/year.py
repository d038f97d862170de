"""One year of the projection, whose end is read back as an ordinary book.

Projecting that book along the rest of the path gives the flows that the first would have had.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esgmodels.alm.assets.indexation import IndexationLag
from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.assumptions import RESERVE_YEARS, Expenses, Management
from esgmodels.alm.book import Book, Carried
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.projection import Projector
from esgmodels.alm.roll.bonds import bonds_a_year_on
from esgmodels.alm.roll.holdings import holdings_a_year_on
from esgmodels.alm.state import Policies, Record
from esgmodels.errors import InputError
from esgmodels.scenarios.scenario_set import ScenarioSet, from_year


class Rolled(NamedTuple):
    book: Book  # once shareholders have taken the year's result, or paid its loss
    accounts: Record  # the year's
    lag: IndexationLag | None


def roll(book: Book, path: ScenarioSet, lag: IndexationLag | None = None) -> Rolled:
    """Along the first year of one path."""
    path = from_year(path, 0, 1)
    prepared = PreparedBook(book, Basis.of(path, lag), 1)
    projector = Projector(prepared, path)
    projection = projector.project(ledger=True, winds_up=False)
    company = projection.company
    balances = company.balances[0]

    prices = float(path.price_index[0, 1])
    lag = lag and lag.a_year_on(prices - 1)
    bonds, schedules = bonds_a_year_on(
        prepared, projector.for_bonds, company.portfolio, Basis.of(from_year(path, 1), lag)
    )
    carried = Carried(
        float(balances["tax_losses"]),
        float(balances["profit_sharing_debit"]),
        float(balances["impairment"]),
        (*book.carried.inflation[-1:], prices - 1),
        schedules,
        book.purchases,
    )
    rolled = replace(
        book,
        model_points=_points(prepared, company.policies),
        assets=bonds.joined(holdings_a_year_on(prepared, company)),
        profit_sharing_reserve=tuple(company.vintages[2 : 2 + RESERVE_YEARS].tolist()),
        capitalisation_reserve=float(balances["capitalisation_reserve"]),
        liquidity_risk_reserve=float(balances["liquidity_risk_reserve"]),
        other_assets=0.0,
        other_liabilities=0.0,
        overdue_receivables=0.0,
        management=_management(prepared),
        expenses=_expenses(prepared, prices),
        carried=carried,
    )
    return Rolled(rolled, projection.ledger[0, 1], lag)


def _points(prepared: PreparedBook, policies: Policies) -> ModelPoints:
    points = prepared.book.model_points
    pays = (points.premium > 0) & (points.premium_years > 1)
    aged = replace(
        points,
        policies=policies.number.copy(),
        age=points.age + 1,
        seniority=points.seniority + 1,
        euro_reserve=policies.euro.copy(),
        unit_linked_reserve=policies.unit_linked.copy(),
        guarantee_years=np.maximum(points.guarantee_years - 1, 0),
        term_years=points.term_years - 1,
        last_credited_rate=policies.credited_rate.copy(),
        earlier_credited_rate=points.last_credited_rate,
        premium=pays * points.premium * policies.number / np.where(pays, points.policies, 1.0),
        premium_years=np.maximum(points.premium_years - 1, 0),
        expense_split=points.euro_part,
        expected_policies=prepared.unrolled.expected_policies[1],
    )
    if not np.any(aged.term_years > 0):
        raise InputError("Every contract has matured, so no book is left to value.")
    return aged.where(aged.term_years > 0)


def _management(prepared: PreparedBook) -> Management:
    """The target weights are written out, since those of the first date hold."""
    management = prepared.book.management
    targets = management.target_weights_pct
    if targets is None:
        weights = dict(zip(prepared.positions, (100 * prepared.strategy.weights[1]).tolist(), strict=True))
        targets = {**weights, "cash": 100 - sum(weights.values())}
    later = {name: (pct[1:] or pct) if isinstance(pct, list) else pct for name, pct in targets.items()}
    return management.model_copy(update={"target_weights_pct": later})


def _expenses(prepared: PreparedBook, prices: float) -> Expenses:
    """In the money of the new date."""
    expenses = prepared.book.expenses
    indexed = ["per_policy", *["euro_pct", "unit_linked_pct"] * (expenses.index_rates is not False)]
    before, after = prepared.unrolled.expected_policies.sum(axis=1)
    fixed = expenses.fixed * prices * after / (before or 1.0)
    return expenses.model_copy(
        update={name: getattr(expenses, name) * prices for name in indexed} | {"fixed": fixed}
    )
