"""Small books and hand-made paths."""

from dataclasses import replace

import numpy as np

from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.assets.lines import Assets
from esgmodels.alm.assumptions import Behaviour, Management
from esgmodels.alm.book import Book
from esgmodels.alm.liabilities.decrements import LapseBand, Lapses, LifeTable, Mortality
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.projection import Projector
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import ScenarioSet

NO_NUMBERS = ("female", "birth_year", "product", "is_annuity", "gross_guarantee")
NO_LEGAL_MINIMUM = {"legal_financial_share_pct": 0, "legal_technical_share_pct": 0}


def line(asset_class, value, book_value=None, **more):
    given = {"spread_exempt": asset_class in ("government_bond", "indexed_bond")}
    given |= {"book_value": value if book_value is None else book_value} | more
    columns = {
        name: np.array([v], dtype=float if np.array(v).dtype.kind == "i" and name != "fund" else None)
        for name, v in given.items()
    }
    return Assets.of(np.array([asset_class]), np.array([value], dtype=float), **columns)


def assets(first, *others):
    return replace(first.joined(*others), id=np.arange(1 + len(others)).astype(str))


def points(**columns):
    values = {"policies": 1, "age": 50, "euro_reserve": 1000, "profit_share": 1} | columns
    kept = {"female": False, "birth_year": 1975} | {
        name: values.pop(name) for name in NO_NUMBERS if name in values
    }
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.array(value, dtype=float)) for value in values.values()))
    size = arrays[0].size
    return ModelPoints.of(
        id=np.arange(size).astype(str),
        **{name: np.resize(value, size) for name, value in kept.items()},
        **dict(zip(values, map(np.array, arrays), strict=True)),
    )


def book(*lines, model_points=None, q=0.0, w=0.0, p=0.0, management=None, **more):
    """Flat decrements, and no dynamic lapses unless asked for."""
    table = LifeTable(np.arange(121.0), np.full(121, q))
    return Book(
        model_points or points(),
        assets(*lines),
        Mortality.period(table, table),
        Lapses({"": [LapseBand(np.zeros(1), np.array([w]), 0.0, np.array([p]))]}),
        management=Management(**management or {}),
        **{"behaviour": Behaviour(dynamic_lapses="none")} | more,
    )


def path(rates, one_year=None, equity=None, prices=None):
    """Each year's curve is flat at its rate, but for the one-year rate. Prices are expected to stay."""
    rates = np.array(rates, dtype=float)
    bonds = (1 + rates[:, None]) ** -np.arange(31.0)
    bonds[:, 1] = 1 / (1 + (rates if one_year is None else np.array(one_year)))
    deflator = np.cumprod(np.r_[1, bonds[:-1, 1]])
    stocks = (1 / deflator if equity is None else np.array(equity, dtype=float))[None]
    index = np.array(np.ones(rates.size) if prices is None else prices, dtype=float)[None]
    return ScenarioSet(
        deflator[None],
        bonds[None],
        index,
        bonds[None],
        np.zeros_like(bonds),
        {"equity": stocks, "property": stocks},
    )


def project(of, scenario, stress=None):
    """The ledger by year, and the present values."""
    basis = Basis(Curve.from_discounts(scenario.zero_coupon[0, 0, 1:]), Curve.flat(0.0), np.zeros(40))
    result = Projector(PreparedBook(of, basis, scenario.years), scenario).project(stress, ledger=True)
    return result.ledger[0], result.totals[0]
