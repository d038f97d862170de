"""The verdict passes a right generator and fails a wrong one, under Jarrow-Yildirim."""

from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.plan import ValidationSettings, plan_for
from esgmodels.generator.validation.statistics import collect
from esgmodels.generator.validation.verdict import judge
from esgmodels.inflation.jarrow_yildirim import JarrowYildirim
from esgmodels.numerics import decay_integral
from esgmodels.rates.gaussian import accumulated
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from tests import samples
from tests.standalone import draw

pytestmark = pytest.mark.slow

COUNT, YEARS, MATURITIES = 4096, 50, 30
CLOSE = {("equity", "property"): 0.4, ("rates", "equity"): 0.0, ("rates", "property"): 0.0}
STRONG = [(0.6, 0.6, 0.6), (0.6, -0.6, -0.6), (-0.6, 0.6, -0.6)]  # nominal-real, nominal-index, real-index


@cache
def calibrated(source):
    """The close's generator, and what it is tested against."""
    market, settings = samples.market(source), HullWhite.Settings()
    rates = HullWhite.calibrate(settings, market)
    inflation = JarrowYildirim.calibrate(JarrowYildirim.Settings(), market, rates, settings, CLOSE)
    equity = BlackScholes.calibrate(BlackScholes.Settings(), market, rates.model, CLOSE)
    generator = Generator(
        rates.model, inflation.model, (equity.model, BlackScholes((0.08,), "property")), CLOSE
    )
    return generator, plan_for(generator, [rates, inflation, equity], market.curve, market.breakeven)


def with_correlations(source, correlations):
    """The fitted volatilities are kept: fitted again, they could shrink until no drift would show."""
    generator, plan = calibrated(source)
    inflation = JarrowYildirim(*astuple(generator.inflation)[:3], *correlations)
    generator = replace(generator, inflation=inflation)
    return generator, plan_for(generator, [], plan.curve, plan.breakeven)


def drifting(name, log_drift):
    return lambda scenarios: replace(scenarios, **{name: getattr(scenarios, name) * np.exp(log_drift)})


def validation(generator, plan, seed, spoil=lambda scenarios: scenarios):
    sampling, numbers = Sampling(seed=seed), range(COUNT)
    scenarios = spoil(draw(generator, plan.curve, plan.breakeven, sampling, numbers, YEARS, MATURITIES))
    sums = collect(scenarios, numbers, sampling, plan.curve, plan.options, explosive_rate=0.5)
    return judge(sums, plan, sampling, ValidationSettings(), MATURITIES)


def failures(result):
    """The names of the tests that are outside the verdict's band."""
    tests = result.tests
    return set(tests["test"][(tests["observed"] - tests["expected"]).abs() > tests["band_verdict"]])


def test_a_right_generator_passes_on_at_least_38_of_40_seeds(source):
    assert sum(validation(*calibrated(source), seed).passed for seed in range(40)) >= 38


@pytest.mark.parametrize("name", ["deflator", "price_index"])
@pytest.mark.parametrize("drift", [0.001, -0.001])
def test_a_drift_of_ten_basis_points_a_year_fails(source, name, drift):
    for seed in range(3):
        result = validation(*calibrated(source), seed, drifting(name, drift * np.arange(YEARS + 1)))
        assert not result.passed
        assert name in failures(result)


@pytest.mark.parametrize(
    ("correlations", "given", "caught_by"),
    [
        ((0.6, 0.0, 0.0), CLOSE | {("equity", "property"): -0.4}, "correlation_equity_property"),
        ((-0.6, 0.0, 0.0), CLOSE, "correlation_rates_breakeven"),
    ],
)
def test_a_wrong_correlation_sign_fails(source, correlations, given, caught_by):
    _, plan = with_correlations(source, (0.6, 0.0, 0.0))
    wrong = replace(with_correlations(source, correlations)[0], given=given)
    for seed in range(3):
        result = validation(wrong, plan, seed)
        assert not result.passed
        assert caught_by in failures(result)


@pytest.mark.parametrize("flipped", [(0.3, -0.3, 0.3), (0.3, 0.3, -0.3)])
def test_a_wrong_sign_of_a_correlation_with_the_index_fails(source, flipped):
    (_, plan), (wrong, _) = with_correlations(source, (0.3, 0.3, 0.3)), with_correlations(source, flipped)
    for seed in range(3):
        result = validation(wrong, plan, seed)
        assert not result.passed
        assert any(name.startswith("correlation") for name in failures(result))


@pytest.mark.parametrize("correlations", STRONG, ids=str)
def test_real_bonds_are_martingales_under_strong_correlations(source, correlations):
    for seed in range(5):
        assert validation(*with_correlations(source, correlations), seed).passed


@pytest.mark.parametrize("correlations", STRONG, ids=str)
def test_leaving_out_the_real_rates_change_of_measure_fails(source, correlations):
    generator, plan = with_correlations(source, correlations)
    a, sigma, index_sigma, _, _, rho = astuple(generator.inflation)
    missing = rho * sigma * index_sigma * accumulated(lambda u: decay_integral(a, u), YEARS)
    result = validation(generator, plan, 0, drifting("price_index", -missing))
    assert not result.passed
    assert failures(result) & {"price_index", "real_zero_coupon"}  # real bonds at maturity, or before it
