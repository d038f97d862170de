"""Correlations from past inflation swap curves: made-up ones with known correlations, and real ones."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from esgmodels import InputError, load_close
from esgmodels.config.inputs import read_inputs
from esgmodels.market.quotes import History, SwapHistory
from esgmodels.rates.lmm.correlation import exponential, factor_weights
from expectations.runner import check_inputs
from tests import reference
from tests.inflation.market_model.cases import VOLS, calibrate, market
from tests.released.pins import CLOSE
from tests.samples import snapshot, valued

YEARS = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30])
KEY = "market.history.inflation_swaps"
ON = {"scenarios.rates": "lmm", "scenarios.inflation": "market_model"}


def curves(days, rho=0.0, factors=40):
    """Forward indices with a floor of 0.5 and a decay of 0.15, whose 1-year swap jumps with each month."""
    rng, dates = np.random.default_rng(0), np.datetime64("2025-12-31") - np.arange(days)[::-1]
    weights, draws = (
        factor_weights(exponential(0.15, 0.5), factors)[YEARS - 1],
        rng.standard_normal((days, factors)),
    )
    levels = YEARS * (0.02 + np.cumsum(draws @ weights.T, axis=0) * 2e-5)
    levels[:, 0] += 0.002 * (dates.astype("datetime64[M]").astype(int) % 2)
    own = rho * draws[:, 0] + np.sqrt(1 - rho**2) * rng.standard_normal(days)
    return SwapHistory(dates, YEARS.astype(float), np.expm1(levels / YEARS)), History(
        dates, 1e-4 * own.cumsum()
    )


def estimates(**inputs):
    return {each.name: each.value for each in calibrate(market(**inputs), fixed=VOLS).estimates}


def test_known_correlations_are_found_despite_the_monthly_jumps():
    """6,000 moves give each correlation to about 0.01."""
    found = estimates(swap_history=curves(55_000)[0])
    fitted = exponential(found["correlation_decay"], found["long_correlation"])
    assert fitted == approx(exponential(0.15, 0.5), abs=0.03)


@pytest.mark.parametrize("rho", [0.5, -0.3])
def test_the_correlation_with_rates_is_that_of_the_first_factor(rho):
    swaps, rates = curves(55_000, rho, factors=2)
    found = estimates(swap_history=swaps, history={"rates": rates})
    assert found["nominal_index_correlation"] == approx(rho, abs=3 * (1 - rho**2) / 6000**0.5)


def test_too_short_or_still_a_history_is_refused():
    with pytest.raises(InputError, match="inflation_swaps gives 9 weekly or longer moves of 9"):
        estimates(swap_history=curves(60)[0])
    swaps = curves(400)[0]
    with pytest.raises(InputError, match="the swap of 3 years never moves"):
        estimates(swap_history=replace(swaps, rates=np.where(YEARS == 3, 0.02, swaps.rates)))


@pytest.mark.parametrize("row", ["2025-01-02,1,", "2031-01-02,1,2.0"])
def test_a_history_without_a_past_rate_is_refused(tmp_path, row):
    (file := tmp_path / "swaps.csv").write_text(f"date,maturity_years,rate_pct\n{row}\n")
    with pytest.raises(InputError, match="inflation_swaps has no rate on or before the valuation date"):
        valued(ON | {KEY: str(file)})


def test_a_close_reads_a_table_or_an_extract_alike(tmp_path):
    swaps = curves(400)[0]
    wide = pd.DataFrame(
        100 * swaps.rates, pd.Index(swaps.dates, name="date"), pd.Index(YEARS, name="maturity_years")
    )
    wide.stack().rename("rate_pct").to_csv(tmp_path / "table.csv")
    wide.rename(columns="EUSWI{} Curncy".format).to_csv(tmp_path / "extract.csv")
    for name in ("table.csv", "extract.csv"):
        changes = ON | {KEY: str(tmp_path / name)}
        assert not check_inputs(read_inputs(load_close(CLOSE, changes))).messages("error")
        assert snapshot(changes).market.swap_history.rates == approx(swaps.rates, rel=1e-12)
    found = valued(changes)
    assert any("moves of the inflation swap curve, 2024-1" in note.message for note in found.notes)


def test_the_euro_areas_swaps():
    file = str(reference.path("bloomberg/eur-inflation-HICPxT-swaps.xlsx"))
    swaps = snapshot(ON | {KEY: file}).market.swap_history
    found = estimates(swap_history=swaps)
    print(found["long_correlation"], found["correlation_decay"])
    assert swaps.rates[0, :3] == approx([0.0144, 0.013775, 0.013675])
    assert 0.2 < found["long_correlation"] < 0.9 and 0 < found["correlation_decay"] < 1
