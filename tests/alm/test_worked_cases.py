"""Small cases worked by hand, apart from the kernel."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from esgmodels.alm.assumptions import Behaviour, Expenses
from esgmodels.alm.book import Stress
from esgmodels.alm.projection import best_estimate
from tests.books import NO_LEGAL_MINIMUM, book, line, path, points, project


@pytest.mark.parametrize("crediting", ["contractual", "reserve", "reserve_and_margin"])
def test_two_years_of_one_model_point(crediting):
    """Cash earns 5% then 3%, against a ten-year rate of 3% then 6%: an excess, then a shortfall."""
    company = book(
        line("cash", 1100),
        model_points=points(guaranteed_rate=0.01, profit_share=0.9, euro_loading=0.005),
        q=0.02,
        w=0.05,
        management={"crediting": crediting, "minimum_margin_pct": 0.2, **NO_LEGAL_MINIMUM},
        expenses=Expenses(euro_pct=0.3),
        tax_rate=0.25,
    )
    years, _ = project(company, path([0.04, 0.03, 0.06, 0.06], one_year=[0.05, 0.03, 0.03, 0.03]))
    exits = 0.02 + 0.98 * 0.05

    stay = 1000 * (1 - exits)
    due = 0.05 * 0.9 - 0.005 - 0.01
    credited = 0.01 + due if crediting == "contractual" else 0.03
    reserve, ppb = stay * (1 + credited), stay * (0.01 + due - credited)
    result = 1100 * 0.05 - 1000 * 0.01 - stay * due - 3
    assert years[1]["euro_benefits"] == approx(1000 * exits * 1.01)
    assert (years[1]["euro_reserve"], years[1]["profit_sharing_reserve"]) == approx((reserve, ppb))
    assert (years[1]["tax"], years[1]["shareholder_flow"]) == approx((0.25 * result, 0.75 * result))

    stay, theirs = reserve * (1 - exits), (reserve + ppb) * 0.03
    due = theirs / reserve * 0.9 - 0.005 - 0.01
    margin = (
        theirs - reserve * 0.01 - stay * due - 0.002 * reserve if crediting == "reserve_and_margin" else 0
    )
    assert stay * due + ppb + margin < stay * 0.05  # even all of it does not reach the target
    assert years[2]["euro_reserve"] == approx(stay * (1.01 + due) + ppb + margin)
    assert years[2]["profit_sharing_reserve"] == approx(0)
    assert years[2]["result"] == approx(theirs + 100 * 0.03 - reserve * 0.013 - stay * due - margin)


def test_a_vintage_is_paid_within_eight_years_whatever_the_target():
    company = book(
        line("cash", 1120), profit_sharing_reserve=(40, 0, 0, 0, 0, 0, 0, 80), management=NO_LEGAL_MINIMUM
    )
    years, _ = project(company, path([0.0] * 13, one_year=[0, 0.01] + [0] * 11))
    assert years["bonus_credited"][1:12] == approx([40, 0, 0, 0, 0, 0, 0, 80, 0, 11.2, 0])
    assert years["profit_sharing_reserve"][[0, 1, 2, 8, 9, 10]] == approx([120, 80, 91.2, 11.2, 11.2, 0])


def test_a_shortfall_takes_the_oldest_vintage_first():
    company = book(line("cash", 1050), profit_sharing_reserve=(20, 0, 30), management=NO_LEGAL_MINIMUM)
    years, _ = project(company, path([0, 0.025] + [0] * 9, one_year=[0] * 11))
    assert years["reserve_released"][1:10] == approx([25, 0, 0, 0, 0, 0, 0, 25, 0])


@pytest.mark.parametrize(("rate", "reserve"), [(0.01, 10), (0.035, 30), (0.06, 10)])
def test_bond_gains_go_through_the_capitalisation_reserve(rate, reserve):
    bond = line("government_bond", 1100, maturity=5, coupon=0.03, nominal=1100)
    halves = {"target_weights_pct": {"government_bond": 50, "cash": 50}}
    years, _ = project(
        book(bond, capitalisation_reserve=reserve, management=halves), path([0.03, rate, rate])
    )
    value = sum(33 / (1 + rate) ** k for k in range(1, 5)) + 1100 / (1 + rate) ** 4
    sold = value - (value + 33) / 2
    gain = sold - 1100 * sold / value
    assert years[1]["capitalisation_reserve"] == approx(max(reserve + gain, 0))
    assert years[1]["financial_income"] == approx(33 + min(reserve + gain, 0))


def test_the_liquidity_risk_reserve_moves_by_a_third_and_is_capped():
    company = book(
        line("equity_type1", 1000),
        management={"dividend_yield_pct": 0, "target_weights_pct": {"equity_type1": 100}},
    )
    years, _ = project(company, path([0.0] * 6, equity=[1, 0.7, 0.7, 0.7, 1.5, 1.5]))
    # Shareholders pay each charge in, and that cash is invested at market value, so the loss stays at 300.
    assert years["liquidity_risk_reserve"][1:5] == approx([100, 200, 300, 0])
    assert years["financial_income"][1:4] == approx([-100, -100, -100])


def test_selling_equity_realises_its_gain_and_dividends_are_income():
    company = book(line("equity_type1", 1000, 800), line("cash", 1000), management={"dividend_yield_pct": 2})
    years, _ = project(company, path([0.0] * 3, equity=[1, 1.2, 1.2]))
    sold = 1176 - 2200 / 2
    assert years[1]["financial_income"] == approx(24 + sold * (1 - 800 / 1176))


@pytest.mark.parametrize(("expenses", "technical"), [(0.3, 0.9 * (10 - 3)), (1.4, 10 - 14)])
def test_the_legal_minimum_tops_up_the_reserve(expenses, technical):
    contracts = points(profit_share=0.5, euro_loading=0.01)
    company = book(
        line("cash", 1250),
        model_points=contracts,
        expenses=Expenses(euro_pct=expenses),
        management={"crediting": "contractual"},
    )
    years, _ = project(company, path([0.04] * 3))
    bonus = 1000 * (0.04 * 0.5 - 0.01)
    assert years[1]["profit_sharing_reserve"] == approx(0.85 * 40 + technical - (bonus + 10))


def test_debits_and_tax_losses_carry_forward():
    company = book(
        line("cash", 1000),
        model_points=points(profit_share=0),
        management={"crediting": "contractual"},
        tax_rate=0.25,
    )
    years, _ = project(company, path([0.0] * 4, one_year=[-0.01, 0.05, 0, 0]))
    assert years[2]["legal_top_up"] == approx(0.85 * (50 - 10))
    assert years["tax"][1:3] == approx([0, 0.25 * (50 - 34 - 10)])
    assert years[1]["shareholder_flow"] == approx(-10)


def test_the_guaranteed_bel_has_a_closed_form():
    g, exits, r, n, fee = 0.015, 0.01 + 0.99 * 0.06, 0.03, 25, 0.004
    company = book(
        line("cash", 1200),
        model_points=points(guaranteed_rate=g),
        q=0.01,
        w=0.06,
        expenses=Expenses(euro_pct=100 * fee),
    )
    _, totals = project(company, path([r] * (n + 1)))
    k = (1 - exits) * (1 + g) / (1 + r)
    assert totals["guaranteed_flows"] == approx(
        1000 * ((exits * (1 + g) + fee) / (1 + r) * (1 - k**n) / (1 - k) + k**n), rel=1e-13
    )


def test_the_unit_linked_bel_has_a_closed_form():
    company = book(
        line("cash", 10),
        model_points=points(euro_reserve=0, unit_linked_reserve=500, unit_linked_loading=0.01),
        w=0.1,
    )
    _, totals = project(company, path([0.03] * 21))
    k = 0.99 * 0.9
    assert best_estimate(totals) == approx(500 * (0.99 * 0.1 * (1 - k**20) / (1 - k) + k**20), rel=1e-13)


@pytest.mark.parametrize(
    ("gap", "extra"), [(-0.07, 0.3), (-0.05, 0.3), (-0.02, 0.075), (0, 0), (0.02, -0.025), (0.04, -0.05)]
)
def test_the_dynamic_law(gap, extra):
    company = book(
        line("cash", 1100), model_points=points(last_credited_rate=0.07 + gap), w=0.06, behaviour=Behaviour()
    )
    assert project(company, path([0.07] * 3))[0][1]["exit_rate"] == approx(0.06 + extra)


def test_inflation_drives_lapses_and_expenses():
    behaviour = Behaviour(dynamic_lapses="none", inflation_lapse_pct=[(0, 0), (10, 2)])
    inflation = np.array([-0.02, 0.08, 0.09, 0.31, 0])
    prices = np.cumprod(np.r_[1, 1 + inflation])
    company = book(
        line("cash", 1100),
        model_points=points(policies=10),
        behaviour=behaviour,
        expenses=Expenses(per_policy=2),
    )
    years, _ = project(company, path([0.0] * 6, prices=prices))
    assert years["exit_rate"][1:5] == approx([0, 0.2 * 0.03, 0.2 * 0.05, 0.02])
    assert years["euro_expenses"][1:4] == approx(20 * prices[1:4] * [1, 1, 0.994])

    shocked, _ = project(
        company, path([0.0] * 6, prices=prices), Stress(expense_factor=1.1, extra_expense_inflation=0.01)
    )
    assert shocked[2]["euro_expenses"] == approx(22 * 0.99 * 1.09)


@pytest.mark.parametrize(
    ("w", "stress", "exits"),
    [
        (0.1, Stress(lapse_factor=1.5), [1 - 0.98 * 0.85] * 2),
        (0.8, Stress(lapse_factor=1.5), [1, 0]),
        (0.6, Stress(lapse_factor=0.5, largest_lapse_fall=0.2), [1 - 0.98 * 0.6] * 2),
        (0.0, Stress(mortality_factor=1.15), [0.023, 0.023]),
        (0.0, Stress(extra_first_year_mortality=0.0015), [0.0215, 0.02]),
        (0.0, Stress(mortality_factor=1.15, model_points=np.array([False])), [0.02, 0.02]),
    ],
)
def test_life_shocks(w, stress, exits):
    assert project(book(line("cash", 1100), q=0.02, w=w), path([0.0] * 4), stress)[0]["exit_rate"][
        1:3
    ] == approx(exits)


def test_a_mass_lapse_is_paid_at_once_and_its_gains_fall_into_year_one():
    company = book(line("equity_type1", 1500, 1200), line("cash", 500), management={"dividend_yield_pct": 0})
    years, _ = project(company, path([0.0] * 3), Stress(mass_lapse=0.4))
    assert (years[0]["euro_benefits"], years[0]["euro_reserve"]) == approx((400, 600))
    assert years[1]["financial_income"] == approx(400 / 2000 * 300)


def test_the_horizon_shares_unrealised_gains():
    company = book(
        line("property", 1500, 1250),
        profit_sharing_reserve=(50,),
        management={"rental_yield_pct": 0},
        tax_rate=0.2,
    )
    years, _ = project(company, path([0.0, 0.0]))
    bonus = 0.85 * 1050 / 1250 * 250
    assert years[1]["euro_benefits"] == approx(1050 + bonus)
    assert years[1]["shareholder_flow"] == approx(200 + 0.8 * (250 - bonus))


@pytest.mark.parametrize(("prices", "repaid"), [([1, 1.05, 1.1, 1.1], 1100), ([1, 0.95, 0.9, 0.9], 1000)])
def test_an_indexed_bond_follows_prices_and_repays_at_least_par(prices, repaid):
    bond = line("indexed_bond", 1000, maturity=2, coupon=0.02, nominal=1000)
    company = book(bond, model_points=points(euro_reserve=0))
    years, _ = project(company, path([0.02] * 4, prices=prices))
    assert years[1]["financial_income"] == approx(20 * prices[1] + 1000 * (prices[1] - 1))
    assert years[1]["market_assets"] + years[1]["result"] == approx(
        1020 * prices[1] + max(1 - prices[1], 0) * 1000 / 1.02
    )

    held = book(replace(bond, maturity=np.ones(1)), model_points=points(euro_reserve=0))
    years, _ = project(held, path([0.02] * 3, prices=[1, *prices[2:]]))
    assert years[1]["financial_income"] == approx(20 * prices[2] + repaid - 1000)
