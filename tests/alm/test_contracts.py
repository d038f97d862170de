"""Each term of a contract over two years, worked apart from the kernel. The horizon is the third."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from esgmodels.alm.assumptions import Expenses
from esgmodels.alm.book import Stress
from esgmodels.alm.liabilities.decrements import LifeTable, Mortality
from tests.books import NO_LEGAL_MINIMUM, book, line, path, points, project

RATES = path([0.04] * 4)
PLAIN = {"crediting": "contractual", **NO_LEGAL_MINIMUM}


def years_of(stress=None, market=RATES, management=None, contract=None, **more):
    """1,000 of reserves without profit sharing, backed by as much cash."""
    contracts = points(**{"profit_share": 0} | (contract or {}))
    cash = line("cash", contracts.euro_reserve.sum())
    years, _ = project(
        book(cash, model_points=contracts, management=PLAIN | (management or {}), **more), market, stress
    )
    assert np.abs(years["balance_gap"]).max() < 1e-9
    return years


@pytest.mark.parametrize(
    ("term", "first", "second"), [(1, 0.03, 0.01), (0, 0.01, 0.01), (1.25, 0.03, 0.015), (2, 0.03, 0.03)]
)
def test_a_guarantee_with_a_term(term, first, second):
    years = years_of(
        contract={"guaranteed_rate": 0.03, "guarantee_years": term, "later_guaranteed_rate": 0.01}, w=0.1
    )
    assert years["euro_reserve"][1:3] == approx([900 * (1 + first), 810 * (1 + first) * (1 + second)])
    assert years["guaranteed_flows"][1:3] == approx([100 * (1 + first), 90 * (1 + first) * (1 + second)])


def test_a_gross_guarantee_gives_a_contracts_own_table():
    """From the table of values of a French contract, as lifelib's frlib quotes it, cut to the cent."""
    years = years_of(contract={"gross_guarantee": True, "euro_loading": 0.006}, market=path([0.0] * 10))
    assert np.floor(100 * years["euro_reserve"][[1, 2, 3, 8]] + 1e-6) / 100 == approx(
        [994.00, 988.03, 982.10, 952.99]
    )
    assert years["result"][1] == approx(6)


def test_a_gross_guarantee_is_only_a_floor():
    contract = {"gross_guarantee": True, "euro_loading": 0.006, "profit_share": 0.9}
    years = years_of(contract=contract, market=path([0.04, 0.005, 0, 0]))
    assert years["credited_rate"][1:3] == approx([0.036 - 0.006, 0.0045 - 0.006])


@pytest.mark.parametrize("term", [2, 1.3])
def test_a_maturity_is_paid_after_the_crediting(term):
    contract = {"term_years": term, "guaranteed_rate": 0.01, "profit_share": 0.5, "exit_charge": 0.05}
    years = years_of(contract=contract | {"unit_linked_reserve": 100}, q=0.1, expenses=Expenses(per_policy=1))
    assert years[2]["maturities"] == approx(810 * 1.02**2 + 81 * 1.04**2)
    assert years[2]["guaranteed_flows"] - years[2]["guaranteed_expenses"] == approx(900 * 1.01**2)
    assert years[3]["euro_benefits"] == years[3]["euro_expenses"] == years[3]["opening_policies"] == 0


def test_assets_are_sold_in_time_for_a_maturity():
    company = book(
        line("equity_type1", 1500), model_points=points(term_years=1, profit_share=0), management=PLAIN
    )
    years, _ = project(company, path([0.0] * 4, equity=[1, 1, 2, 2]))
    assert years[2]["investment_gain"] == approx(500)  # on what is left, and nothing borrowed


def test_withdrawals_take_reserves_and_leave_policies():
    years = years_of(q=0.02, w=0.05, p=0.1, contract={"policies": 10, "unit_linked_reserve": 100})
    stay = 0.98 * 0.95 * 0.9
    assert years["euro_reserve"][1:3] == approx([1000 * stay, 1000 * stay**2])
    assert years["unit_linked_reserve"][2] == approx(100 * (1.04 * stay) ** 2)
    assert years["opening_policies"][2] == approx(10 * 0.98 * 0.95)


@pytest.mark.parametrize(("factor", "w", "p"), [(1.5, 0.15, 0.9), (0.5, 0.05, 0.4)])
def test_lapse_shocks_move_surrenders_and_withdrawals(factor, w, p):
    years = years_of(Stress(lapse_factor=factor, largest_lapse_fall=0.2), w=0.1, p=0.6)
    assert years["euro_reserve"][2] == approx(1000 * ((1 - w) * (1 - p)) ** 2)


def test_exit_charges_spare_deaths():
    contract = {"exit_charge": 0.05, "guaranteed_rate": 0.01, "unit_linked_reserve": 100}
    years = years_of(q=0.02, w=0.1, p=0.2, contract=contract)
    stay = 0.98 * 0.9 * 0.8
    paid = 0.02 + 0.95 * (0.98 - stay)
    assert years["euro_benefits"][1:3] == approx([1010 * paid, 1010 * stay * 1.01 * paid])
    assert years["guaranteed_flows"][1:3] == approx(years["euro_benefits"][1:3])
    assert years[1]["unit_linked_benefits"] == approx(104 * paid)
    assert years[1]["result"] == approx(30 + 0.05 * (0.98 - stay) * (1010 + 104))


def test_a_mass_lapse_pays_its_charge_and_its_expenses():
    years = years_of(Stress(mass_lapse=0.4), contract={"exit_charge": 0.05}, expenses=Expenses(benefit_pct=1))
    assert (years[0]["euro_benefits"], years[0]["euro_expenses"]) == approx((380, 3.8))
    assert years[1]["result"] == approx(20 - 3.8 + 0.04 * (1000 - 383.8))


PREMIUMS = {
    "premium": 200,
    "premium_euro": 0.75,
    "premium_loading": 0.02,
    "guaranteed_rate": 0.01,
    "policies": 4,
}


@pytest.mark.parametrize(("term", "second"), [(np.inf, 1), (1, 0), (1.5, 0.5)])
def test_premiums_follow_the_opening_policies(term, second):
    years = years_of(contract=PREMIUMS | {"premium_years": term}, w=0.1, p=0.5)
    assert years["euro_premiums"][1:3] == approx([150, 135 * second])
    first = 450 * 1.01 + 147
    assert years["euro_reserve"][1:3] == approx([first, first * 0.45 * 1.01 + 132.3 * second])
    assert years["unit_linked_reserve"][1:3] == approx([49, 49 * 1.04 * 0.45 + 44.1 * second])
    assert (years[1]["result"], years[1]["guaranteed_flows"]) == approx((30 + 4, 550 * 1.01 - 150))


@pytest.mark.parametrize(("paid_up", "reserve"), [(False, 600), (True, 1000)])
def test_a_mass_lapse_stops_premiums(paid_up, reserve):
    years = years_of(Stress(mass_lapse=0.4, paid_up=np.array([paid_up])), contract=PREMIUMS)
    assert (years[0]["euro_reserve"], *years["euro_premiums"][1:3]) == approx((reserve, 90, 90))


def test_commissions_are_neither_indexed_nor_shocked():
    market = path([0.04] * 4, prices=[1, 1.1, 1.2, 1.3])
    contract = {"commission": 0.003, "unit_linked_reserve": 100, "profit_share": 0.5}
    years = years_of(Stress(expense_factor=1.1, extra_expense_inflation=0.01), market, contract=contract)
    assert years["euro_expenses"][1:3] == approx([3, 3.06]) and years["guaranteed_expenses"][1:3] == approx(
        [3, 3]
    )
    assert years["unit_linked_expenses"][1:3] == approx([0.3, 0.312])


def test_experience_mortality_is_shocked_like_the_table():
    years = years_of(Stress(mortality_factor=1.15), contract={"mortality_share": 0.8}, q=0.1)
    assert years["euro_reserve"][2] == approx(1000 * (1 - 0.092) ** 2)


def test_each_model_point_has_its_own_units():
    contract = {
        "unit_linked_reserve": 100,
        "unit_linked_equity": [0.5, np.nan],
        "unit_linked_property": [0.3, np.nan],
    }
    market = path([0.04] * 4, equity=[1, 1.2, 0.9, 1])
    market = replace(market, indices=market.indices | {"property": np.array([[1, 1.1, 1.21, 1]])})
    years = years_of(Stress(None, 0.6, 0.75), market, contract=contract)
    own = 100 * (0.3 + 0.225 + 0.2) * np.cumprod([0.6 + 0.33 + 0.208, 0.375 + 0.33 + 0.208])
    usual = 100 * (0.36 + 0.4) * np.cumprod([0.72 + 0.416, 0.45 + 0.416])
    assert years["unit_linked_reserve"][1:3] == approx(own + usual)


def test_mid_year_flows_are_carried_to_year_end():
    contract = PREMIUMS | {"profit_share": 0.9, "unit_linked_reserve": 100, "unit_linked_loading": 0.01}
    years = years_of(contract=contract, w=0.2, mid_year=True, expenses=Expenses(benefit_pct=1))
    carry, reserve, guaranteed, units, premium = 1.04**0.5, 1000, 1000, 100, 200
    for t in (1, 2):
        leaves, euro, net = 0.2 * reserve * 1.01**0.5, 0.75 * premium, 0.75 * 0.98 * premium
        income = 0.04 * reserve + (carry - 1) * (euro - 1.01 * leaves)
        rate = 0.9 * income / (0.9 * reserve + net / 2)
        assert (years[t]["euro_benefits"], years[t]["euro_expenses"]) == approx(
            (carry * leaves, 0.01 * carry * leaves)
        )
        assert years[t]["guaranteed_flows"] == approx(carry * (1.01 * 0.2 * guaranteed * 1.01**0.5 - euro))
        assert years[t]["unit_linked_benefits"] == approx(0.2 * units * 1.04 * 0.99**0.5)
        reserve = 0.8 * reserve * (1 + rate) + net * (1 + rate) ** 0.5
        guaranteed = 0.8 * guaranteed * 1.01 + net * 1.01**0.5
        units = 0.8 * units * 1.04 * 0.99 + 0.25 * 0.98 * premium * carry * 0.99**0.5
        premium *= 0.8
        assert (
            years[t]["financial_income"],
            years[t]["euro_reserve"],
            years[t]["unit_linked_reserve"],
        ) == approx((income, reserve, units))


@pytest.mark.parametrize("factor", [1, 0.8])
def test_an_annuity_is_paid_in_arrears_and_raised_by_bonuses(factor):
    table = LifeTable(np.arange(80.0, 84), np.array([0.1, 0.2, 0.5, 1]))
    a2 = 0.5 / 1.01
    a1 = 0.8 * (1 + a2) / 1.01
    a0 = 0.9 * (1 + a1) / 1.01
    annuity = points(is_annuity=True, age=80, euro_reserve=100 * a0, guaranteed_rate=0.01, profit_share=0.75)
    company = book(
        line("cash", 100 * a0),
        model_points=annuity,
        w=0.5,
        mid_year=True,
        management=PLAIN | {"social_levy_pct": 17},
    )
    stress = Stress(mortality_factor=factor, mass_lapse=0.4)
    years, _ = project(replace(company, mortality=Mortality.period(table, table)), RATES, stress)
    alive, rise = np.cumprod(1 - factor * np.array([0.1, 0.2])), 1.03 / 1.01
    assert years["euro_benefits"][:3] == approx([0, 100 * alive[0], 100 * alive[1] * rise])
    assert years["guaranteed_flows"][1:3] == approx(100 * alive)
    assert years["euro_reserve"][1:3] == approx([100 * alive[0] * rise * a1, 100 * alive[1] * rise**2 * a2])
    assert years[1]["annuity_result"] == approx(100 * (0.9 - alive[0]) * (1 + a1), abs=1e-10)
