"""A book that is rolled along a path, and then projected along the rest, has that path's own later flows."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from esgmodels import InputError
from esgmodels.alm.assets.indexation import IndexationLag
from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.assets.purchases import with_corporate_steps
from esgmodels.alm.book import Carried
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.projection import Projector
from esgmodels.alm.roll.holdings import with_more_cash
from esgmodels.alm.roll.year import roll
from esgmodels.alm.state import YEAR
from esgmodels.market.curve import Curve
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.scenario_set import from_year
from tests.alm.test_properties import (
    BREAKEVEN,
    GENERATOR,
    KINDS,
    WITH_SPREADS,
    random_book,
    with_every_class,
    with_every_term,
)
from tests.books import book, line, path, points
from tests.standalone import draw

# Guaranteed benefits are measured from each valuation date.
COMPARED = [
    name for name in YEAR.names if not name.startswith("guaranteed_") or name == "guaranteed_interest"
]
YEARS = 14


def ledger(company, scenario, lag):
    prepared = PreparedBook(company, Basis.of(scenario, lag), scenario.years)
    return Projector(prepared, scenario).project(ledger=True).ledger[0]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", KINDS)
def test_rolling_and_projecting_the_rest_gives_the_paths_own_flows(kind, seed):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    company = with_every_term(random_book(rng, kind), rng)
    lasting = np.r_[np.inf, company.model_points.term_years[1:]]
    company = replace(
        company, model_points=replace(company.model_points, term_years=lasting), other_assets=3.0
    )
    company = with_every_class(company, rng)[0] if seed else company
    generator, curve = WITH_SPREADS if seed % 2 else GENERATOR, Curve.flat(0.02)
    scenario = draw(generator, curve, BREAKEVEN, Sampling("plain", seed), range(1), YEARS, 31)
    lag = IndexationLag(0.25, generator.index_convexity(curve, YEARS, 31)) if seed > 3 else None
    whole, size = ledger(company, scenario, lag), company.market_value

    for k in range(1, 8):
        company, accounts, lag = roll(company, from_year(scenario, k - 1), lag)
        rest = ledger(company, from_year(scenario, k), lag)
        assert company.market_value == approx(whole["market_assets"][k], abs=1e-10 * size)
        for name in COMPARED:
            assert accounts[name] == approx(whole[name][k], abs=1e-9 * size), (k, name)
            assert rest[name][1:] == approx(whole[name][k + 1 :], abs=1e-9 * size), (k, name)


def test_lines_keep_their_issuers_and_purchases_take_the_stated_mix():
    bond = {"coupon": 0.02, "nominal": 500, "credit_quality_step": 1}
    company = book(
        line("corporate_bond", 500, maturity=1, issuer="Gone", **bond),
        line("corporate_bond", 500, maturity=6, issuer="Stays", covered=True, **bond),
        line("equity_type1", 100, issuer="Shares"),
    )
    company = replace(
        company, carried=Carried(purchases=with_corporate_steps(company.purchases, {2: 75, 3: 25}))
    )
    lines = roll(company, path([0.02] * 3)).book.assets
    bonds = lines.where(lines.is_bond)
    assert list(bonds.issuer) == ["Stays", "", ""] and bonds.covered[0] and "Shares" in lines.issuer
    assert (list(bonds.step), list(bonds.maturity)) == ([1, 2, 3], [5, 10, 10])
    assert bonds.market_value == approx([500, 0.75 * 520, 0.25 * 520]) and bonds.coupon == approx(0.02)


def test_own_funds_of_a_book_without_options_earn_the_one_year_rate():
    contracts = points(guaranteed_rate=0.01, profit_share=0, term_years=5)
    management = {"crediting": "contractual", "legal_financial_share_pct": 0, "legal_technical_share_pct": 0}
    company = book(
        line("government_bond", 1200, maturity=7, coupon=0.03, nominal=1200),
        model_points=contracts,
        management=management,
    )
    rolled, accounts, _ = roll(company, path([0.03] * 3))
    kept = with_more_cash(rolled, accounts["shareholder_flow"])
    owed = [1000 * 1.01**5 / 1.03**left for left in (5, 4)]
    assert kept.market_value - owed[1] == approx(1.03 * (1200 - owed[0]))
    assert kept.book_equity == approx(200 + 36 - 10)


def test_a_book_that_has_matured_says_so():
    with pytest.raises(InputError, match="Every contract has matured"):
        roll(book(line("cash", 1100), model_points=points(term_years=1)), path([0.02] * 3))
