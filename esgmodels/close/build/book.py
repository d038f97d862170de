"""From checked tables to the savings book."""

from collections.abc import Iterator

from esgmodels.alm.assets.funds import Funds
from esgmodels.alm.book import Book
from esgmodels.close.build import decrements
from esgmodels.close.build.accounts import doubtful_balances, reconciled
from esgmodels.close.build.assets import build_assets, with_unit_linked_mix
from esgmodels.close.build.contracts import annuity_controls, contracts
from esgmodels.config.inputs import Inputs
from esgmodels.config.settings import SolvencySettings
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.notes import Note, warning


def build_book(inputs: Inputs, curve: Curve) -> tuple[Book, Funds, list[Note]]:
    """`curve` is that on which the assets' market values were struck."""
    settings = inputs.close.settings
    tables = inputs.tables
    held, linked, asset_notes = build_assets(inputs, curve)
    mortality = decrements.mortality(tables["portfolio.mortality"])
    points = contracts(inputs, mortality)
    book = Book(
        model_points=points,
        assets=held.assets,
        mortality=mortality,
        lapses=decrements.lapses(tables.get("portfolio.lapses"), points.savings),
        profit_sharing_reserve=tuple(settings.portfolio.profit_sharing_reserve),
        capitalisation_reserve=settings.portfolio.capitalisation_reserve,
        liquidity_risk_reserve=settings.portfolio.liquidity_risk_reserve,
        other_assets=settings.accounts.other_assets,
        other_liabilities=settings.accounts.other_liabilities,
        overdue_receivables=settings.accounts.overdue_receivables,
        management=settings.management,
        behaviour=settings.behaviour,
        expenses=settings.expenses,
        tax_rate=settings.solvency.tax_rate_pct / 100,
        mid_year=settings.projection.timing == "mid_year",
        index_yields={name: index.yield_pct / 100 for name, index in settings.scenarios.indices.items()},
    )
    controls = list(annuity_controls(inputs, points, book.market_value))
    book, notes = reconciled(book, settings.accounts)
    book, linked_notes = with_unit_linked_mix(book, linked)
    notes += [*linked_notes, *controls, *_conventions(book, settings.solvency)]
    return (
        book,
        held.funds,
        [
            *notes,
            *decrements.decrement_notes(book),
            *asset_notes,
            *doubtful_balances(book, settings.solvency),
        ],
    )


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
