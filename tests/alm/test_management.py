"""Expenses and the insurer's own crediting over two years, worked apart from the kernel."""

import numpy as np
import pytest
from pytest import approx

from esgmodels.alm.assumptions import Behaviour, Expenses
from esgmodels.alm.book import Stress
from tests.alm.test_contracts import PLAIN, years_of
from tests.books import NO_LEGAL_MINIMUM, book, line, path, points, project

RISING_PRICES = path([0.04] * 4, prices=[1, 1.1, 1.21, 1.3])
SHOCK = Stress(expense_factor=1.1, extra_expense_inflation=0.01)


@pytest.mark.parametrize(("indexed", "index"), [(None, 1.1), (True, 1.1), (False, 1)])
def test_rates_on_reserves_follow_prices_or_not(indexed, index):
    expenses = Expenses(euro_pct=0.3, per_policy=2, index_rates=indexed)
    t = np.array([1, 2])
    central, shocked = (
        years_of(stress, RISING_PRICES, expenses=expenses)["euro_expenses"][1:3] for stress in (None, SHOCK)
    )
    assert central == approx(3 * index**t + 2 * 1.1**t)
    assert shocked == approx(1.1 * central * (1.11 / 1.1) ** t)


def test_expenses_on_benefits_and_on_assets():
    expenses = Expenses(benefit_pct=2, investment_pct=0.1)
    years = years_of(None, RISING_PRICES, contract={"term_years": 2}, w=0.1, expenses=expenses)
    assert years["euro_expenses"][1:3] == approx([2 + 1, 18 + 0.9])
    assert years["financial_income"][1:3] == approx([39, 35.1]) and years["result"][1:3] == approx([37, 17.1])


@pytest.mark.parametrize(
    "stress", [None, Stress(mass_lapse=0.4), Stress(lapse_factor=1.5, mortality_factor=2)]
)
def test_no_shock_sheds_fixed_costs(stress):
    contract = {"policies": [3, 1], "term_years": [np.inf, 1], "unit_linked_reserve": [1000, 0]}
    years = years_of(
        stress, RISING_PRICES, contract=contract, q=0.1, w=0.2, p=0.3, expenses=Expenses(fixed=8)
    )
    assert years["euro_expenses"][1:3] == approx([1.1 * 5, 1.21 * 3 * 0.72])
    assert years["unit_linked_expenses"][1:3] == approx([1.1 * 3, 1.21 * 3 * 0.72])


@pytest.mark.parametrize(
    ("rule", "rates"),
    [
        ({"spread_pct": -0.5}, [0.045, 0.005]),
        ({"ten_year_pct": 50, "one_year_pct": 25}, [0.03, 0.0075]),
        ({"ten_year_pct": 50, "last_credited_pct": 50}, [0.035, 0.0225]),
        ({"largest_change_pct": 0.5}, [0.025, 0.02]),
        ({"largest_change_pct": 0.5, "floor_pct": 2.8}, [0.028, 0.028]),
    ],
)
def test_the_target_rate(rule, rates):
    company = book(
        line("cash", 1200),
        model_points=points(last_credited_rate=0.02),
        profit_sharing_reserve=(200,),
        management={"target_rate": rule, **NO_LEGAL_MINIMUM},
    )
    years, _ = project(company, path([0.03, 0.05, 0.01, 0.01], one_year=[0.03, 0.02, 0.01, 0.01]))
    assert years["credited_rate"][1:3] == approx(rates)


def test_policyholders_expect_a_rate_of_their_own():
    """The midpoint law adds 7.5 points of lapses for each point of gap beyond the first."""
    behaviour = Behaviour(expected_rate={"one_year_pct": 50, "last_credited_pct": 50, "spread_pct": 1})
    market = path([0.09] * 4, one_year=[0.06, 0.02, 0, 0])
    years = years_of(None, market, contract={"last_credited_rate": 0.03}, behaviour=behaviour)
    assert years["exit_rate"][1:3] == approx([7.5 * (0.055 - 0.03 - 0.01), 7.5 * (0.035 - 0 - 0.01)])


def test_leavers_get_a_share_of_last_years_rate_and_it_counts_towards_the_minimum():
    contract = {"last_credited_rate": 0.03, "guaranteed_rate": 0.01}
    years = years_of(
        contract=contract, w=0.1, management={"leavers_share_pct": 80, "legal_financial_share_pct": 85}
    )
    assert years["euro_benefits"][1:3] == approx([102.4, 90.9 * 1.01])
    assert (years[1]["guaranteed_flows"], years[1]["legal_top_up"]) == approx((101, 34 - 10 - 1.4))


@pytest.mark.parametrize(
    ("rule", "rates", "left"), [("on_top", [0.05, 0.02 + 5 / 1050], 0), ("replaces", [0.03, 0.02], 25)]
)
def test_an_expiring_vintage_comes_on_top_or_replaces(rule, rates, left):
    company = book(
        line("cash", 1035),
        profit_sharing_reserve=(30, 5, 0, 0, 0, 0, 0, 0),
        management={"expiring_reserve": rule, **PLAIN},
    )
    reserve = 1000 * (1 + rates[0])
    earned = [20 / 1035, 0.02 * reserve / (reserve + 5 + 20 * (rule == "replaces")), 0, 0]
    years, _ = project(company, path([0] * 4, one_year=earned))
    assert years["credited_rate"][1:3] == approx(rates)
    assert years[2]["profit_sharing_reserve"] == approx(left)


@pytest.mark.parametrize(("largest", "first", "second"), [(0, 0, 0), (10, 20, 18), (100, 25, 30.9)])
def test_gains_are_realised_after_the_reserve_is_spent(largest, first, second):
    company = book(
        line("equity_type1", 1205, 1005),
        profit_sharing_reserve=(5,),
        management={"realise_gains_pct": largest, "dividend_yield_pct": 0, **NO_LEGAL_MINIMUM},
    )
    years, _ = project(company, path([0.03] * 4, equity=[1] * 4))
    assert years["realised_gains"][1:3] == approx([first, second]) and years["result"][1:3] == approx(
        0, abs=1e-10
    )
    assert years[2]["euro_reserve"] == approx(1005 + first + second)


def test_impairment_comes_before_the_liquidity_reserve_and_is_reversed():
    management = {"impairment": True, "dividend_yield_pct": 0, **PLAIN}
    company = book(line("equity_type1", 1000), model_points=points(profit_share=0), management=management)
    years, _ = project(company, path([0] * 4, equity=[1, 0.7, 0.88, 0.88]))
    assert (
        years[1]["impairment"],
        years[1]["liquidity_risk_reserve"],
        years[1]["financial_income"],
    ) == approx((300, 0, -300))
    # The 300 that shareholders paid in buys more equity in year 2, at cost 1,300 in all.
    assert (
        years[2]["impairment"],
        years[2]["liquidity_risk_reserve"],
        years[2]["financial_income"],
    ) == approx((0, 40, 260))


def test_levies_fall_on_positive_interest_of_those_who_stay():
    contract = {
        "guaranteed_rate": [0.01, 0],
        "profit_share": [0.75, 0],
        "gross_guarantee": [False, True],
        "euro_loading": [0, 0.01],
    }
    years = years_of(contract=contract, w=0.1, management={"social_levy_pct": 17.2})
    reserve, guaranteed = 900 * (1 + 0.828 * 0.03), 900 * (1 + 0.828 * 0.01)
    assert years["social_levies"][1:3] == approx([0.172 * 27, 0.172 * 0.03 * 0.9 * reserve])
    assert years[1]["euro_reserve"] == approx(reserve + 891)
    assert years[2]["guaranteed_flows"] == approx(guaranteed * (0.101 + 0.9 * 0.00172) + 89.1 * 0.99)


def test_charges_and_commissions_reach_the_legal_minimum():
    contract = {"exit_charge": 0.05, "premium": 100, "premium_loading": 0.03, "commission": 0.002}
    legal = {"legal_financial_share_pct": 85, "legal_technical_share_pct": 90}
    years = years_of(
        contract=contract, w=0.1, management=legal, expenses=Expenses(benefit_pct=1, investment_pct=0.1)
    )
    assert years[1]["legal_top_up"] == approx(0.85 * 39 + 0.9 * (5 + 3 - 2 - 0.95))


def test_financial_income_is_split_by_its_source():
    price = 50 / 1.03 + 50 / 1.03**2 + 1050 / 1.03**3
    lines = (
        line("government_bond", price, maturity=3, coupon=0.05, nominal=1000),
        line("equity_type1", 100),
        line("property", 200),
    )
    company = book(*lines, line("cash", 50), management={"rental_yield_pct": 3})
    years, _ = project(company, path([0.03] * 4))
    parts = [years[1][name] for name in ("coupons", "amortisation", "dividends", "rents", "cash_interest")]
    assert parts == approx([50, 0.03 * price - 50, 2.06, 6.18, 1.5])
    assert years[1]["financial_income"] == approx(sum(parts) + years[1]["realised_gains"])
