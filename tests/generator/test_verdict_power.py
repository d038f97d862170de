"""The verdict passes a right generator and fails a wrong one, under Jarrow-Yildirim."""

from collections import Counter, namedtuple
from dataclasses import astuple, replace
from functools import cache

import numpy as np
import pytest

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.equity.heston import Heston
from esgmodels.generator.generator import Generator
from esgmodels.inflation.jarrow_yildirim import JarrowYildirim
from esgmodels.numerics import decay_integral
from esgmodels.rates.gaussian import accumulated
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from tests import samples
from tests.standalone import failures, validate

pytestmark = pytest.mark.slow

Target = namedtuple("Target", "market generator calibrations")  # what scenarios are tested against

COUNT, YEARS = 4096, 50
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
    return generator, Target(market, generator, (rates, inflation, equity))


def with_correlations(source, correlations):
    """The fitted volatilities are kept: fitted again, they could shrink until no drift would show."""
    generator, target = calibrated(source)
    generator = replace(generator, inflation=JarrowYildirim(*astuple(generator.inflation)[:3], *correlations))
    return generator, Target(target.market, generator, ())


def drifting(name, log_drift):
    def spoil(scenarios):
        if name in scenarios.indices:
            return replace(
                scenarios, indices=scenarios.indices | {name: scenarios.indices[name] * np.exp(log_drift)}
            )
        return replace(scenarios, **{name: getattr(scenarios, name) * np.exp(log_drift)})

    return spoil


def validation(generator, target, seed, spoil=lambda scenarios: scenarios, count=COUNT):
    market, expected, calibrations = target
    return validate(
        expected,
        market.curve,
        market.breakeven,
        calibrations,
        Sampling(seed=seed),
        count,
        YEARS,
        generator,
        spoil,
    )


@pytest.mark.parametrize(
    ("source", "count", "seeds"), [("sample", 256, 200), ("2025-01-31", 256, 200), ("2025-01-31", 4096, 40)]
)
def test_a_right_generator_fails_on_at_most_one_seed_in_a_hundred(source, count, seeds):
    results = [validation(*calibrated(source), seed, count=count) for seed in range(seeds)]
    outcomes = Counter(result.outcome for result in results)
    print(outcomes, "second stages:", sum(result.second_count > 0 for result in results))
    print(f"smallest drift {1e4 * np.median([result.smallest_drift for result in results]):.1f} bp")
    assert outcomes["failed"] <= seeds / 100


def test_sixteen_paths_are_inconclusive(source):
    result = validation(*calibrated(source), 1, count=16)
    assert result.outcome == "inconclusive" and result.passed and result.smallest_drift > 0.001


def test_the_smallest_drift_stated_is_seen(source):
    for seed in range(5):
        stated = validation(*calibrated(source), seed, count=1024).smallest_drift
        drift = drifting("equity", stated * np.arange(YEARS + 1))
        assert not validation(*calibrated(source), seed, drift, count=1024).passed


def test_an_equity_drift_of_ten_basis_points_never_passes_under_heston(source):
    generator, target = calibrated(source)
    heston = Heston.calibrate(Heston.Settings(), target.market, generator.rates, CLOSE)
    generator = replace(generator, indices=(heston.model, *generator.indices[1:]))
    target = Target(target.market, generator, (*target.calibrations[:2], heston))
    drift = drifting("equity", 0.001 * np.arange(YEARS + 1))
    outcomes = [validation(generator, target, seed, drift).outcome for seed in range(5)]
    print(outcomes)
    assert "passed" not in outcomes


@pytest.mark.parametrize("name", ["deflator", "price_index", "equity"])
@pytest.mark.parametrize("drift", [0.001, -0.001])
def test_a_drift_of_ten_basis_points_a_year_fails(source, name, drift):
    for seed in range(3):
        result = validation(*calibrated(source), seed, drifting(name, drift * np.arange(YEARS + 1)))
        assert not result.passed
        assert {name, f"{name}_drift"} & failures(result)


@pytest.mark.parametrize(
    ("correlations", "given", "caught_by"),
    [
        ((0.6, 0.0, 0.0), CLOSE | {("equity", "property"): -0.4}, "correlation_equity_property"),
        ((-0.6, 0.0, 0.0), CLOSE, "correlation_rates_breakeven"),
    ],
)
def test_a_wrong_correlation_sign_fails(source, correlations, given, caught_by):
    _, target = with_correlations(source, (0.6, 0.0, 0.0))
    wrong = replace(with_correlations(source, correlations)[0], given=given)
    for seed in range(3):
        result = validation(wrong, target, seed)
        assert not result.passed
        assert caught_by in failures(result)


@pytest.mark.parametrize("flipped", [(0.3, -0.3, 0.3), (0.3, 0.3, -0.3)])
def test_a_wrong_sign_of_a_correlation_with_the_index_fails(source, flipped):
    (_, target), (wrong, _) = with_correlations(source, (0.3, 0.3, 0.3)), with_correlations(source, flipped)
    for seed in range(3):
        result = validation(wrong, target, seed)
        assert not result.passed
        assert any(name.startswith("correlation") for name in failures(result))


@pytest.mark.parametrize("correlations", STRONG, ids=str)
def test_real_bonds_are_martingales_under_strong_correlations(source, correlations):
    for seed in range(5):
        assert validation(*with_correlations(source, correlations), seed).passed


@pytest.mark.parametrize("correlations", STRONG, ids=str)
def test_leaving_out_the_real_rates_change_of_measure_fails(source, correlations):
    generator, target = with_correlations(source, correlations)
    a, sigma, index_sigma, _, _, rho = astuple(generator.inflation)
    missing = rho * sigma * index_sigma * accumulated(lambda u: decay_integral(a, u), YEARS)
    result = validation(generator, target, 0, drifting("price_index", -missing))
    assert not result.passed
    assert failures(result) & {"price_index", "real_zero_coupon"}  # real bonds at maturity, or before it
