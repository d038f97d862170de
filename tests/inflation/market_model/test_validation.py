"""The LMM and the market model together, before the run's own verdict."""

from dataclasses import dataclass, fields, replace
from functools import cache

import numpy as np
import pytest

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.generator.generator import Generator
from esgmodels.inflation.market_model import MarketModel
from esgmodels.rates.lmm import Lmm
from esgmodels.scenarios.sampling import Sampling
from tests import samples, standalone
from tests.inflation.market_model.cases import calibrate
from tests.standalone import validate

pytestmark = pytest.mark.slow


@cache
def calibrated(source, rho):
    close, given = samples.market(source), {("equity", "property"): 0.4}
    rates = Lmm.calibrate(Lmm.Settings(), close)
    inflation = calibrate(close, rho, rates)
    equity = BlackScholes.calibrate(BlackScholes.Settings(), close, rates.model, given)
    indices = (equity.model, BlackScholes((0.08,), "property"))
    return Generator(rates.model, inflation.model, indices, given), (rates, inflation, equity)


def failures(source, generator, calibrations, seed=1, drawn=None):
    """The tests that fail the verdict."""
    close = samples.market(source)
    validation = validate(
        generator, close.curve, close.breakeven, calibrations, Sampling(seed=seed), drawn=drawn
    )
    failed = standalone.failures(validation)
    assert validation.passed == (not failed)
    return failed


def recast(value, kind, **more):
    return kind(**{field.name: getattr(value, field.name) for field in fields(value) if field.init}, **more)


@dataclass(frozen=True, eq=False)
class Drifting(Generator):
    series: str = "deflator"

    def diffuse(self, curve, breakeven, noise, maturities):
        scenarios = super().diffuse(curve, breakeven, noise, maturities)
        drifted = getattr(scenarios, self.series) * np.exp(0.001 * np.arange(noise.years + 1))
        return replace(scenarios, **{self.series: drifted})


class NoDrift(MarketModel):
    def simulate(self, rates, nominal, *arguments):
        return super().simulate(
            rates, replace(nominal, level_exposure=0 * nominal.level_exposure), *arguments
        )


def test_the_verdict_passes_on_each_of_40_seeds(source):
    assert sum(not failures(source, *calibrated(source, None), seed) for seed in range(1, 41)) == 40


@pytest.mark.parametrize("rho", [0.6, -0.6])
def test_real_bonds_pass_with_strong_correlations_and_fail_without_the_drift(source, rho):
    generator, calibrations = calibrated(source, rho)
    assert not failures(source, generator, calibrations)
    spoilt = replace(generator, inflation=recast(generator.inflation, NoDrift))
    assert "real_zero_coupon" in failures(source, spoilt, calibrations)


@pytest.mark.parametrize("series", ["deflator", "price_index"])
def test_a_drift_of_ten_basis_points_fails(source, series):
    generator, calibrations = calibrated(source, None)
    assert series in failures(source, recast(generator, Drifting, series=series), calibrations)


def test_a_wrong_correlation_sign_fails(source):
    """The tests expect one correlation, and a right model is simulated with the opposite one."""
    generator, calibrations = calibrated(source, 0.3)
    opposite = replace(generator, inflation=replace(generator.inflation, nominal_index_correlation=-0.3))
    assert "correlation_rates_inflation" in failures(source, generator, calibrations, drawn=opposite)
