"""The lines of equity, property, funds and cash a year on. Each keeps its share of its pool."""

from dataclasses import replace

import numpy as np

from esgmodels.alm.assets.lines import INDEX_CLASSES, Assets
from esgmodels.alm.book import Book
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.state import FIRST_HOLDING, Company
from esgmodels.arrays import Floats


def holdings_a_year_on(prepared: PreparedBook, company: Company) -> Assets:
    assets, portfolio = prepared.book.assets, company.portfolio
    parts = []
    for position, name in enumerate(prepared.positions[FIRST_HOLDING:], FIRST_HOLDING):
        lines = assets.where(assets.holding == name)
        if not len(lines) and portfolio.market_value[position]:
            kind, index = (name, "") if name in INDEX_CLASSES else ("equity_type1", name)
            lines = Assets.of(np.array([kind]), np.ones(1), id="bought", index=index, diversified=True)
        parts.append(_worth(lines, portfolio.market_value[position], portfolio.book_value[position]))
    return Assets.joined(*parts, _cash(assets, float(company.balances[0]["cash"])))


def with_more_cash(book: Book, amount: float) -> Book:
    """From shareholders, so it adds to book equity."""
    assets = book.assets
    is_cash = assets.is_in("cash")
    cash = _cash(assets, assets.market_value[is_cash].sum() + amount)
    return replace(book, assets=assets.where(~is_cash).joined(cash))


def _cash(assets: Assets, total: float) -> Assets:
    """At the same banks. Overdrafts, derivatives and receivables have been settled against it."""
    banks = assets.where(assets.is_in("cash"))
    if np.any(banks.market_value > 0):
        banks = banks.where(banks.market_value > 0)
    elif not len(banks):
        banks = Assets.of(np.array(["cash"]), np.ones(1), id="cash")
    values = total * _shares(banks.market_value)
    return replace(banks, market_value=values, book_value=values)


def _worth(lines: Assets, market_value: float, book_value: float) -> Assets:
    by_cost = lines.book_value if lines.book_value.any() else lines.market_value
    return replace(
        lines,
        market_value=market_value * _shares(lines.market_value),
        book_value=book_value * _shares(by_cost),
    )


def _shares(values: Floats) -> Floats:
    return values / values.sum() if values.sum() else np.ones(values.size) / max(values.size, 1)
