import pickle
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import stdtrit

from esgmodels.calibration.rate_quotes import quote_fit
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.equity.heston import Heston
from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.lmm import Lmm
from esgmodels.rates.lmm_plus import LmmPlus
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.statistics import group_sums, mean_of_sums
from tests import reference
from tests.standalone import draw, validate

CURVE = Curve(0.03 - 0.035 * np.exp(-0.1 * np.arange(150)))
SETTINGS = LmmPlus.Settings()
USUAL = {parameter.name: parameter.start for parameter in LmmPlus.parameters(SETTINGS)}
SMILE = np.array([-0.01, 0.0, 0.01])[:, None, None]

# Pauline Lonné's calibrations at the end of 2020: the reference one, and the first with a free shift.
LONNE = {
    "short_volatility": (0.0001, 0.000842000765976714),
    "long_volatility": (0.0, 0.0),
    "volatility_hump": (0.0146239104818359, 0.00264955351030025),
    "volatility_decay": (0.0788840541819337, 0.0677675605255349),
    "modulation_level": (1.0, 1.0),
    "shift": (0.1, 0.466675775823837),
    "variance_mean_reversion": (0.101529992340769, 0.09),
    "long_run_variance": (0.255659862188951, 0.466226173676508),
    "variance_volatility": (0.227847070848079, 0.106801038087975),
    "variance_correlation": (-0.0878897861440727, 0.99999),
}


def build(**values):
    return LmmPlus.build(USUAL | values, SETTINGS)


def market(swaptions=None, curve=CURVE):
    return Market(date(2025, 1, 31), curve, curve, swaptions=swaptions)


def scenarios(model, numbers, years, curve=CURVE):
    return draw(Generator(model, ConstantInflation(), ()), curve, curve, Sampling(), numbers, years, 30)


def simulated_prices(model, swaptions, count):
    fit, sums = quote_fit(swaptions, model.swaption_prices(swaptions)), 0
    for first in range(0, count, 1024):
        paths = scenarios(model, range(first, first + 1024), int(swaptions.expiry.max()), swaptions.curve)
        sums += group_sums(deflated_payoffs(fit, paths, swaptions.curve), np.arange(1024) % 8, 8)
    return fit, mean_of_sums(sums, np.full(8, count / 8))


@cache
def calibrated(day):
    return LmmPlus.calibrate(SETTINGS, reference.market(day))


def test_with_no_volatility_of_variance_it_is_the_lmm():
    plus = build(variance_volatility=0.0, variance_correlation=-0.4)
    plain = Lmm.build(USUAL, SETTINGS)
    swaptions = Swaptions.on(CURVE, [[1], [7], [30]], [1, 10, 30], SMILE)
    assert plus.swaption_prices(swaptions) == pytest.approx(plain.swaption_prices(swaptions), abs=1e-12)
    # A correlated variance driver would take a share of the factors' draws within the year.
    first, second = (scenarios(model, range(16), 30) for model in (build(variance_volatility=0.0), plain))
    assert first.deflator == pytest.approx(second.deflator, rel=1e-11)
    assert first.zero_coupon == pytest.approx(second.zero_coupon, rel=1e-11)


def test_a_caplet_matches_quantlibs_time_dependent_heston():
    """With one factor, F + shift follows Heston's process, once the measure's drift is frozen."""
    kappa, theta, sigma, rho, expiry = 0.5, 0.7, 1.3, -0.5, 6
    values = {"variance_mean_reversion": kappa, "long_run_variance": theta, "variance_volatility": sigma}
    model = LmmPlus.build(USUAL | values | {"variance_correlation": rho}, LmmPlus.Settings(factors=1))
    # QuantLib's variance must be continuous, so the forwards' volatility is made constant.
    model = replace(
        model, volatility=replace(model.volatility, short=0.06, long=0.06, hump=0, modulation_level=1)
    )
    forwards = CURVE.forward(np.arange(expiry + 1), np.arange(1, expiry + 2))
    shares = (forwards + 0.1) / (1 + forwards)
    speeds = [kappa + sigma * rho * 0.06 * shares[year + 1 :].sum() for year in range(expiry)]

    def by_year(numbers):
        parameter = ql.PiecewiseConstantParameter(list(map(float, range(1, expiry))), ql.NoConstraint())
        for year, number in enumerate(np.broadcast_to(numbers, expiry)):
            parameter.setParam(year, float(number))
        return parameter

    today = ql.Settings.instance().evaluationDate
    none = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    pieces = map(by_year, (0.06**2 * kappa * theta / np.array(speeds), speeds, 0.06 * sigma, rho))
    spot = ql.QuoteHandle(ql.SimpleQuote(forwards[-1] + 0.1))
    heston = ql.PiecewiseTimeDependentHestonModel(
        none, none, spot, 0.06**2, *pieces, ql.TimeGrid(expiry, expiry)
    )
    caplets = Swaptions.on(CURVE, expiry, 1, [-0.03, 0.0, 0.03])
    prices = model.swaption_prices(caplets) / caplets.annuity
    for strike, side, price in zip(caplets.strike, caplets.side, prices, strict=True):
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(int(side), strike + 0.1), ql.EuropeanExercise(today + 365 * expiry)
        )
        option.setPricingEngine(ql.AnalyticPTDHestonEngine(heston, 1e-11, 10**6))
        assert price == pytest.approx(option.NPV(), abs=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [-0.6, 0.6])
def test_scenarios_reprice_the_smile(correlation):
    swaptions = Swaptions.on(CURVE, [[1], [4], [10]], [1, 5, 20], SMILE)
    fit, mean = simulated_prices(build(variance_correlation=correlation), swaptions, 16_384)
    gaps = swaptions.normal_vols(mean.value) - fit.model_vol
    uncorrelated = swaptions.normal_vols(build().swaption_prices(swaptions))
    assert np.sqrt(np.mean(gaps**2)) < 1.5e-4 < np.sqrt(np.mean((uncorrelated - fit.model_vol) ** 2))


def test_bonds_are_martingales_with_one_step_a_year_and_a_strong_correlation():
    values = USUAL | {"variance_correlation": -0.9, "variance_volatility": 2.0}
    paths = scenarios(LmmPlus.build(values, LmmPlus.Settings(steps_per_year=1)), range(16_384), 10)
    deflated = paths.deflator[:, -1:] * paths.zero_coupon[:, -1, ::10]
    mean = mean_of_sums(group_sums(deflated, np.arange(16_384) % 8, 8), np.full(8, 2048.0))
    gaps = np.abs(mean.value - CURVE.discount([10, 20, 30, 40]))
    assert np.all(gaps < stdtrit(7, 1 - 0.005 / 4) * mean.std_error)


@pytest.mark.slow
@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_its_loadings_give_the_correlation_that_scenarios_realise(correlation):
    model = build(variance_volatility=2.0, variance_correlation=correlation)
    generator = Generator(model, ConstantInflation(), (BlackScholes((0.2,)),), {("rates", "equity"): 0.6})
    tests = validate(generator, CURVE, CURVE, count=32_768, years=1).tests
    (row,) = tests.query("family == 'correlation'").itertuples()
    assert row.expected < 0.55
    assert abs(row.observed - row.expected) < 3 * row.std_error + row.tolerance


def test_paths_do_not_depend_on_the_chunk_and_survive_pickling():
    model = build(variance_correlation=0.3, variance_volatility=1.6)
    whole, part = (
        scenarios(model, range(64), 50),
        scenarios(pickle.loads(pickle.dumps(model)), range(21, 50), 50),
    )
    assert part.deflator == pytest.approx(whole.deflator[21:50], rel=1e-12)
    assert part.zero_coupon == pytest.approx(whole.zero_coupon[21:50], rel=1e-12)


def test_no_volatility_gives_the_forwards_and_needs_no_quotes():
    settings = LmmPlus.Settings(
        fixed=USUAL | {"short_volatility": 0, "long_volatility": 0, "volatility_hump": 0}
    )
    model = LmmPlus.calibrate(settings, market()).model
    assert LmmPlus.needs(settings) == set()
    assert scenarios(model, range(1), 40).zero_coupon[0] == pytest.approx(
        CURVE.forward_discounts(40, 30), rel=1e-12
    )
    assert model.swaption_prices(Swaptions.on(CURVE, 5, 5, [-0.01, 0.0])) == pytest.approx(0, abs=1e-15)


def quoted(model, offsets=SMILE):
    swaptions = Swaptions.on(CURVE, [[1], [3], [8]], [2, 10], offsets)
    return market(replace(swaptions, market_vol=swaptions.normal_vols(model.swaption_prices(swaptions))))


@pytest.mark.slow
def test_the_variance_is_recovered_from_a_smile_unless_the_feller_penalty_forbids_it():
    truth = {"variance_mean_reversion": 0.4, "variance_volatility": 1.1, "variance_correlation": -0.3}
    others = {name: value for name, value in USUAL.items() if name not in truth}
    free, held = (
        LmmPlus.calibrate(LmmPlus.Settings(fixed=others, feller_penalty=penalty), quoted(build(**truth)))
        for penalty in (False, True)
    )
    assert {e.name: e.value for e in free.estimates if not e.fixed} == pytest.approx(truth, rel=1e-3)
    assert "fails the Feller condition" in free.notes[-1].message
    assert -0.01 < held.model.variance.feller_shortfall <= 0


def test_without_a_smile_the_variance_keeps_its_defaults_and_says_so():
    calibration = LmmPlus.calibrate(SETTINGS, quoted(build(), 0.0))
    assert all(e.fixed for e in calibration.estimates if "variance" in e.name)
    assert "variance_volatility = 1.2" in calibration.notes[0].message
    assert "its smile is an assumption" in calibration.notes[1].message


def test_too_small_a_shift_is_refused_under_its_own_key():
    curve = Curve.flat(-0.01)
    swaptions = Swaptions.on(curve, 5, 5, [0.0, 0.01], 0.005)
    with pytest.raises(InputError, match=r"models\.lmm_plus\.fixed\.shift"):
        LmmPlus.calibrate(LmmPlus.Settings(fixed={"shift": 0.005}), market(swaptions, curve))


@pytest.mark.slow
@pytest.mark.parametrize("column", [0, 1])
def test_the_papers_parameters_pass_validation_in_december_2020(column):
    curve = reference.eiopa_curve("2020-12-31")
    settings = LmmPlus.Settings(fixed=USUAL | {name: values[column] for name, values in LONNE.items()})
    model = LmmPlus.calibrate(settings, market(curve=curve)).model
    assert validate(Generator(model, ConstantInflation(), ()), curve, Curve.flat(0.02)).passed


@pytest.mark.slow
@pytest.mark.parametrize(("day", "error_bp"), list(zip(reference.CLOSES, (2.4, 3.3, 2.1), strict=True)))
def test_each_reference_close_is_fitted_repriced_and_validated(day, error_bp):
    close, rates = reference.market(day), calibrated(day)
    fit, mean = simulated_prices(rates.model, close.swaptions, 16_384)
    assert rates.fits[0].rms_error < error_bp * 1e-4
    assert np.sqrt(np.mean((close.swaptions.normal_vols(mean.value) - fit.model_vol) ** 2)) < 1.5e-4
    assert validate(
        Generator(rates.model, ConstantInflation(), ()), close.curve, close.breakeven, [rates]
    ).passed


@pytest.mark.slow
def test_it_fits_the_2025_smile_better_than_the_lmm_with_a_free_shift():
    plain = Lmm.calibrate(Lmm.Settings(fit_shift=True), reference.market("2025-01-31")).fits[0]
    plus = calibrated("2025-01-31").fits[0]
    assert plus.expiry.size == plain.expiry.size
    assert plus.rms_error < 0.75 * plain.rms_error


@pytest.mark.slow
def test_heston_is_fitted_and_validated_over_it():
    close, rates = reference.market("2025-01-31"), calibrated("2025-01-31")
    given = {("rates", "equity"): -0.3}
    equity = Heston.calibrate(Heston.Settings(), close, rates.model, given)
    generator = Generator(rates.model, ConstantInflation(), (equity.model,), given)
    assert validate(generator, close.curve, close.breakeven, [rates, equity]).passed
