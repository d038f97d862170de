from datetime import date

import numpy as np
import pytest
from pytest import approx

from esgmodels import InputError, load_close, project_plan, value_close
from esgmodels.config.sample import FOLDER
from esgmodels.solvency.rules import load_rules
from esgmodels.studies.outlook.equity_history import EquityHistory
from tests.released.pins import CLOSE

# One path a close makes a plan quick, and its figures exact.
CERTAIN = {"scenarios.deterministic": True, "scenarios.horizon_years": 30, "plan.years": 2}
PLAIN = {"plan.new_business": {}, "plan.payout_pct": 0, "plan.limit_pct": None}  # without the sample's own


def plan(changes=None, folder=FOLDER, **scenarios):
    given = CERTAIN | PLAIN | (changes or {}) | {"plan.scenarios": {"central": {}} | scenarios}
    outlook = project_plan(load_close(folder, given))
    return outlook.tables["plan_results"].set_index(["scenario", "year"]), outlook.findings


@pytest.fixture(scope="module")
def central():
    return plan()[0].loc["central"]


def test_year_0_is_the_close_and_the_rules_change_on_their_date(central):
    figures = value_close(load_close(FOLDER, CERTAIN)).figures
    names = ["assets", "bel", "own_funds", "scr", "mcr", "solvency_ratio"]
    assert central.loc[0, names].tolist() == [figures[name] for name in names]
    assert list(central["valuation_date"]) == [date(year, 12, 31) for year in (2025, 2026, 2027)]
    assert list(central["rules"]) == ["2016", "2016", "2027"]
    assert set(plan({"plan.rules_change": False})[0]["rules"]) == {"2016"}


def test_without_risk_premiums_net_assets_earn_the_one_year_rate():
    """But for the curve, which is extrapolated again, and the horizon, which moves a year."""
    changes = {"plan.equity_premium_pct": 0, "plan.property_premium_pct": 0, "scenarios.horizon_years": 80}
    results = plan(changes | {"market.volatility_adjustment": False}, CLOSE)[0].loc["central"]
    net = results["assets"] - results["bel"]
    rate = value_close(load_close(CLOSE, CERTAIN)).snapshot.risk_free.basic.spot(1)
    assert net[1] + results.at[1, "tax"] == approx(net[0] * (1 + rate), rel=2e-3)


def test_each_move_goes_its_own_way(central):
    moves = {
        "equity": {"equity_pct": -30},
        "spreads": {"corporate_spread_bp": 100, "sovereign_spread_bp": 50},
        "rates": {"rates_bp": [100]},
        "prices": {"inflation_bp": 300},
        "lapses": {"extra_lapses_pct": 10},
        "costs": {"expenses_pct": 20},
        "later": {"property_pct": [0, -20], "lapses_pct": [0, 50]},
    }
    results, _ = plan(**moves)
    change = results.xs(1, level="year").select_dtypes(float) - central.select_dtypes(float).loc[1]
    assert results.at[("equity", 1), "symmetric_adjustment"] == approx(-0.1)
    assert change.at["spreads", "volatility_adjustment"] == approx(0.65 * (0.4 * 0.01 + 0.3 * 0.005))
    assert change.at["rates", "ten_year_rate"] == approx(0.01)
    assert (change.loc[["equity", "spreads", "rates"], "assets"] < -0.02 * central.at[1, "assets"]).all()
    assert (change.loc[["equity", "spreads", "prices", "costs"], "own_funds"] < 0).all()
    assert change.at["lapses", "unit_linked_reserve"] == approx(
        -0.1 * central.at[1, "unit_linked_reserve"], rel=0.05
    )
    assert (
        change.loc["later"].fillna(0).eq(0).all()
        and results.at[("later", 2), "benefits"] > central.at[2, "benefits"]
    )


def test_a_wider_spread_costs_each_bond_its_duration():
    results, _ = plan(
        {"market.volatility_adjustment": False, "plan.years": 1}, CLOSE, wide={"corporate_spread_bp": 10}
    )
    lines = value_close(load_close(CLOSE, CERTAIN)).snapshot.book.assets
    bonds = lines.where(lines.is_in("corporate_bond"))
    lost = results.at[("central", 1), "assets"] - results.at[("wide", 1), "assets"]
    assert lost == approx(1e-3 * bonds.market_value @ np.maximum(bonds.modified_duration - 0.9, 0), rel=0.1)


def test_dividends_and_capital_go_through_own_funds(central):
    changes = {"plan.payout_pct": 50, "plan.dividends": 1e6, "accounts.foreseeable_dividends": 2e6}
    results, _ = plan(changes, rescue={"dividends": 0, "capital_raised": 3e7})
    paid = 3e6 + 0.5 * central.at[1, "profit"]
    assert results.xs(1, level="year")["dividends"].tolist() == approx([paid, 2e6])
    added = results.xs(1, level="year")[["assets", "book_equity"]] - central.loc[1, ["assets", "book_equity"]]
    assert added.to_numpy(float) == approx(np.array([[-paid] * 2, [28e6] * 2]))


def test_new_business_joins_the_book(central):
    product = str(value_close(load_close(FOLDER, CERTAIN)).snapshot.book.model_points.product[0])
    terms = {"premium": [1e8, 2e8], "euro_pct": 60, "premium_loading_pct": 2, "acquisition_cost_pct": 1}
    results, _ = plan({"plan.new_business": {product.upper(): terms}}, halved={"new_business_pct": -50})
    added = results.loc["central"].select_dtypes(float) - central.select_dtypes(float)
    assert added["premiums"][1:].tolist() == approx([1e8, 2e8], rel=0.02)  # with half a year's interest
    assert added.loc[1, ["euro_reserve", "unit_linked_reserve"]].tolist() == approx(
        [58.8e6, 39.2e6], rel=0.04
    )
    assert added.at[1, "expenses"] == approx(1e6, rel=0.1) and added.at[2, "scr"] > 0
    assert results.at[("halved", 2), "premiums"] - central.at[2, "premiums"] == approx(1e8, rel=0.02)


def test_the_first_year_under_each_limit_is_named():
    _, findings = plan(
        {"plan.limit_pct": 900}, crash={"equity_pct": [0, -90], "corporate_spread_bp": [0, 600]}
    )
    assert "first under your limit of 900% in year 0" in findings[0] and "SCR" not in findings[0]
    assert "first under the SCR in year 2 (2027-12-31), and first under the MCR in year 2" in findings[1]


def test_with_no_settings_the_scenarios_are_called_illustrative():
    outlook = project_plan(
        load_close(CLOSE, {"scenarios.count": 32, "scenarios.horizon_years": 10, "plan.years": 1})
    )
    results = outlook.tables["plan_results"]
    first, *others = results["scenario"].unique()
    assert first == "central" and len(others) == 3 and all(name.startswith("illustrative") for name in others)
    assert results.query("year == 1")["own_funds"].diff().iloc[1] < 0


def test_the_symmetric_adjustment_follows_a_three_year_average():
    rules = load_rules("2016")
    history = EquityHistory.implied_by(0.03, rules)
    assert history.adjustment(rules) == approx(0.03)
    assert history.after(1).after(1).after(1).adjustment(rules) == approx(-0.04)
    assert EquityHistory((1, 1, 1, 1)).after(0.7).adjustment(rules) == approx(0.5 * (0.7 / 0.95 - 1.08))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"plan.new_business.savnigs.premium": 1}, "has no such product"),
        ({"plan.scenarios.x.rates_bp": [1, 2, 3]}, "rates_bp has 3 years, and plan.years is 2"),
        ({"plan.scenarios.x.equity_pc": -3}, "Did you mean 'equity_pct'"),
        ({"plan.corporate_purchases_pct": {"2": 50}}, "add up to 100"),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(InputError, match=message):
        project_plan(load_close(FOLDER, CERTAIN | changes))
