"""The market model over LMM+, whose variance scales the covariance of the index with rates."""

from dataclasses import replace

import numpy as np
import pytest

from esgmodels.calibration.inflation_quotes import quote_fits
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.rates.lmm_plus import LmmPlus
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.statistics import mean_of_paths
from tests.inflation.market_model.cases import BREAKEVEN, CURVE, LMM, RATES, VOLS, calibrate, market
from tests.samples import valued
from tests.standalone import draw

VARIANCE = {"variance_mean_reversion": 0.5, "variance_volatility": 1.2, "variance_correlation": 0.5}


def generator(rho, steps=12, **variance):
    rates = LmmPlus.calibrate(
        LmmPlus.Settings(fixed=LMM | VARIANCE | variance, steps_per_year=steps), market()
    )
    return Generator(rates.model, calibrate(rho=rho, rates=rates, fixed=VOLS).model, ())


def test_a_still_variance_gives_the_prices_and_paths_of_the_plain_model():
    still = generator(0.6, 4, variance_volatility=0.0, variance_correlation=0.0)
    plain = Generator(RATES.model, calibrate(rho=0.6, fixed=VOLS).model, ())
    options = InflationCaps.on(CURVE, BREAKEVEN, True, 1, [5, 15, 30], 0.02, 0.02)
    prices = [each.inflation.option_prices(each.rates, options) for each in (still, plain)]
    np.testing.assert_allclose(*prices, rtol=1e-6)
    paths = [draw(each, CURVE, BREAKEVEN, Sampling(), range(8), 20, 10) for each in (still, plain)]
    np.testing.assert_allclose(paths[0].real_zero_coupon, paths[1].real_zero_coupon, rtol=1e-9)


@pytest.mark.parametrize("rho", [0.9, -0.9])
def test_real_bonds_are_martingales_where_the_variance_is_far_from_one(rho):
    """The variance settles at a quarter, so its root in the drift is twice the variance itself."""
    both, sampling = generator(rho, 4, long_run_variance=0.25, variance_volatility=0.5), Sampling("sobol")
    scenarios = draw(both, CURVE, BREAKEVEN, sampling, range(4096), 15, 15)
    held = scenarios.deflator[:, 15] * scenarios.price_index[:, 15] * scenarios.real_zero_coupon[:, 15, 15]
    mean = mean_of_paths(held / CURVE.discount(30) / BREAKEVEN.growth(30), sampling.units(np.arange(4096)))
    assert abs(mean.value - 1) < 3 * mean.std_error < 0.01


def test_the_index_meets_the_variance_only_through_the_level():
    correlations = replace(generator(0.6), given={}).correlations
    assert correlations.between("inflation", "rates_variance") == pytest.approx(0.6 * 0.5)
    assert correlations.between("inflation_2", "rates_variance") == 0


@pytest.mark.slow
@pytest.mark.parametrize("rho", [0.6, -0.6])
def test_closed_forms_are_within_three_standard_errors_of_monte_carlo(rho):
    both, sampling, count = generator(rho), Sampling("antithetic"), 32_768
    options = InflationCaps.on(CURVE, BREAKEVEN, [[[False]], [[True]]], [[1], [-1]], [5, 15, 30], 0.02, 0.02)
    fits = quote_fits(options, both.inflation.option_prices(both.rates, options))
    chunks = (draw(both, CURVE, BREAKEVEN, sampling, range(i, i + 512), 30, 1) for i in range(0, count, 512))
    payoffs = np.vstack(
        [np.hstack([deflated_payoffs(fit, chunk, CURVE) for fit in fits]) for chunk in chunks]
    )
    mean = mean_of_paths(payoffs, sampling.units(np.arange(count)))
    assert np.all(np.abs(mean.value - np.hstack([fit.model_price for fit in fits])) < 3 * mean.std_error)


@pytest.mark.slow
def test_a_close_on_both_passes_validation():
    changes = {"scenarios.rates": "lmm_plus", "scenarios.inflation": "market_model", "scenarios.count": 1024}
    found = valued(changes | {"scenarios.correlations.rates_inflation": 0.5})
    assert found.validation.passed
    assert abs(found.figures["leakage"]) < 3 * found.figures["leakage_std_error"]
