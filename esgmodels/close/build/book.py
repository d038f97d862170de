"""From checked tables to the savings book."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import Assets
from esgmodels.alm.book import Book
from esgmodels.close.build import decrements
from esgmodels.close.build.accounts import doubtful_balances, reconciled
from esgmodels.close.build.contracts import annuity_controls, contracts
from esgmodels.close.build.sovereigns import sovereign_notes, sovereigns
from esgmodels.config.inputs import Inputs
from esgmodels.config.settings import SolvencySettings
from esgmodels.errors import InputError
from esgmodels.io.tables.table import Table
from esgmodels.notes import Note, warning


def build_book(inputs: Inputs) -> tuple[Book, list[Note]]:
    settings = inputs.close.settings
    tables = inputs.tables
    public = sovereigns(tables["portfolio.assets"], settings.market.currency, settings.valuation_date)
    mortality = decrements.mortality(tables["portfolio.mortality"])
    points = contracts(inputs, mortality)
    book = Book(
        model_points=points,
        assets=_assets(tables["portfolio.assets"], settings.market.currency, public),
        mortality=mortality,
        lapses=decrements.lapses(tables.get("portfolio.lapses"), points.savings),
        profit_sharing_reserve=tuple(settings.portfolio.profit_sharing_reserve),
        capitalisation_reserve=settings.portfolio.capitalisation_reserve,
        liquidity_risk_reserve=settings.portfolio.liquidity_risk_reserve,
        other_assets=settings.accounts.other_assets,
        other_liabilities=settings.accounts.other_liabilities,
        management=settings.management,
        behaviour=settings.behaviour,
        expenses=settings.expenses,
        tax_rate=settings.solvency.tax_rate_pct / 100,
        mid_year=settings.projection.timing == "mid_year",
        index_yields={name: index.yield_pct / 100 for name, index in settings.scenarios.indices.items()},
    )
    controls = list(annuity_controls(inputs, points, book.market_value))
    book, notes = reconciled(book, settings.accounts)
    notes += [*controls, *_conventions(book, settings.solvency)]
    return book, [
        *notes,
        *decrements.decrement_notes(book),
        *sovereign_notes(public),
        *doubtful_balances(book, settings.solvency),
    ]


def _conventions(book: Book, solvency: SolvencySettings) -> Iterator[Note]:
    expenses, points = book.expenses, book.model_points
    if expenses.index_rates is None and (expenses.euro_pct or expenses.unit_linked_pct):
        yield warning(
            "expenses_indexed",
            "expenses.index_rates is not given, so it is true: rates on reserves also follow prices, which "
            "counts inflation twice. Set it to false, or to true to keep this.",
        )
    if points.premium @ points.premium_euro > 0 and not solvency.earned_premiums:
        text = "The book has future premiums. Give solvency.earned_premiums, which operational risk needs."
        yield warning("no_earned_premiums", text)
    if expenses.fixed and not points.policies.sum():
        raise InputError("expenses.fixed runs off with the policies, and the book has none.")


def _assets(table: Table, reporting_currency: str, public: pd.DataFrame) -> Assets:
    asset_class = table.texts("asset_class")
    currency = public["currency"].to_numpy(str)
    return Assets(
        id=table.texts("id"),
        asset_class=asset_class,
        issuer=table.texts("issuer"),
        credit_quality_step=table.numbers("credit_quality_step"),
        maturity=table.numbers("maturity_years"),
        coupon=table.numbers("coupon_pct"),
        nominal=table.numbers("nominal"),
        book_value=table.numbers("book_value"),
        market_value=table.numbers("market_value"),
        index_ratio=np.where(asset_class == "indexed_bond", table.numbers("index_ratio", 1.0), 1.0),
        index=np.strings.lower(table.texts("index")),
        currency=np.where(currency == reporting_currency.upper(), "", currency),
        state=public["state"].to_numpy(str),
        spread_exempt=public["exempt"].to_numpy(bool),
        strategic=table.numbers("strategic") == 1,
        covered=table.numbers("covered") == 1,
    )
