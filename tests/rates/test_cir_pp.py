"""CIR++: closed forms against independent ones, steps against the exact law, paths against prices."""

import pickle
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.cir_pp import CirPp
from esgmodels.rates.cir_pp.factor import Factor, _chi_square_probability
from esgmodels.rates.cir_pp.scheme import (
    PriceOfRisk,
    _central,
    driver_names,
    factor_paths,
    step_of,
    stepped_bonds,
)
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.noise import Noise
from esgmodels.scenarios.sampling import Sampling
from tests import reference
from tests.rates.checks import errors_in_std, swaption_and_cap_errors_in_std
from tests.standalone import draw, validate

CURVE = Curve(0.03 - 0.043 * np.exp(-np.arange(150) / 12))  # from -1.3%
BREAKEVEN = Curve.flat(0.02)
TYPICAL = CirPp(0.008, 0.07, 0.021, 0.13)
PAPER = CirPp(0.0519, 0.9996, 0.0916, 0.01)
FELLER_FAILS = CirPp(0.1, 0.1, 0.5, 0.1)
ONE_DEGREE = CirPp(0.25, 0.0625, 0.25, 0.02)
NO_INFLOW = CirPp(0.0, 0.1, 0.05, 0.03)
MODELS = [TYPICAL, PAPER, FELLER_FAILS, ONE_DEGREE, NO_INFLOW]


def generator(model):
    return Generator(model, ConstantInflation(), (BlackScholes((0.2,)),), {("rates", "equity"): 0.5})


def simulate(model, numbers, years, maturities, method="plain"):
    return draw(generator(model), CURVE, BREAKEVEN, Sampling(method), numbers, years, maturities)


def normal_draws(factor, paths, years, steps):
    return np.random.default_rng(1).standard_normal((paths, years, steps, len(driver_names(factor))))


@pytest.mark.parametrize("model", [*MODELS, CirPp(1e-9, 1.0, 1e-7, 0.02), CirPp(0.0, 0.0, 0.0, 0.02)])
def test_bonds_solve_the_riccati_equations(model):
    factor, terms = model.factor, np.array([0.25, 1.0, 10.0, 60.0])

    def slopes(_, y):
        return [
            1 - factor.mean_reversion * y[0] - factor.volatility**2 * y[0] ** 2 / 2,
            -factor.inflow * y[0],
        ]

    duration, log_level = solve_ivp(slopes, (0, 60), [0, 0], "DOP853", terms, rtol=1e-12, atol=1e-14).y
    assert factor.log_bond(terms, 0.05) == pytest.approx(log_level - 0.05 * duration, abs=1e-9)


@pytest.mark.parametrize("model", [CirPp(0.1, 0.05, 0.07, 0.03), PAPER])
@pytest.mark.parametrize(
    ("expiry", "tenor", "offset"), [(1, 1, 0), (5, 10, 0.01), (10, 20, -0.01), (20, 5, 0)]
)
def test_swaptions_match_quantlib_bond_options(model, expiry, tenor, offset):
    theirs = ql.CoxIngersollRoss(
        model.initial_value, model.long_run_mean, model.mean_reversion, model.volatility
    )
    curve = Curve.from_discounts(
        np.array([theirs.discountBond(0, t, model.initial_value) for t in range(1, 41)])
    )
    swaption = Swaptions.on(curve, expiry, tenor, offset)
    payments = list(zip(range(expiry + 1, expiry + tenor + 1), swaption.legs.amount, strict=True))
    par = brentq(lambda x: sum(c * theirs.discountBond(expiry, t, x) for t, c in payments) - 1, 0, 5)
    kind = ql.Option.Put if offset >= 0 else ql.Option.Call
    price = sum(
        c * theirs.discountBondOption(kind, theirs.discountBond(expiry, t, par), expiry, t)
        for t, c in payments
    )
    assert model.swaption_prices(swaption)[0] == pytest.approx(price, abs=1e-9)


@pytest.mark.parametrize("speed", [0.0, 0.05])
def test_a_factor_far_from_zero_is_hull_white(speed):
    """With negative strikes too. The gap shrinks with the volatility, which here is 1 bp."""
    model, gaussian = CirPp(speed, 1.0, 1e-4, 1.0), HullWhite(speed, 1e-4)
    swaptions = Swaptions.on(CURVE, [[1], [10]], [1, 5, 20])
    caps = Caps.on(CURVE, 10, [3, 6, 12], 0.0)
    assert model.swaption_prices(swaptions) == pytest.approx(gaussian.swaption_prices(swaptions), rel=1e-5)
    assert model.cap_prices(caps) == pytest.approx(gaussian.cap_prices(caps), rel=1e-5)


@pytest.mark.parametrize(("freedom", "centrality"), [(1e6, 1.0), (0.5, 1e6), (5e5, 5e5)])
def test_the_normal_approximation_joins_the_series(freedom, centrality):
    law = stats.ncx2(freedom, centrality)
    values = law.mean() + law.std() * np.linspace(-5, 5, 21)
    ours = _chi_square_probability(values, freedom, np.full(21, centrality))
    assert ours == pytest.approx(law.cdf(values), abs=1e-7)


@pytest.mark.parametrize("freedom", [0.01, 0.16, 1.5, 40.0, 1e4, 2e6])
def test_tabulated_quantiles_are_exact(freedom):
    law = step_of(Factor(1.0, freedom / 4, 1.0, 0.0), 1.0)
    draws = np.random.default_rng(1).uniform(-4, 7, 200)
    exact = stats.chi2.isf(stats.norm.sf(draws), freedom - (freedom >= 1))
    assert [_central(law.quantile_roots, draw) for draw in draws] == pytest.approx(exact, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("model", MODELS[:4])
@pytest.mark.parametrize("steps", [1, 4])
def test_the_factor_has_the_exact_law(model, steps):
    factor, speed = model.factor, model.mean_reversion
    x = factor_paths(factor, normal_draws(factor, 30_000, 2, steps), PriceOfRisk()).value[:, 2]
    scale = factor.volatility**2 * -np.expm1(-2 * speed) / (4 * speed)
    law = stats.ncx2(
        factor.degrees_of_freedom, factor.initial_value * np.exp(-2 * speed) / scale, scale=scale
    )
    assert stats.kstest(x, law.cdf).pvalue > 0.001


@pytest.mark.parametrize("model", MODELS)
def test_the_schemes_bonds_tend_to_the_closed_form(model):
    """The square of the step bounds the gap in the sensitivity to x, which is what moves option prices."""
    terms = np.arange(1.0, 101)
    for steps in (1, 4, 16):
        log_level, duration = stepped_bonds(model.factor, steps, 100)
        assert duration[1:] == pytest.approx(
            model.factor.duration(terms), rel=(model.volatility / steps) ** 2 / 8
        )
        assert log_level[1:] == pytest.approx(
            model.factor.log_bond(terms, 0.0), rel=(model.volatility / steps) ** 2, abs=1e-12
        )


def test_deflated_bonds_are_martingales_even_with_yearly_steps():
    """By quadrature over the two draws of the last year, after a past of one standard deviation a year."""
    model = CirPp(0.3, 0.5, 0.3, 0.1, steps_per_year=1)
    points, weights = np.polynomial.hermite_e.hermegauss(40)
    shocks = np.ones((2, 1, 1600, 3))
    shocks[:, 0, :, 2] = np.array(np.meshgrid(points, points)).reshape(2, -1)
    drivers = {driver.name: driver for driver in model.drivers()}
    noise = Noise(drivers, dict(zip(drivers, shocks, strict=True)), generator(model).correlations, 1600, 3)
    paths = model.simulate(CURVE, noise, 30)
    deflated = paths.deflator[:, :, None] * paths.zero_coupon
    chances = np.outer(weights, weights).ravel() / weights.sum() ** 2
    assert chances @ deflated[:, 3, :-1] == pytest.approx(deflated[0, 2, 1:], rel=1e-9)


def test_the_ten_year_bond_when_feller_fails():
    k, theta, sigma, x = 0.1, 0.1, 0.5, 0.1
    h = np.sqrt(k**2 + 2 * sigma**2)
    below = 2 * h + (k + h) * np.expm1(10 * h)
    textbook = (2 * h * np.exp(5 * (k + h)) / below) ** (2 * k * theta / sigma**2)
    textbook *= np.exp(-2 * np.expm1(10 * h) / below * x)
    factor = Factor(k, theta, sigma, x)
    paths = factor_paths(factor, normal_draws(factor, 65_536, 10, 4), PriceOfRisk())
    assert np.exp(factor.log_bond(10.0, x)) == pytest.approx(textbook, rel=1e-13)
    assert errors_in_std(np.exp(-paths.integral[:, 10]), textbook) < 3


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_formulas_match_monte_carlo(model):
    """Four standard errors allow for the 65 comparisons."""
    paths = simulate(model, range(65_536), 10, 10)
    deflator, bonds = paths.deflator, paths.zero_coupon
    swaptions = Swaptions.on(CURVE, [1, 1, 5, 5, 10, 10], [1, 10, 5, 5, 1, 10], [0, 0, 0.01, -0.002, 0, 0.01])
    assert swaption_and_cap_errors_in_std(model, paths, swaptions).max() < 3
    deflated = deflator[:, [1, 5, 10], None] * bonds[:, [1, 5, 10]][:, :, [0, 10]]
    assert errors_in_std(deflated, CURVE.discount(np.add.outer([1, 5, 10], [0, 10]))).max() < 3


def test_the_rates_driver_carries_the_correlation():
    paths = simulate(TYPICAL, range(16_384), 1, 10, "sobol")
    moves = np.log(paths.deflator[:, 1] * [paths.zero_coupon[:, 1, 10], paths.indices["equity"][:, 1]])
    loading = TYPICAL.bond_loadings(CURVE, np.linspace(0, 1, 101), 11.0)["rates"]
    assert np.corrcoef(moves)[0, 1] == pytest.approx(-0.5, abs=3 * 0.75 / 128)
    assert moves[0].std() == pytest.approx(np.sqrt(np.mean(loading**2)), rel=3 / np.sqrt(2 * 16_384))


@pytest.mark.parametrize(("volatility", "gap"), [(0.0, 1e-13), (1e-9, 1e-6)])
def test_no_volatility_gives_the_forward_curve(volatility, gap):
    model = replace(TYPICAL, volatility=volatility)
    paths = simulate(model, range(2), 50, 30)
    assert paths.deflator[1] == pytest.approx(CURVE.discount(np.arange(51)), rel=gap)
    assert paths.zero_coupon[1] == pytest.approx(CURVE.forward_discounts(50, 30), rel=gap)
    assert model.swaption_prices(Swaptions.on(CURVE, 5, 5, [-0.01, 0, 0.01])) == pytest.approx(0, abs=gap)


@pytest.mark.parametrize("model", [TYPICAL, FELLER_FAILS])
def test_a_path_does_not_depend_on_its_chunk(model):
    whole = simulate(model, range(40), 50, 5, "sobol")
    part = simulate(pickle.loads(pickle.dumps(model)), range(17, 30), 50, 5, "sobol")
    assert part.deflator == pytest.approx(whole.deflator[17:30], rel=1e-12)
    assert part.zero_coupon == pytest.approx(whole.zero_coupon[17:30], rel=1e-12)


@pytest.mark.parametrize("instruments", ["swaptions", "caps"])
def test_its_own_prices_calibrate_back(instruments):
    truth = CirPp(0.06, 0.15, 0.04, 0.03)
    quotes = {
        "swaptions": Swaptions.on(CURVE, [[1], [3], [10], [20]], [1, 5, 20]),
        "caps": Caps.on(CURVE, [2, 3, 5, 10, 15, 20], 6, 0.01),
    }[instruments]
    quotes = replace(quotes, market_vol=quotes.normal_vols(truth.prices(quotes)))
    market = Market(date(2025, 1, 31), CURVE, CURVE, **{instruments: quotes})
    assert CirPp.calibrate(CirPp.Settings(instruments=instruments), market).fits[0].rms_error < 1e-6


def test_fixed_parameters_need_no_quotes_and_feller_is_noted():
    settings = CirPp.Settings(fixed=vars(FELLER_FAILS.factor))
    result = CirPp.calibrate(settings, Market(date(2025, 1, 31), CURVE, CURVE))
    assert CirPp.needs(settings) == set()
    assert result.model == FELLER_FAILS
    assert "Feller" in result.notes[0].message


def test_a_negative_parameter_is_refused():
    with pytest.raises(InputError, match=r"models\.cir_pp: initial_value"):
        replace(TYPICAL, initial_value=-0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "bp", "seeds"), list(zip(reference.CLOSES, [7.46, 8.12, 1.58], [2, 2, 20], strict=True))
)
def test_reference_closes_fit_and_validate(day, bp, seeds):
    market = reference.market(day)
    result = CirPp.calibrate(CirPp.Settings(), market)
    assert 1e4 * result.fits[0].rms_error == pytest.approx(bp, abs=0.01)
    verdicts = [
        validate(generator(result.model), market.curve, BREAKEVEN, [result], Sampling(seed=seed)).passed
        for seed in range(seeds)
    ]
    assert all(verdicts)


@pytest.mark.slow
@pytest.mark.parametrize("model", [PAPER, FELLER_FAILS, ONE_DEGREE])
def test_skewed_factors_validate(model):
    assert validate(generator(model), CURVE, BREAKEVEN).passed
