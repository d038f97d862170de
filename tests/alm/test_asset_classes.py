"""Floating bonds, funds, moving spreads and the indexation lag, on paths worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from esgmodels.alm.assets.funds import Exposures, Funds
from esgmodels.alm.assets.indexation import IndexationLag
from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.assumptions import Expenses
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.projection import Projector
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.generator.generator import Generator
from esgmodels.inflation.jarrow_yildirim import JarrowYildirim
from esgmodels.market.curve import Curve
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.spreads import Spreads
from esgmodels.scenarios.statistics import mean_of_paths
from tests.books import assets, book, line, path, project
from tests.standalone import draw


def test_a_floating_bond_pays_last_years_one_year_rate_and_stays_at_par():
    bond = line("floating_bond", 1000, maturity=3, coupon=0, nominal=1000)
    years, _ = project(book(bond), path([0.02, 0.05, 0.01, 0.03], one_year=[0.02, 0.04, 0.01, 0.03]))
    assert years["coupons"][1] == approx(20)
    assert years["coupons"][2] == approx(0.04 * 1020)  # the first coupon bought more
    assert years["investment_gain"] == approx(0, abs=1e-9)
    assert years["market_assets"][1:3] == approx(years["book_assets"][1:3])


def test_a_floating_bonds_margin_is_an_annuity_and_its_spread_duration_a_fixed_bonds():
    annuity = (1 - 1.03**-5) / 0.03
    bond = line(
        "floating_bond", 1000 + 10 * annuity, maturity=5, coupon=0.01, nominal=1000, reference_rate=0.03
    )
    assert bond.risk_free_prices(Curve.flat(0.03), Curve.flat(0)) == approx(1 + 0.01 * annuity)
    assert bond.modified_duration == approx(
        line("corporate_bond", 1000 + 10 * annuity, maturity=5, coupon=0.04, nominal=1000).modified_duration
    )
    years, _ = project(book(bond), path([0.03] * 4))
    assert years["coupons"][1] == approx(40)


def test_a_fund_earns_its_mix_and_books_only_what_it_distributes():
    holdings = assets(
        line("equity_type1", 0.3),
        line("corporate_bond", 0.5, maturity=4, coupon=0, nominal=0.55),
        line("cash", 0.2),
    )
    held = Exposures(
        line("fund", 1000, coupon=0.01, fund=0), Funds(holdings, np.zeros(3, int), ("f",), ("file",))
    )
    company = book(held.assets, management={"target_weights_pct": {"fund": 100}}).with_assets(
        held, Curve.flat(0.02)
    )
    years, _ = project(company, path([0.02, 0.03, 0.03], equity=[1, 1.1, 1.1]))
    value = 1000 * (0.3 * 1.1 + 0.5 * 1.02**4 / 1.03**3 + 0.2 * 1.02)
    assert years["investment_gain"][1] == approx(value - 1020)
    assert years["financial_income"][1] == years["dividends"][1] == approx(0.01 * value)


def test_a_wider_spread_takes_market_value_at_once_and_income_when_the_flow_is_due():
    bond = line("corporate_bond", 1000, maturity=2, coupon=0, nominal=1000, credit_quality_step=2)
    survival, discount = np.ones((1, 4, 4)), np.ones((1, 4, 4, 31))
    discount[0, 2, 1, 1:] = 0.9  # in year 1, a tenth is expected to be lost in the next
    survival[0, 2, 2:] = 0.9
    years, _ = project(book(bond), replace(path([0.0] * 4), spreads=Spreads(survival, discount)))
    assert years["investment_gain"][1:] == approx([-100, 0, 0], abs=1e-9)
    assert years["credit_result"][1:] == approx([0, -100, 0], abs=1e-9)
    assert years["financial_income"][1:3] == approx([0, -100], abs=1e-9)


def test_the_lag_leaves_a_quarter_of_a_jump_in_prices_to_the_next_year():
    lagged = IndexationLag(0.25).apply(path([0.0] * 4, prices=[1, 1.08, 1.08, 1.08]))
    assert lagged.price_index[0] == approx([1, 1.06, 1.08, 1.08])
    assert lagged.real_zero_coupon[0, 1, 1:4] == approx(1.08 / 1.06)  # known already, so priced at once


def test_the_lag_moves_indexed_bonds_and_no_expense():
    bond = line("indexed_bond", 1000, maturity=3, coupon=0, nominal=1000)
    company = book(bond, w=0.1, expenses=Expenses(euro_pct=1, benefit_pct=1))
    market = path([0.0] * 4, prices=[1, 1.08, 1.08, 1.08])
    basis = Basis(Curve.flat(0.0), Curve.flat(0.0), np.zeros(31), IndexationLag(0.25))
    lagged = Projector(PreparedBook(company, basis, 3), market).project(ledger=True).ledger[0]
    assert lagged["indexation"][1] == approx(60)
    assert lagged["euro_expenses"][1] == approx(project(company, market)[0]["euro_expenses"][1])


@pytest.mark.parametrize("corrected", [True, False])
def test_a_lagged_payment_is_a_martingale_only_with_its_convexity(corrected):
    curve, count = Curve.flat(0.02), 16_384
    generator = Generator(
        HullWhite(0.03, 0.02), JarrowYildirim(0.1, 0.005, 0.01, 0.5), (BlackScholes((0.2,)),)
    )
    scenarios = draw(generator, curve, curve, Sampling(), range(count), 15, 15)
    lagged = IndexationLag(1.0, generator.index_convexity(curve, 15, 15) if corrected else None).apply(
        scenarios
    )
    paid = mean_of_paths(lagged.deflator[:, 15] * lagged.price_index[:, 15], np.arange(count) % 8)
    assert (abs(paid.value - lagged.real_zero_coupon[0, 0, 15]) < 4 * paid.std_error) == corrected
