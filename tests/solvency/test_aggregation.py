"""Each aggregation of the standard formula, worked by hand."""

from math import sqrt

import numpy as np
import pytest
from pytest import approx

from esgmodels.market.curve import Curve
from esgmodels.solvency.aggregation import Charge, Modules, Revaluation, aggregate, charge
from esgmodels.solvency.balance_sheet import Undertaking, assess, operational, risk_margin
from esgmodels.solvency.own_funds import Tiers, eligible_for_mcr, eligible_for_scr
from esgmodels.solvency.rules import load_rules

RULES, REVIEW = load_rules("2016"), load_rules("2027")
CENTRAL = Revaluation(1000, 900, 600, 200)


def losing(gross, net=None):
    """Assets lose `gross`, and discretionary benefits absorb all but `net`."""
    return CENTRAL._replace(assets=1000 - gross, bel=900 - gross + (gross if net is None else net))


def modules(rules=RULES, default=0.0, phased_in=1.0, **shocks):
    return aggregate({"central": CENTRAL, **shocks}, default, rules, phased_in).charges


def test_gross_holds_discretionary_benefits_and_gains_count_as_zero():
    assert charge(CENTRAL, Revaluation(950, 880, 610, 190)) == approx((50, 30))
    assert charge(CENTRAL, Revaluation(1050, 910, 600, 200)) == (0, 0)


def test_equity_types():
    assert modules(equity_type1=losing(30, 9), equity_type2=losing(40, 12))["equity"] == approx(
        (sqrt(4300), 0.3 * sqrt(4300))
    )


@pytest.mark.parametrize(
    ("rules", "direction", "a", "spread"),
    [(RULES, "down", 0.5, 0.5), (RULES, "up", 0, 0), (REVIEW, "down", 0.5, 0.25), (REVIEW, "up", 0, 0)],
)
def test_market(rules, direction, a, spread):
    shocks = {
        f"interest_{direction}": 10,
        "equity_type1": 20,
        "property": 30,
        "spread": 40,
        "concentration": 50,
        "currency_USD_down": 6,
        "currency_USD_up": -6,
    }
    cross = a * 10 * (20 + 30) + spread * 10 * 40 + 0.75 * 20 * (30 + 40) + 0.5 * 30 * 40 + 0.25 * 6 * 100
    assert modules(rules, **{k: losing(v) for k, v in shocks.items()})["market"].gross == approx(
        sqrt(5536 + 2 * cross)
    )


def test_life_and_the_basic_scr():
    shocks = {
        "mortality": 1,
        "longevity": 2,
        "lapse_mass": 30,
        "lapse_up": 9,
        "expense": 4,
        "catastrophe": 5,
        "property": 20,
    }
    found = modules(default=7, **{k: losing(v) for k, v in shocks.items()})
    life = sqrt(946 + 2 * (-0.25 * 2 + 0.25 * (4 + 5 + 2 * 30 + 2 * 4 + 30 * 5 + 4 * 5) + 0.5 * 30 * 4))
    assert found["life"].gross == approx(life)
    assert found["bscr"].gross == approx(sqrt(400 + 49 + life**2 + 0.5 * (20 * 7 + 27 * life)))


def test_benefits_absorb_part_of_a_default():
    assert aggregate({"central": CENTRAL, "default": losing(7, 2)}, 7, RULES).charges["default"] == approx(
        (7, 2)
    )


def test_the_net_charge_picks_the_scenario_for_the_gross_one_too():
    found = modules(
        interest_up=losing(80, 5),
        interest_down=losing(20, 15),
        property=losing(10),
        lapse_mass=losing(90, 3),
        lapse_down=losing(8, 6),
    )
    assert (found["interest"], found["lapse"]) == ((20, 15), (8, 6))
    assert found["market"].gross == approx(
        sqrt(400 + 100 + 2 * 0.5 * 200)
    )  # the down correlation goes with it


def test_currencies_add_up_and_a_new_down_shock_is_phased_in():
    currencies = {
        "currency_USD_down": 5,
        "currency_USD_up": -5,
        "currency_GBP_down": -2,
        "currency_GBP_up": 2,
    }
    assert modules(**{k: losing(v) for k, v in currencies.items()})["currency"] == (7, 7)
    assert modules(phased_in=0.4, interest_down=losing(60, 30), interest_down_2016=losing(10, 5))[
        "interest"
    ] == approx((30, 15))


def undertaking(**changes):
    return Undertaking(
        **{
            "book_equity": 50,
            "tax_rate": 0.25,
            "run_off": np.array([1, 0.5]),
            "basic_curve": Curve.flat(0.02),
        }
        | changes
    )


def test_operational_risk():
    assert operational(100, CENTRAL, undertaking(unit_linked_expenses=4), RULES) == approx(0.0045 * 700 + 1)
    assert operational(
        100, CENTRAL, undertaking(earned_premiums=200, previous_earned_premiums=100), RULES
    ) == approx(0.04 * 280)
    assert operational(5, CENTRAL, undertaking(), RULES) == approx(1.5)


@pytest.mark.parametrize(
    ("name", "cost", "decay"), [("2016", 0.06, 1), ("2027", 0.0475, 0.96), ("eiopa_2020", 0.06, 0.975)]
)
def test_risk_margin(name, cost, decay):
    expected = cost * 10 * sum(max(decay**t, 0.5) / 1.02 ** (t + 1) for t in range(40))
    assert risk_margin(10, undertaking(run_off=np.ones(40)), load_rules(name)) == approx(expected)


@pytest.mark.parametrize(("net", "absorbed"), [(120, 80), (40, 100), (210, 0)])
def test_from_the_basic_scr_to_the_ratio(net, absorbed):
    rules = load_rules("2016", {"mcr": {"absolute_floor": 0}})
    found = assess(
        CENTRAL,
        Modules({"bscr": Charge(200, net), "life": Charge(50, 20)}, {}),
        undertaking(capital_at_risk=1000),
        rules,
    )
    margin = 0.06 * (50 + 3.15 - 30) * (1 / 1.02 + 0.5 / 1.02**2)
    tax = 0.25 * (100 - margin - 50)
    scr = 200 + 3.15 - absorbed - tax
    assert (found.risk_margin, found.adjustment_provisions, found.adjustment_tax) == approx(
        (margin, -absorbed, -tax)
    )
    assert (found.scr, found.ratio) == approx((scr, (100 - margin - tax) / scr))
    assert found.mcr_linear == approx(0.037 * 600 - 0.052 * 100 + 0.007 * 200 + 0.7)
    assert found.mcr == approx(0.25 * scr)


def test_small_losses_surplus_funds_and_the_mcr_limits():
    small = Modules({"bscr": Charge(20, 20), "life": Charge(0, 0)}, {})
    found = assess(CENTRAL, small, undertaking(), load_rules("2016", {"mcr.absolute_floor": 0}))
    assert found.scr == approx(0.75 * 23.15)
    assert found.mcr == approx(0.45 * found.scr)
    assert assess(CENTRAL, small, undertaking(), RULES).mcr == 4e6
    assert assess(CENTRAL, small, undertaking(surplus_funds=30), RULES).own_funds == approx(
        found.own_funds + 30
    )
    assert assess(CENTRAL, small, undertaking(surplus_funds=300), RULES).surplus_funds == 100


@pytest.mark.parametrize(
    ("available", "for_scr", "for_mcr"),
    [
        ((80, 10, 20, 5), (80, 10, 20, 5), (80, 10, 8, 0)),
        ((80, 30, 0, 30), (80, 20, 10, 15), (80, 20, 8, 0)),
        ((80, 0, 45, 30), (80, 0, 45, 5), (80, 0, 8, 0)),
        ((-10, 20, 60, 9), (-10, 0, 50, 0), (-10, 0, 8, 0)),
    ],
)
def test_eligibility_limits(available, for_scr, for_mcr):
    assert eligible_for_scr(Tiers(*available), 100, RULES) == approx(for_scr)
    assert eligible_for_mcr(Tiers(*available), 40, RULES) == approx(for_mcr)


def test_the_margins_base_is_never_below_the_net_charge():
    found = assess(
        CENTRAL, Modules({"bscr": Charge(200, 120), "life": Charge(0, 20)}, {}), undertaking(), RULES
    )
    assert found.risk_margin_scr == approx(20 + 3.15)
