"""A figure that a small change would move a lot says so."""

import re

import numpy as np
import pytest
from pytest import approx

from esgmodels import InputError, load_close, value_close
from esgmodels.close.results import warnings
from tests import reference
from tests.released.pins import CLOSE
from tests.samples import codes, valued


@pytest.mark.slow
def test_a_near_tie_gives_the_ratio_that_the_other_scenario_would():
    """Across the tie, each side's other ratio is about the ratio of the other side."""
    base = {"scenarios.deterministic": True}

    def at(shift):
        return value_close(load_close(CLOSE, base | {"what_if.rates_bp": shift}))

    low, high = -300.0, 300.0
    while high - low > 0.05:
        middle = (low + high) / 2
        is_down = at(middle).assessment.modules.retained["interest"] == "interest_down"
        low, high = (middle, high) if is_down else (low, middle)
    sides = [at(low), at(high)]
    ratios = [side.figures["solvency_ratio"] for side in sides]
    assert ratios[1] - ratios[0] > 0.01
    for side, other in zip(sides, ratios[::-1], strict=True):
        (note,) = (note for note in side.notes if note.code == "near_tie" and "interest" in note.message)
        assert float(re.search(r"would be ([\d.]+)%", note.message)[1]) == approx(100 * other, abs=0.5)
    assert "near_tie" not in codes(at(300))


def test_the_sample_at_512_scenarios_is_a_near_tie():
    assert "near_tie" in codes(value_close(load_close(CLOSE, {"scenarios.count": 512})))


@pytest.mark.slow
@pytest.mark.parametrize("day", reference.CLOSES)
def test_thirty_years_is_a_short_horizon_and_fifty_is_not(day):
    for years in (30, 50):
        result = value_close(reference.close(day, {"scenarios.count": 256, "scenarios.horizon_years": years}))
        assert ("short_horizon" in codes(result)) == (years == 30)


@pytest.mark.parametrize(
    ("leakage", "error", "code"),
    [
        (0.00335, 0.0011, "leakage"),
        (-0.0012, 0.0003, "leakage"),
        (0.003, 0.002, "noisy_leakage"),
        (0.0005, 0.0001, None),
    ],
)
def test_three_standard_errors_of_leakage_are_not_put_down_to_sampling(leakage, error, code):
    assert [note.code for note in warnings._of_leakage(leakage, error)] == [code] * bool(code)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("inflation", ["forward", "jarrow_yildirim"])
@pytest.mark.parametrize(("mean_reversion", "volatility"), [(-0.1, 0.008), (-0.1, 0.001), (0.0, 0.2)])
def test_exploding_scenarios_are_refused_in_plain_words(inflation, mean_reversion, volatility):
    fixed = {"models.hull_white.fixed": {"mean_reversion": mean_reversion, "volatility": volatility}}
    with pytest.raises(InputError, match=r"scenarios explode.*mean reversion"):
        valued(fixed | {"scenarios.horizon_years": 50, "scenarios.inflation": inflation})


def test_the_frictional_cost_is_the_tax_on_the_interest_on_book_equity():
    result = valued({"scenarios.deterministic": True, "expenses": {}})
    figures, years = result.figures, result.tables["cash_flows"]
    reserves = years[["euro_reserve", "profit_sharing_reserve", "liquidity_risk_reserve"]].sum(axis=1)
    equity = (years["book_assets"] - reserves).to_numpy()[:-1]
    discounts = result.snapshot.market.curve.discount(np.arange(len(years)))
    assert figures["frictional_cost"] == approx(0.25825 * equity @ -np.diff(discounts), rel=1e-9)
    assert figures["pvfp"] == approx(
        figures["pv_margins"] - figures["pv_tax_on_margins"] - figures["frictional_cost"]
    )


def test_a_book_that_only_loses_pays_no_tax_on_its_margins():
    figures = valued(
        {"scenarios.deterministic": True, "expenses.euro_pct": 4, "scenarios.horizon_years": 5}
    ).figures
    assert figures["pv_margins"] < 0 and figures["pv_tax_on_margins"] == approx(0, abs=1e-6)
