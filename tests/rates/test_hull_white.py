from dataclasses import astuple, replace

import numpy as np
import pytest
import QuantLib as ql

from esgmodels.calibration.rate_quotes import RateSettings
from esgmodels.errors import InputError
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.hull_white import HullWhite
from tests import reference
from tests.rates import checks
from tests.rates.checks import NEGATIVE, RISING

MODEL = HullWhite(0.04, 0.009)
both_curves = pytest.mark.parametrize("curve", [RISING, NEGATIVE], ids=["rising", "negative"])


def calibrate(market, **settings):
    return HullWhite.calibrate(RateSettings(**settings), market)


@both_curves
@pytest.mark.parametrize("model", [MODEL, HullWhite(0.001, 0.005), HullWhite(0.3, 0.02)], ids=str)
def test_prices_match_quantlib(model, curve):
    peer = ql.HullWhite(checks.quantlib_curve(curve), *astuple(model))
    swaptions, caps = checks.swaption_grid(curve), checks.cap_grid(curve)
    expected = checks.quantlib_swaptions(swaptions, ql.JamshidianSwaptionEngine(peer))
    assert model.swaption_prices(swaptions) == pytest.approx(expected, abs=1e-6)
    assert model.cap_prices(caps) == pytest.approx(checks.quantlib_caps(caps, peer), abs=1e-12)


@pytest.mark.parametrize("offset", [-0.03, -0.01, 0.0, 0.03])
def test_without_mean_reversion_a_swaption_with_a_negative_strike_is_its_ho_lee_integral(offset):
    expiry, terms, sigma = 10, np.arange(1, 21), 0.007
    swaption = Swaptions.on(NEGATIVE, expiry, 20, offset - 0.002)
    z = np.linspace(-10, 10, 200_001)
    deviation = sigma * np.sqrt(expiry) * terms
    bonds = NEGATIVE.discount(expiry + terms) * np.exp(-np.outer(z, deviation) - deviation**2 / 2)
    payer = NEGATIVE.discount(expiry) - bonds[:, -1] - swaption.strike * bonds.sum(axis=1)
    expected = np.average(np.maximum(swaption.side * payer, 0), weights=np.exp(-(z**2) / 2))
    assert (swaption.strike < 0) == (offset <= 0)
    assert HullWhite(0.0, sigma).swaption_prices(swaption) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("tiny", [1e-12, -1e-12, 1e-300])
def test_a_tiny_mean_reversion_is_no_mean_reversion(tiny):
    near, zero = HullWhite(tiny, 0.007), HullWhite(0.0, 0.007)
    for quotes in (checks.swaption_grid(RISING), checks.cap_grid(RISING)):
        assert near.prices(quotes) == pytest.approx(zero.prices(quotes), abs=1e-10)
    first, second = (checks.simulate(model, RISING, 8, 50, 30) for model in (near, zero))
    np.testing.assert_allclose(first.deflator, second.deflator, rtol=1e-8)
    np.testing.assert_allclose(first.zero_coupon, second.zero_coupon, rtol=1e-8)


@both_curves
@pytest.mark.parametrize("model", [MODEL, HullWhite(0.0, 0.005)], ids=str)
def test_deflated_bonds_are_martingales(model, curve):
    checks.assert_nominal_martingales(model, curve)


@both_curves
@pytest.mark.slow
def test_formulas_agree_with_monte_carlo(curve):
    assert checks.option_errors_in_std(MODEL, curve).max() < 3


def test_no_volatility_gives_the_forward_path_and_worthless_options():
    model = HullWhite(0.03, 0.0)
    checks.assert_forward_path_and_worthless_options(model)


@pytest.mark.parametrize(("day", "quantlib_bp"), list(zip(reference.CLOSES, [7.62, 9.21, 2.07], strict=True)))
def test_fits_the_reference_closes_as_quantlib_does(day, quantlib_bp):
    (fit,) = calibrate(reference.market(day)).fits
    assert 1e4 * fit.rms_error == pytest.approx(quantlib_bp, abs=0.05)


@pytest.mark.parametrize("instruments", ["swaptions", "caps"])
@pytest.mark.parametrize("error", ["normal_vol", "price", "relative_price"])
def test_recovers_known_parameters(instruments, error):
    fitted = calibrate(checks.market_of(MODEL), instruments=instruments, error=error)
    assert astuple(fitted.model) == pytest.approx(astuple(MODEL), rel=1e-6)


def test_each_error_measure_is_least_under_its_own_fit():
    market = checks.market_of(MODEL)
    humped = market.swaptions.market_vol * (1 + 0.2 * np.sin(market.swaptions.expiry / 5))
    market = replace(market, swaptions=replace(market.swaptions, market_vol=humped))
    fits = [calibrate(market, error=error).fits[0] for error in ("normal_vol", "price", "relative_price")]
    errors = [
        [f.model_vol - f.market_vol, f.model_price - f.market_price, f.model_price / f.market_price - 1]
        for f in fits
    ]
    assert np.linalg.norm(errors, axis=2).argmin(axis=0).tolist() == [0, 1, 2]


def test_fixed_start_and_bounds():
    market = checks.market_of(MODEL)
    speed, volatility = calibrate(market, fixed={"mean_reversion": 0.1}).estimates
    assert (speed.value, speed.fixed, volatility.fixed) == (0.1, True, False)
    bounded = calibrate(market, bounds={"mean_reversion": (0.1, 0.5)})
    assert [estimate.at_bound for estimate in bounded.estimates] == [True, False]
    assert astuple(bounded.model) == pytest.approx((0.1, volatility.value), rel=1e-6)
    started = calibrate(market, start={"mean_reversion": 0.9, "volatility": 0.05})
    assert max(started.start_errors) < 1e-5


def test_a_fixed_model_needs_no_quotes():
    settings = RateSettings(fixed={"mean_reversion": 0.04, "volatility": 0.009})
    assert HullWhite.needs(settings) == set()
    assert HullWhite.calibrate(settings, replace(checks.market_of(MODEL), swaptions=None)).model == MODEL


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fixed": {"volatilty": 0.01}}, "Did you mean 'volatility'"),
        ({"fixed": {"volatility": 0.8}}, "models.hull_white.fixed.volatility"),
        ({"start": {"mean_reversion": 2}}, "outside the bounds"),
        ({"bounds": {"volatility": (0.02, 0.01)}}, "lower bound"),
        ({"expiries_years": [4]}, "no quote is left"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(InputError, match=message):
        calibrate(checks.market_of(MODEL), **settings)
