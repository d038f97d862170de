from dataclasses import asdict, astuple, replace
from math import exp

import numpy as np
import pytest

from esgmodels.calibration.inflation_quotes import quote_fits
from esgmodels.calibration.rate_quotes import RateSettings
from esgmodels.calibration.result import Calibration
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.inflation.jarrow_yildirim import JarrowYildirim, calibration
from esgmodels.market.formulas import black
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import InflationOptions
from esgmodels.rates.g2pp import G2pp
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.scenario_set import certainty_equivalent
from tests import reference
from tests.rates import checks
from tests.rates.checks import BREAKEVEN, NEGATIVE, RISING
from tests.standalone import draw

RATES = HullWhite(0.03, 0.008)
MODEL = JarrowYildirim(0.08, 0.007, 0.009, 0.6)
STRONG = [
    JarrowYildirim(0.1, 0.012, 0.015, *rho) for rho in [(0.6, 0.6, 0.6), (0.6, -0.6, -0.6), (-0.6, 0.6, -0.6)]
]
both_kinds = pytest.mark.parametrize("year_on_year", [False, True], ids=["zero_coupon", "year_on_year"])


def market_of(model=MODEL, year_on_year=False, maturities=(1, 2, 3, 5, 7, 10, 15, 20, 30)):
    """A market whose premiums are this model's."""
    options = InflationCaps.on(
        RISING, BREAKEVEN, year_on_year, *np.meshgrid([1, -1], maturities, [0.01, 0.02, 0.03])
    )
    terms = (options.year_on_year, options.side, options.maturity, options.strike)
    premiums = InflationOptions(*terms, model.option_prices(RATES, options), options.weight)
    return replace(checks.market_of(RATES), inflation_options=premiums)


def calibrate(market, given=None, rates=RATES, rate_settings=None, **settings):
    settings, rate_settings = JarrowYildirim.Settings(**settings), rate_settings or RateSettings()
    return JarrowYildirim.calibrate(settings, market, Calibration(rates), rate_settings, given or {})


def reference_fit(**settings):
    market = reference.market("2025-01-31")
    return calibrate(market, rates=HullWhite.calibrate(RateSettings(), market).model, **settings)


def expanded_caplet(model, wait, span, strike):
    """The caplet on I(wait + span) / I(wait), with every integral in closed form."""
    (an, sn), (ar, sr, si, nr, ni, ri) = astuple(RATES), astuple(model)

    def b(a, t):
        return (1 - exp(-a * t)) / a

    def cross(a1, a2):
        waiting = b(a1, span) * b(a2, span) * b(a1 + a2, wait)
        return waiting + (span - b(a1, span) - b(a2, span) + b(a1 + a2, span)) / (a1 * a2)

    variance = sn**2 * cross(an, an) + sr**2 * cross(ar, ar) - 2 * nr * sn * sr * cross(an, ar) + si**2 * span
    variance += 2 * si * (ni * sn * (span - b(an, span)) / an - ri * sr * (span - b(ar, span)) / ar)
    nominal = nr * sn / (an + ar)
    inner = ri * si - sr * b(ar, wait) / 2 + nominal * (1 + ar * b(an, wait))
    convexity = sr * b(ar, span) * (b(ar, wait) * inner - nominal * b(an, wait))
    mean = BREAKEVEN.growth(wait + span) / BREAKEVEN.growth(wait) * exp(convexity)
    return RISING.discount(wait + span) * black(mean, (1 + strike) ** span, variance**0.5)


@pytest.mark.parametrize("model", STRONG)
def test_prices_match_the_expanded_closed_form(model):
    caps = InflationCaps.on(RISING, BREAKEVEN, [False, True], 1, 30, 0.025)
    expected = [
        expanded_caplet(model, 0, 30, 0.025),
        sum(expanded_caplet(model, t, 1, 0.025) for t in range(30)),
    ]
    assert model.option_prices(RATES, caps) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("model", STRONG)
@pytest.mark.slow
def test_closed_forms_agree_with_monte_carlo(model):
    scenarios = checks.simulate(RATES, RISING, 65_536, 20, 0, model)
    options = InflationCaps.on(RISING, BREAKEVEN, [[0], [1]], [1, -1], 20, [0.025, 0.015])
    for fit in quote_fits(options, model.option_prices(RATES, options)):
        assert checks.errors_in_std(deflated_payoffs(fit, scenarios, RISING), fit.model_price) < 3


@pytest.mark.parametrize("model", [*STRONG, replace(MODEL, real_mean_reversion=0.0)])
def test_deflated_indexed_bonds_are_martingales(model):
    scenarios = checks.simulate(RATES, NEGATIVE, 8192, 30, 20, model)
    t, m = np.array([1, 10, 30]), np.array([0, 5, 20])
    deflated = (scenarios.deflator * scenarios.price_index)[:, t, None] * scenarios.real_zero_coupon[:, t][
        :, :, m
    ]
    checks.assert_means(deflated, NEGATIVE.discount(t[:, None] + m) * BREAKEVEN.growth(t[:, None] + m))


def test_the_floor_on_an_indexed_principal_is_a_martingale():
    model, t, m = STRONG[1], 5, 10
    scenarios = checks.simulate(RATES, RISING, 16_384, t, m, model)
    bond = scenarios.zero_coupon[:, t, m]
    forward = scenarios.price_index[:, t] * scenarios.real_zero_coupon[:, t, m] / bond
    floors = bond * black(forward, 1.0, np.sqrt(scenarios.index_variance[t, m]), -1)
    today = model.option_prices(RATES, InflationCaps.on(RISING, BREAKEVEN, False, -1, t + m, 0.0))
    checks.assert_means(scenarios.deflator[:, t] * floors, today)


def test_no_volatility_gives_the_certainty_equivalent_path():
    scenarios = checks.simulate(HullWhite(0.03, 0.0), RISING, 1, 100, 60, JarrowYildirim(0.1, 0.0, 0.0))
    expected = certainty_equivalent(RISING, BREAKEVEN, 100, 60, ())
    np.testing.assert_allclose(scenarios.price_index, expected.price_index, rtol=1e-13)
    np.testing.assert_allclose(scenarios.real_zero_coupon, expected.real_zero_coupon, rtol=1e-13)


def test_paths_do_not_depend_on_the_chunk():
    whole, part = (checks.simulate(RATES, RISING, n, 50, 30, MODEL, "sobol") for n in (40, range(13, 29)))
    np.testing.assert_allclose(part.price_index, whole.price_index[13:29], rtol=1e-12)
    np.testing.assert_allclose(part.real_zero_coupon, whole.real_zero_coupon[13:29], rtol=1e-12)


@both_kinds
@pytest.mark.parametrize("model", [MODEL, JarrowYildirim(0.12, 0.014, 0.006, 0.85)])
def test_recovers_known_prices_and_parameters(model, year_on_year):
    fitted = calibrate(market_of(model, year_on_year))
    assert astuple(fitted.model) == pytest.approx(astuple(model), rel=1e-5)
    for fit in fitted.fits:
        assert fit.model_price == pytest.approx(fit.market_price, abs=1e-9)


@both_kinds
def test_with_a_va_it_fits_the_quotes_as_carried_to_the_valuation_curve(year_on_year):
    market = market_of(MODEL, year_on_year)
    without, with_va = calibrate(market), calibrate(replace(market, curve=RISING.shifted(0.002)))
    assert with_va.fits[0].market_vol == pytest.approx(without.fits[0].market_vol, abs=1e-12)
    assert np.all(with_va.fits[0].market_price < without.fits[0].market_price)
    # A strip's flat volatility depends a little on discounting, so the carried quotes are not the model's.
    assert with_va.start_errors[0] < (0.05 if year_on_year else 1e-6)


def test_the_default_fit_of_the_2025_close():
    fitted = reference_fit()
    assert fitted.start_errors[0] < 3
    assert not any(estimate.at_bound for estimate in fitted.estimates)
    assert astuple(fitted.model) == pytest.approx((0.1046, 0.0153, 0.0075, 0.8305, 0, 0), rel=0.01)
    assert "nominal rates at -0.14" in fitted.notes[-1].message
    calmer = reference_fit(fixed={"real_volatility": 0.006})
    assert calmer.start_errors[0] == pytest.approx(40, abs=1)
    assert calmer.notes[-1].message.endswith("+0.64.")


def test_ten_lone_starts_reach_the_same_parameters(monkeypatch):
    expected = astuple(reference_fit().model)
    monkeypatch.setattr(calibration, "STARTS", ())
    for start in np.random.default_rng(0).uniform([0, 0.001, 0.001, 0], [0.3, 0.02, 0.02, 0.95], (10, 4)):
        fitted = reference_fit(start=dict(zip(asdict(MODEL), start, strict=False)))
        assert astuple(fitted.model) == pytest.approx(expected, rel=1e-4)


def test_the_joint_fit_moves_a_wrong_nominal_model():
    fitted = calibrate(market_of(), rates=HullWhite(0.05, 0.01), calibration="joint")
    assert astuple(fitted.revised_rates.model) == pytest.approx(astuple(RATES), rel=1e-5)
    assert astuple(fitted.model) == pytest.approx(astuple(MODEL), rel=1e-3)
    assert [estimate.name for estimate in fitted.revised_rates.estimates] == list(asdict(RATES))
    assert [estimate.name for estimate in fitted.estimates] == list(asdict(MODEL))


@pytest.mark.slow
def test_the_joint_fit_respects_what_is_fixed_in_the_nominal_model():
    one, both = RateSettings(fixed={"mean_reversion": 0.05}), RateSettings(fixed=asdict(RATES))
    revised = calibrate(market_of(), {}, HullWhite(0.05, 0.01), one, calibration="joint").revised_rates
    assert revised.model.mean_reversion == 0.05
    assert calibrate(market_of(), {}, RATES, both, calibration="joint").revised_rates is None


@pytest.mark.parametrize(
    ("pair", "name"),
    [
        (("inflation", "rates"), "nominal_index_correlation"),
        (("rates", "real_rates"), "nominal_real_correlation"),
        (("inflation", "real_rates"), "real_index_correlation"),
    ],
)
def test_a_given_correlation_pins_its_parameter(pair, name):
    fitted = calibrate(
        market_of(), {pair: 0.4}, fixed={"real_mean_reversion": 0.08, "real_volatility": 0.007}
    )
    assert [(e.value, e.fixed) for e in fitted.estimates if e.name == name] == [(0.4, True)]
    assert not any(note.message.startswith(name) for note in fitted.notes)


def test_an_unset_index_correlation_follows_the_other():
    fitted = calibrate(market_of(), {("rates", "inflation"): 0.6, ("rates", "real_rates"): 0.9})
    assert fitted.model.real_index_correlation == pytest.approx(0.54)
    assert fitted.notes[0].message.startswith("real_index_correlation is taken as 0.54")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "settings"),
    [
        ({("rates", "inflation"): 0.6, ("real_rates", "inflation"): -0.6}, {}),
        ({("rates", "equity"): -0.5, ("real_rates", "equity"): 0.5}, {}),
        ({}, {"start": {"nominal_index_correlation": 0.9, "real_index_correlation": -0.9}}),
    ],
)
def test_fitted_correlations_are_valid_even_when_the_quotes_pull_outside(given, settings):
    market = market_of(replace(MODEL, nominal_real_correlation=0.98))
    model = calibrate(market, given, fixed={"real_mean_reversion": 0.08}, **settings).model
    generator = Generator(RATES, model, (BlackScholes((0.2,)),), given)
    assert np.linalg.eigvalsh(generator.correlations.matrix)[0] > 0
    assert np.isfinite(draw(generator, RISING, BREAKEVEN, Sampling(), range(8), 5, 5).price_index).all()


def test_a_fixed_model_needs_no_options():
    bare, fixed = replace(market_of(), inflation_options=None), asdict(MODEL)
    assert calibrate(bare, fixed=fixed).model == MODEL
    del fixed["nominal_real_correlation"]
    settings = JarrowYildirim.Settings(fixed=fixed)
    assert JarrowYildirim.needs(settings) == {"inflation_swaps"}
    assert JarrowYildirim.may_use(settings) == {"inflation_options"}
    assert calibrate(bare, {("rates", "real_rates"): 0.6}, fixed=fixed).model == MODEL


OPPOSED = {("rates", "inflation"): 0.6, ("real_rates", "inflation"): -0.6}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maturities_years": [5, 10]}, "takes 4 maturities, and the quotes have 2"),
        ({"given": OPPOSED, "fixed": {"nominal_real_correlation": 0.6}}, "not positive definite"),
        ({"given": OPPOSED, "bounds": {"nominal_real_correlation": (0.5, 0.9)}}, "can only be from"),
        ({"given": OPPOSED, "fixed": {"real_index_correlation": 0.1}}, "Keep one of them"),
        ({"fixed": {"index_volatility": 1.0}}, "Parameters are decimals"),
        ({"rates": G2pp(0.03, 0.009, 0.3, 0.012, -0.8)}, "goes with hull_white, not g2pp"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        calibrate(market_of(), **arguments)
