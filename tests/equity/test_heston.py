import pickle
import re
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import solve_ivp

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.equity.heston import Heston
from esgmodels.errors import InputError
from esgmodels.generator import registry
from esgmodels.generator.generator import Generator
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.scenarios.sampling import Sampling
from tests import reference
from tests.equity.checks import (
    CERTAIN_RATES,
    CURVE,
    RATES,
    band,
    market,
    options,
    priced,
    scenarios,
    simulated_prices,
)
from tests.standalone import validate

NAMES = [parameter.name for parameter in Heston.parameters(Heston.Settings())]
USUAL = Heston(0.024, 1.75, 0.04, 0.7, -0.6)
ANDERSEN = Heston(0.04, 0.5, 0.04, 1.0, -0.9)  # his case I
ANDERSEN_CALLS = {70: 35.8497697, 100: 13.08467014, 140: 0.29577444}
LEWIS_CALLS = {80: 26.774758744, 100: 16.070154917, 120: 9.024913483}
PROPERTY = BlackScholes((0.08,), "property")


def fixed(model, **options):
    return Heston.Settings(fixed={name: getattr(model, name) for name in NAMES}, **options)


@pytest.mark.parametrize(
    ("model", "expiry", "rate", "dividend", "calls"),
    [(Heston(0.04, 4, 0.25, 1, -0.5), 1, 0.01, 0.02, LEWIS_CALLS), (ANDERSEN, 10, 0, 0, ANDERSEN_CALLS)],
)
def test_published_prices(model, expiry, rate, dividend, calls):
    strikes = np.array(list(calls)) / (100 * np.exp((rate - dividend) * expiry))
    prices = priced(model, options([expiry], strikes), CERTAIN_RATES).model_price + np.maximum(1 - strikes, 0)
    assert 100 * np.exp(-dividend * expiry) * prices == pytest.approx(list(calls.values()), abs=2e-8)


@pytest.mark.parametrize("model", [USUAL, ANDERSEN, Heston(0.09, 0.3, 0.02, 0.8, 0.5)])
def test_prices_match_quantlibs_hull_white_engine(model):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curve, none = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (np.log(1.025), 0.0))
    process = ql.HestonProcess(
        curve, none, ql.QuoteHandle(ql.SimpleQuote(1.0)), *(getattr(model, n) for n in NAMES)
    )
    engine = ql.AnalyticHestonHullWhiteEngine(
        ql.HestonModel(process), ql.HullWhite(curve, 0.03, 0.008), 1e-11, 10**6
    )
    fit = priced(model, options([0.2, 1, 10, 30], [0.7, 1.0, 1.2]))
    for expiry, strike, side, price in zip(fit.expiry, fit.strike, fit.side, fit.model_price, strict=True):
        payoff = ql.PlainVanillaPayoff(int(side), strike * 1.025**expiry)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + round(365 * expiry)))
        option.setPricingEngine(engine)
        assert price == pytest.approx(option.NPV(), abs=1e-8)


def test_a_constant_variance_is_black_scholes():
    heston, plain, given = Heston(0.04, 2, 0.04, 0, -0.7), BlackScholes((0.2,)), {("rates", "equity"): 0.5}
    quotes = options([0.5, 4, 20], [0.7, 1.0, 1.4])
    assert priced(heston, quotes, given=given).model_vol == pytest.approx(
        priced(plain, quotes, given=given).model_vol, abs=1e-9
    )
    uncorrelated = replace(heston, correlation=0.0)
    first, second = (
        scenarios([m], range(16), 20, given=given).indices["equity"] for m in (uncorrelated, plain)
    )
    assert first == pytest.approx(second, rel=1e-10)


def test_andersens_case_keeps_its_mean_and_reprices_his_calls():
    strikes = np.array(list(ANDERSEN_CALLS)) / 100
    fit = replace(priced(ANDERSEN, options([10], strikes), CERTAIN_RATES), side=np.ones(3))
    mean = simulated_prices(ANDERSEN, fit, 65_536, CERTAIN_RATES, sampling=Sampling("plain"))
    assert np.all(np.abs(100 * mean.value - [*ANDERSEN_CALLS.values(), 100]) < 3 * 100 * mean.std_error)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.5])
def test_scenarios_reprice_options_with_correlated_rates(correlation):
    given = {("rates", "equity"): correlation}
    fit = priced(USUAL, options([1, 3, 10], [0.6, 0.8, 1.0, 1.2]), given=given)
    mean = simulated_prices(USUAL, fit, 2**18, given=given)
    allowed = band(mean) + np.append(Heston.formula_tolerance * fit.model_price, 0)
    assert np.all(np.abs(mean.value - np.append(fit.model_price, 1)) < allowed)


@pytest.mark.slow
@pytest.mark.parametrize("correlations_of", ["yearly_returns", "drivers"])
def test_returns_realise_the_correlations_early_and_late(correlations_of):
    model, count = replace(USUAL, correlations_of=correlations_of), 32_768
    given = {("equity", "property"): 0.5, ("rates", "equity"): -0.3, ("rates", "property"): 0.0}
    paths = scenarios([model, PROPERTY], range(count), 8, given=given)
    equity, buildings = (np.diff(np.log(paths.deflator * index)) for index in paths.indices.values())
    with_rates = np.corrcoef(equity[:, 0], -np.log(paths.deflator[:, 1] * paths.zero_coupon[:, 1, 1]))[0, 1]
    realised = [with_rates, *(np.corrcoef(equity[:, t], buildings[:, t])[0, 1] for t in (0, 7))]
    notes = Heston.calibrate(fixed(model, correlations_of=correlations_of), market(), RATES, given).notes
    first, last = [int(share) / 100 for note in notes for share in re.findall(r"(\d+)%", note.message)] or (
        1,
        1,
    )
    assert (last < 0.8) == (correlations_of == "drivers")
    assert realised == pytest.approx([-0.3 * first, 0.5 * first, 0.5 * last], abs=3 / np.sqrt(count))
    generator = Generator(RATES, ConstantInflation(), (model, PROPERTY), given)
    tests = validate(generator, CURVE, CURVE, count=8192, years=1).tests.query("family == 'correlation'")
    assert np.all(np.abs(tests.observed - tests.expected) < 3 * tests.std_error)


def test_paths_do_not_depend_on_the_chunk_and_survive_pickling():
    given = {("equity", "property"): 0.4}
    whole = scenarios([USUAL, PROPERTY], range(100), 50, given=given).indices["equity"]
    part = scenarios([pickle.loads(pickle.dumps(USUAL)), PROPERTY], range(37, 70), 50, given=given)
    assert part.indices["equity"] == pytest.approx(whole[37:70], rel=1e-12)


@pytest.mark.parametrize("sigma", [0.0, 0.5])
def test_no_variance_gives_the_forward_and_needs_no_quotes(sigma):
    settings, given = fixed(Heston(0, 1, 0, sigma, -0.5)), {("rates", "equity"): 0.3}
    model = Heston.calibrate(settings, market(), CERTAIN_RATES, given).model
    index = scenarios([model], range(3), 20, CERTAIN_RATES, given).indices["equity"]
    assert Heston.needs(settings) == set()
    assert index == pytest.approx(np.tile(CURVE.growth(np.arange(21)), (3, 1)), rel=1e-13)


def surface(model, given=None):
    grid = ([0.5, 1, 3], [0.8, 0.9, 1.0, 1.15])
    return market(options(*grid, priced(model, options(*grid), given=given).model_vol))


@pytest.mark.slow
@pytest.mark.parametrize("given", [{}, {("rates", "equity"): 0.4}])
def test_known_parameters_are_recovered(given):
    calibration = Heston.calibrate(Heston.Settings(), surface(USUAL, given), RATES, given)
    assert [e.value for e in calibration.estimates] == pytest.approx(
        [getattr(USUAL, n) for n in NAMES], rel=1e-4
    )
    assert max(calibration.start_errors) < 1e-4


@pytest.mark.slow
def test_the_fit_keeps_the_variance_of_the_index_finite():
    calibration = Heston.calibrate(Heston.Settings(), surface(Heston(0.04, 0.3, 0.04, 0.5, -0.1)), RATES, {})
    model = calibration.model
    assert model.mean_reversion >= model.variance_volatility * (2 * model.correlation + np.sqrt(2))
    assert "held back" in calibration.notes[-1].message


@pytest.mark.parametrize(("kappa", "sigma", "rho"), [(0.3, 0.5, -0.1), (0.1, 1.0, 0.9)])
def test_fixed_parameters_with_an_infinite_variance_are_noted_with_the_date(kappa, sigma, rho):
    def slope(_, angle):  # of arctan B, which reaches a right angle when B blows up
        cos, sin = np.cos(angle), np.sin(angle)
        return cos**2 - (kappa - 2 * rho * sigma) * sin * cos + (sigma * sin) ** 2 / 2

    explosion = solve_ivp(slope, (0, 50), [0.0], events=lambda _, angle: angle[0] - np.pi / 2, rtol=1e-8)
    (note,) = Heston.calibrate(fixed(Heston(0.04, kappa, 0.04, sigma, rho)), market(), RATES, {}).notes
    assert f"infinite variance from {explosion.t_events[0][0]:.1f} years" in note.message


def test_unusable_input_is_refused():
    for settings, quotes, given, message in [
        (Heston.Settings(), None, {}, "market.equity_options needs at least 5"),
        (Heston.Settings(), options([1], [0.9, 1.0], 0.2), {}, "market.equity_options needs at least 5"),
        (Heston.Settings(fixed={"long_run_variance": 4}), None, {}, "Parameters are decimals"),
        (fixed(USUAL), None, {("rates", "equity_variance"): 0.2}, "remove those with equity_variance"),
        (fixed(ANDERSEN), None, {("equity", "property"): 0.4}, "cannot exceed 0.34.*correlations_of"),
        (fixed(Heston(0.04, 1, 0.04, 2, 0.9), steps_per_year=2), None, {}, "steps_per_year"),
    ]:
        with pytest.raises(InputError, match=message):
            Heston.calibrate(settings, market(quotes), RATES, given)
    with pytest.raises(InputError, match="needs a risk-neutral rate model"):
        Heston.calibrate(fixed(USUAL), market(), registry.MODELS["cir_pp_real_world"], {})
    with pytest.raises(InputError, match="through the index only"):
        scenarios([USUAL], range(2), 1, given={("rates", "equity_variance"): 0.2})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["hull_white", "g2pp", "lmm"])
def test_the_reference_surface_is_fitted_and_passes_validation(name):
    close, given = reference.market("2025-01-31"), {("equity", "property"): 0.4, ("rates", "equity"): 0.2}
    rates = registry.MODELS[name].calibrate(registry.MODELS[name].Settings(), close)
    equity = Heston.calibrate(Heston.Settings(), close, rates.model, given)
    generator = Generator(rates.model, ConstantInflation(), (equity.model, PROPERTY), given)
    assert equity.fits[0].rms_error < 0.0035
    assert not any(estimate.at_bound for estimate in equity.estimates)
    assert validate(generator, close.curve, close.breakeven, [rates, equity]).passed
