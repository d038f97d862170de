"""Whole valuations of the sample, in this process."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import esgmodels
from esgmodels import InputError, load_close
from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.close.build.models import calibrate
from esgmodels.close.build.what_if import weights
from esgmodels.close.stages import Host, value, value_inputs
from esgmodels.config.inputs import read_inputs
from esgmodels.memo import Memo
from tests import reference, samples
from tests.released.pins import CLOSE
from tests.samples import QUICK, put, valued

AMOUNTS = [
    "bel",
    "bel_guaranteed",
    "pvfp",
    "pv_tax",
    "risk_margin",
    "own_funds",
    "bscr",
    "scr",
    "solvency_ratio",
]


def amounts(result):
    return [result.figures[name] for name in AMOUNTS]


@pytest.mark.slow
@pytest.mark.parametrize("sampling", ["sobol", "antithetic", "plain"])
def test_chunk_sizes_do_not_move_the_results(sampling):
    inputs = read_inputs(load_close(CLOSE, QUICK | {"scenarios.count": 45, "scenarios.sampling": sampling}))
    whole, parts = (value_inputs(inputs, Host(size)) for size in (512, 7))
    assert amounts(parts) == approx(amounts(whole), rel=1e-12)
    assert parts.validation.tests["observed"].to_numpy() == approx(
        whole.validation.tests["observed"].to_numpy(), rel=1e-12
    )


def test_seed_zero_is_an_ordinary_seed():
    first, again, other = (valued({"scenarios.seed": seed}).figures["bel"] for seed in (0, 0, 1))
    assert first == again != other


def test_zero_volatility_gives_the_certainty_equivalent():
    still = {"scenarios.inflation": "forward", "scenarios.equity_vol_pct": 0, "scenarios.property_vol_pct": 0}
    result = valued(still | {"models.hull_white.fixed": {"mean_reversion": 0.03, "volatility": 0}})
    assert amounts(result) == approx(amounts(valued({"scenarios.deterministic": True})), rel=1e-10)
    assert (result.figures["tvog"], result.figures["leakage"]) == approx((0, 0), abs=1e-6)
    assert result.validation.passed


@pytest.mark.parametrize(
    "changes",
    [
        {"scenarios.count": 1},
        {"scenarios.count": 3},
        {"scenarios.horizon_years": 1},
        {"scenarios.horizon_years": 100},
    ],
)
def test_any_count_and_horizon_are_valued(changes):
    result = valued(changes)
    assert np.isfinite(amounts(result)).all() and len(result.tables["path_results"])


def test_the_figures_obey_their_definitions():
    result = valued()
    f, tables = result.figures, result.tables
    assert f["own_funds"] == approx(f["assets"] - f["bel"] - f["risk_margin"] - f["deferred_tax"])
    assert f["leakage"] == approx(1 - (f["bel"] + f["pvfp"] + f["pv_tax"] + f["book_equity"]) / f["assets"])
    assert f["scr"] == approx(
        f["bscr"] + f["scr_operational"] + f["adjustment_provisions"] + f["adjustment_tax"]
    )
    assert (
        tables["cash_flows"]["deflated_bel_flows"].sum()
        == approx(f["bel"])
        == tables["model_point_results"]["bel"].sum()
    )
    assert result.assessment.undertaking.run_off[0] == approx(1)
    assert f["book_equity"] == approx(41_900_000 - 35_000_000 - 2_100_000)


def test_life_shocks_fall_only_on_the_model_points_that_they_harm(sample):
    """One contract guarantees far above the market and the other nothing, so lapses harm only the second."""
    contracts = (
        pd.read_csv(sample / "model_points.csv")
        .iloc[:2]
        .assign(euro_reserve=18e6, unit_linked_reserve=0, age=50)
    )
    contracts.assign(guaranteed_rate_pct=[6, 0], profit_share_pct=0).to_csv(
        sample / "model_points.csv", index=False
    )
    settings = {
        "scenarios.deterministic": True,
        "portfolio.profit_sharing_reserve": [],
        "behaviour.dynamic_lapses": "none",
    }
    result = valued(
        settings
        | {
            "management.crediting": "contractual",
            "management.legal_financial_share_pct": 0,
            "management.terminal_gain_share_pct": 0,
        },
        sample,
    )
    assert result.paths.selected["lapse_mass"].tolist() == [False, True]
    assert result.paths.selected["lapse_down"].tolist() == [True, False]
    assert result.assessment.modules.charges["lapse_mass"].net == approx(
        0.4 * (18e6 - result.paths.model_point_bel[1]), rel=1e-9
    )


def test_the_ratio_without_va_is_that_of_a_run_without_it():
    both, basic = (
        valued({"solvency.without_va": True}).figures,
        valued({"market.volatility_adjustment": False}).figures,
    )
    assert both["solvency_ratio_without_va"] == basic["solvency_ratio"] != both["solvency_ratio"]


@pytest.mark.parametrize("changes", [{"scenarios.deterministic": True}, {}])
def test_the_va_does_not_move_the_risk_margin(changes):
    margins = [
        valued(changes | {"market.volatility_adjustment": va}).figures["risk_margin"] for va in (True, False)
    ]
    assert margins[0] == approx(margins[1], rel=1e-12)


def test_negative_own_funds_give_a_negative_ratio_and_a_warning():
    result = valued({"expenses.euro_pct": 3})
    assert result.figures["own_funds"] < 0 and result.figures["solvency_ratio"] < 0
    assert "negative_own_funds" in set(result.tables["notes"]["code"])


def test_an_override_is_used_and_recorded():
    result = valued({"solvency.overrides.property.shock_pct": 10})
    assets = result.tables["shock_results"].set_index("shock")["assets"]
    assert assets["central"] - assets["property"] == approx(340_000)
    assert result.tables["rule_figures"].query("overridden")["figure"].tolist() == ["property.shock_pct"]


def test_the_opinions_down_shock_is_phased_in_over_five_years():
    charges = [
        valued({"solvency.rules": "eiopa_2020", "solvency.phase_in_year": year})
        .assessment.modules.charges["interest_down"]
        .net
        for year in (1, 2, 3, 5, 6)
    ]
    assert (
        np.diff(charges) == approx(np.array([1, 1, 2, 0]) * (charges[1] - charges[0]), abs=1e-6)
        and charges[1] > charges[0]
    )


def test_a_further_index_and_a_currency_can_be_held(sample):
    put(sample / "assets.csv", 40, "index", "Infrastructure")
    put(sample / "assets.csv", 40, "currency", "usd")
    with pytest.raises(InputError, match="unknown class or index 'infrastructure'"):
        valued(folder=sample)
    declared = {
        "scenarios.indices.infrastructure": {"vol_pct": 12, "yield_pct": 4},
        "scenarios.correlations.equity_infrastructure": 0.6,
    }
    result = valued(declared, sample)
    tests, assets = (
        result.validation.tests.set_index("test"),
        result.tables["shock_results"].set_index("shock")["assets"],
    )
    assert (
        tests.loc["correlation_equity_infrastructure", "expected"] == approx(0.6, abs=0.01)
        and "infrastructure" in tests.index
    )
    assert assets["central"] - assets["currency_USD_down"] == approx(0.25 * 610_000)


def test_volatilities_and_correlations_come_from_history():
    files = {"equity": "euro_stoxx_50", "property": "french_house_prices"}
    changes = {
        f"market.history.{name}": str(reference.path(f"history/{file}.csv")) for name, file in files.items()
    }
    changes |= {f"scenarios.{name}_vol_pct": "history" for name in files}
    changes |= {"scenarios.correlations": {}, "scenarios.correlations_from_history": True}
    generator = calibrate(
        build_snapshot(read_inputs(reference.close("2022-06-30", changes))), Memo()
    ).generator
    closes = pd.read_csv(changes["market.history.equity"]).query("Date <= '2022-06-30'")["Close"].dropna()
    assert generator.indices[0].volatilities[0] == approx(
        np.log(closes).diff().std() * np.sqrt(252), rel=0.03
    )
    assert generator.correlations.between("equity", "property") != 0


def test_what_ifs_move_the_market_and_the_assets_together():
    def snapshot(**changes):
        return build_snapshot(read_inputs(load_close(CLOSE, {"what_if": changes})))

    base, up, mixed = (
        snapshot(),
        snapshot(rates_bp=1, rate_volatility_pct=10),
        snapshot(allocation_pct={"indexed_bond": 20, "cash": 2}),
    )
    assert up.market.curve.spot_rates - base.market.curve.spot_rates == approx(1e-4)
    assert up.market.swaptions.market_vol == approx(1.1 * base.market.swaptions.market_vol)
    assets = base.book.assets
    assert base.book.market_value - up.book.market_value == approx(
        1e-4 * assets.modified_duration @ assets.market_value, rel=0.03
    )
    assert (mixed.book.market_value, mixed.book.book_equity) == approx(
        (base.book.market_value, base.book.book_equity)
    )
    assert [weights(mixed.book.assets)[name] for name in ("indexed_bond", "cash")] == approx([0.2, 0.02])


@pytest.mark.parametrize(
    ("move", "rules", "expected"), [(-5, "2016", -0.008), (-30, "2016", -0.1), (-30, "2027", -0.13)]
)
def test_the_symmetric_adjustment_follows_an_equity_what_if(move, rules, expected):
    """An adjustment of 2% means an index at 1.12 times its average. After -5%: (1.064 - 1.08) / 2."""
    moved = samples.snapshot({"what_if.equity_values_pct": move, "solvency.rules": rules})
    (shock,) = (shock for shock in moved.shocks if shock.name == "equity_type1")
    assert 1 - shock.stress.unit_linked_equity_factor == approx(0.39 + expected)
    assert "adjustment_moved" in samples.codes(moved)


def test_a_calibration_is_reused_only_while_its_inputs_stand():
    memo = Memo()

    def rates(**changes):
        return calibrate(build_snapshot(read_inputs(load_close(CLOSE, changes))), memo).calibrations[
            "hull_white"
        ]

    assert rates() is rates(**{"expenses.euro_pct": 1, "what_if.inflation_bp": 50})
    assert rates().model != rates(**{"what_if.rate_volatility_pct": 1}).model


def test_a_book_and_a_market_are_valued_without_files():
    snapshot = build_snapshot(read_inputs(load_close(CLOSE, QUICK)))
    dearer = replace(snapshot.book, expenses=snapshot.book.expenses.model_copy(update={"euro_pct": 0.5}))
    result = value(replace(snapshot, book=dearer), Host())
    assert amounts(result) == amounts(valued({"expenses.euro_pct": 0.5}))


def test_bonds_priced_on_other_curves_move_to_the_closes():
    base = valued()
    curves = {"spot_rates": base.snapshot.market.curve, "breakeven_rates": base.snapshot.breakeven}
    priced_on = {name: curve.spot_rates.tolist() for name, curve in curves.items()}
    assert amounts(valued({"portfolio.priced_on": priced_on})) == amounts(base)
    priced_on["spot_rates"] = [rate - 1e-4 for rate in priced_on["spot_rates"]]
    fall = base.figures["assets"] - valued({"portfolio.priced_on": priced_on}).figures["assets"]
    assets = base.snapshot.book.assets
    assert fall == approx(1e-4 * assets.modified_duration @ assets.market_value, rel=0.03)


def test_the_public_names_load():
    assert all(callable(getattr(esgmodels, name)) for name in esgmodels.__all__)
    assert esgmodels.simulate_close(load_close(CLOSE, QUICK), "interest_up").deflator.shape == (64, 31)
