"""The three closes on real market files."""

import numpy as np
import pytest

from esgmodels import value_close
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.inputs import read_inputs
from esgmodels.generator import registry
from esgmodels.solvency.rule_sets import RULE_SETS
from tests import reference

LMM = {"scenarios.rates": "lmm", "scenarios.inflation": "market_model"}


def sound(result, leakage):
    figures = result.figures
    print(
        f"leakage {figures['leakage']:.4%} ± {figures['leakage_std_error']:.4%}, "
        f"accounting {figures['accounting_error']:.0e}"
    )
    assert result.validation.passed
    assert figures["accounting_error"] < 1e-10
    assert abs(figures["leakage"]) < leakage


@pytest.mark.slow
@pytest.mark.parametrize("rules", RULE_SETS)
@pytest.mark.parametrize("day", reference.CLOSES)
def test_each_close_runs_under_each_rule_set(day, rules):
    result = value_close(reference.close(day, {"solvency.rules": rules, "scenarios.count": 256}))
    assert result.figures["accounting_error"] < 1e-10
    assert result.figures["scr"] > 0 and result.figures["solvency_ratio_std_error"] > 0


def test_the_2019_close_runs_with_constant_inflation():
    sound(
        value_close(
            reference.close(
                "2019-10-31", {"scenarios.inflation": "constant", "scenarios.constant_inflation_pct": 1}
            )
        ),
        1e-3,
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "indexed", [{}, {"what_if.allocation_pct": {"indexed_bond": 10}}], ids=["as held", "10% indexed"]
)
@pytest.mark.parametrize("models", [{}, LMM], ids=["jarrow_yildirim", "market_model"])
def test_stochastic_inflation_does_not_leak(models, indexed):
    sound(value_close(reference.close("2025-01-31", models | indexed)), 5e-4)


@pytest.mark.slow
@pytest.mark.parametrize("rates", registry.RATES)
@pytest.mark.parametrize("day", reference.CLOSES)
def test_each_rate_model_runs_each_close(day, rates):
    inflation = {"scenarios.inflation": "forward"} if day == "2025-01-31" else {}
    # At 4,096 scenarios, stochastic variance and real-world deflators leave sampling errors near the limit.
    count = {"scenarios.count": 16384} if rates in ("lmm_plus", "cir_pp_real_world") else {}
    result = value_close(reference.close(day, {"scenarios.rates": rates} | inflation | count))
    sound(result, 3 * result.figures["leakage_std_error"] if rates == "cir_pp_real_world" else 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("rates", registry.RATES)
def test_each_rate_model_takes_the_2027_down_shock_at_negative_rates(rates):
    changes = {"scenarios.rates": rates, "solvency.rules": "2027", "scenarios.count": 256}
    assert value_close(reference.close("2019-10-31", changes)).figures["accounting_error"] < 1e-10


@pytest.mark.slow
@pytest.mark.parametrize("inflation", ["forward", "jarrow_yildirim"])
def test_sampling_errors_are_small_and_honest_over_twenty_seeds(inflation):
    host, close = Host(), reference.close("2025-01-31", {"scenarios.inflation": inflation})
    runs = [
        value_inputs(read_inputs(close.changed({"scenarios.seed": seed}), host.memo), host).figures
        for seed in range(20)
    ]

    def rms(name):
        return np.sqrt(np.mean([run[name] ** 2 for run in runs]))

    spread = {name: np.std([run[name] for run in runs], ddof=1) for name in ("bel", "scr", "solvency_ratio")}
    stated = {name: rms(f"{name}_std_error") / value for name, value in spread.items()}
    print(
        f"leakage {rms('leakage'):.4%}, BEL deviation {spread['bel'] / rms('bel'):.4%}, "
        f"stated over true errors {stated}"
    )
    assert rms("leakage") <= 3e-4
    assert spread["bel"] <= 6e-4 * rms("bel")
    assert all(1 / 1.5 < ratio < 1.5 for ratio in stated.values())
