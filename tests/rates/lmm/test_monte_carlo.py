"""The LMM's formula and martingales against its own scenarios."""

from dataclasses import replace

import numpy as np
import pytest

from esgmodels.calibration.rate_quotes import quote_fit
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.curve import Curve
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.lmm import Lmm
from esgmodels.rates.lmm.correlation import exponential, factor_weights
from esgmodels.rates.lmm.volatility import Shift, Volatility
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.statistics import mean_of_paths
from tests import reference
from tests.standalone import draw, validate

CURVE, BREAKEVEN = Curve(0.03 - 0.04 * np.exp(-0.1 * np.arange(150))), Curve.flat(0.02)
THREE_FACTORS = Lmm(
    Volatility(0.09, 0.04, 0.02, 0.25, 0.8, 0.3), Shift(0.06, 0.12, 0.1), factor_weights(exponential(0.08), 3)
)
PATHS = 65_536


def simulated_prices(model, swaptions, sampling):
    generator, fit = Generator(model, ConstantInflation(), ()), quote_fit(swaptions, model.prices(swaptions))
    size = (int(swaptions.expiry.max()), int(swaptions.tenor.max()))
    chunks = (
        draw(generator, swaptions.curve, BREAKEVEN, sampling, range(i, i + 1024), *size)
        for i in range(0, PATHS, 1024)
    )
    payoffs = np.vstack([deflated_payoffs(fit, chunk, swaptions.curve) for chunk in chunks])
    return mean_of_paths(payoffs, sampling.units(np.arange(PATHS)))


def test_three_factors_and_a_parametric_shift_pass_validation_on_negative_rates():
    assert validate(Generator(THREE_FACTORS, ConstantInflation(), ()), CURVE, BREAKEVEN, years=25).passed


@pytest.mark.slow
def test_caplets_at_the_money_are_within_three_standard_errors_of_blacks_formula():
    caplets = Swaptions.on(CURVE, [1, 2, 10, 25], 1)
    mean = simulated_prices(THREE_FACTORS, caplets, Sampling("antithetic"))
    assert np.all(np.abs(mean.value - THREE_FACTORS.prices(caplets)) < 3 * mean.std_error)


@pytest.mark.parametrize("steps", [1, 4, 16])
def test_scenarios_lack_one_steps_share_of_the_skew(steps):
    """A step is Gaussian in ln(1 + F), so n steps give that skew plus (n - 1) / n of the rest."""
    model = replace(THREE_FACTORS, steps_per_year=steps)
    caplets = Swaptions.on(CURVE, 1, 1, [-0.005, 0.005])
    forwards, shifts = model.forwards_and_shifts(CURVE, 2)
    share = (forwards[1] + shifts[1]) / (1 + forwards[1])
    gaussian = Lmm(
        Volatility(*share * np.array([0.09, 0.04, 0.02]), 0.25, 0.8, 0.3), Shift(1, 1), np.ones((1, 1))
    )
    expected = model.prices(caplets) + (gaussian.prices(caplets) - model.prices(caplets)) / steps
    mean = simulated_prices(model, caplets, Sampling("antithetic"))
    assert np.all(np.abs(mean.value - expected) < 3 * mean.std_error)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "fit_shift"), [*((day, False) for day in reference.CLOSES), ("2025-01-31", True)]
)
def test_a_reference_close_reprices_within_a_point_and_passes_validation(day, fit_shift):
    market = reference.market(day)
    calibration = Lmm.calibrate(Lmm.Settings(fit_shift=fit_shift), market)
    model, (fit,) = calibration.model, calibration.fits
    swaptions = Swaptions.on(market.curve, fit.expiry, fit.tenor, fit.strike_offset)
    prices = simulated_prices(model, swaptions, Sampling()).value
    assert np.sqrt(np.mean((swaptions.normal_vols(prices) - fit.model_vol) ** 2)) < 1e-4
    assert np.abs(prices / fit.model_price - 1)[fit.strike_offset == 0].max() < Lmm.formula_tolerance
    assert validate(Generator(model, ConstantInflation(), ()), market.curve, BREAKEVEN, [calibration]).passed
