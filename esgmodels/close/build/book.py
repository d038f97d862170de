"""From checked tables to the savings book."""

from datetime import date

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import Assets
from esgmodels.alm.book import Book
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.arrays import Floats, Ints
from esgmodels.close.build import decrements
from esgmodels.close.build.accounts import doubtful_balances, reconciled
from esgmodels.close.build.sovereigns import sovereign_notes, sovereigns
from esgmodels.config.inputs import Inputs
from esgmodels.io.tables.layouts import DAYS_A_YEAR
from esgmodels.io.tables.table import Table
from esgmodels.notes import Note


def build_book(inputs: Inputs) -> tuple[Book, list[Note]]:
    settings = inputs.close.settings
    tables = inputs.tables
    public = sovereigns(tables["portfolio.assets"], settings.market.currency, settings.valuation_date)
    points = _model_points(tables["portfolio.model_points"], settings.valuation_date)
    book = Book(
        model_points=points,
        assets=_assets(tables["portfolio.assets"], settings.market.currency, public),
        mortality=decrements.mortality(tables["portfolio.mortality"]),
        lapses=decrements.lapses(tables["portfolio.lapses"], points),
        profit_sharing_reserve=tuple(settings.portfolio.profit_sharing_reserve),
        capitalisation_reserve=settings.portfolio.capitalisation_reserve,
        liquidity_risk_reserve=settings.portfolio.liquidity_risk_reserve,
        other_assets=settings.accounts.other_assets,
        other_liabilities=settings.accounts.other_liabilities,
        management=settings.management,
        behaviour=settings.behaviour,
        expenses=settings.expenses,
        tax_rate=settings.solvency.tax_rate_pct / 100,
        index_yields={name: index.yield_pct / 100 for name, index in settings.scenarios.indices.items()},
    )
    book, notes = reconciled(book, settings.accounts)
    return book, [
        *notes,
        *decrements.decrement_notes(book),
        *sovereign_notes(public),
        *doubtful_balances(book, settings.solvency),
    ]


def _model_points(table: Table, day: date) -> ModelPoints:
    return ModelPoints(
        id=table.texts("id"),
        policies=table.numbers("policies"),
        female=table.texts("sex") == "F",
        age=table.numbers("age"),
        seniority=table.numbers("seniority_years"),
        euro_reserve=table.numbers("euro_reserve"),
        unit_linked_reserve=table.numbers("unit_linked_reserve"),
        guaranteed_rate=table.numbers("guaranteed_rate_pct"),
        profit_share=table.numbers("profit_share_pct"),
        euro_loading=table.numbers("euro_loading_pct"),
        unit_linked_loading=table.numbers("unit_linked_loading_pct"),
        last_credited_rate=table.numbers("last_credited_rate_pct"),
        product=table.texts("product"),
        birth_year=_birth_years(table.numbers("age", 0.0), day),
    )


def _birth_years(ages: Floats, day: date) -> Ints:
    """A whole age is a difference of years. Any other is exact, and gives the day of birth."""
    born = np.datetime64(day) - np.round(ages * DAYS_A_YEAR).astype("timedelta64[D]")
    return np.where(ages % 1 == 0, day.year - ages, born.astype("datetime64[Y]").astype(int) + 1970).astype(
        np.int64
    )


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
