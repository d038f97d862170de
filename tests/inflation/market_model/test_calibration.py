import numpy as np
import pytest
from pydantic import ValidationError

from esgmodels.errors import InputError
from esgmodels.inflation.market_model import MarketModel
from esgmodels.inflation.market_model.stripping import caplet_volatilities, index_volatilities
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import InflationOptions
from esgmodels.rates.lmm import Lmm
from tests import reference
from tests.inflation.market_model.cases import BREAKEVEN, CURVE, PILLARS, RATES, VOLS, calibrate, market

each_form = pytest.mark.parametrize("form", ["by_time_left", "by_maturity"])


def options(year_on_year, maturities=PILLARS, strike=0.022):
    return InflationCaps.on(CURVE, BREAKEVEN, year_on_year, 1, maturities, strike)


def quoted(caps, premiums, curve=CURVE):
    terms = (caps.year_on_year, caps.side, caps.maturity, caps.strike)
    return market(curve, inflation_options=InflationOptions(*terms, premiums, caps.weight))


def quoted_at(caps, vols, curve=CURVE):
    return quoted(caps, caps.prices(np.asarray(vols)), curve)


def values(calibration):
    return {estimate.name: estimate.value for estimate in calibration.estimates}


@each_form
@pytest.mark.parametrize(
    "kinds", [False, True, [[False], [True]]], ids=["zero_coupon", "year_on_year", "both"]
)
def test_prices_from_known_parameters_calibrate_back(form, kinds):
    caps = options(kinds)
    prices = calibrate(rho=0.4, fixed=VOLS, volatility_form=form).model.option_prices(RATES.model, caps)
    calibration = calibrate(quoted(caps, prices), 0.4, volatility_form=form)
    np.testing.assert_allclose(calibration.model.option_prices(RATES.model, caps), prices, rtol=1e-8)
    assert {name: values(calibration)[name] for name in VOLS} == pytest.approx(VOLS, rel=1e-6)


def test_stripping_finds_the_caplets_that_made_the_caps():
    flat_breakeven, years = type(BREAKEVEN).flat(0.02), np.arange(1, 11)
    caplet_vols = 0.01 + 0.004 * np.sin(years / 3)
    caps = InflationCaps.on(CURVE, flat_breakeven, True, 1, years, 0.02)
    flat = caps.black_vols(caps.prices_from(caps.periods.forward, caplet_vols[caps.periods.start]))
    stripped = caplet_volatilities(InflationCaps.on(CURVE, flat_breakeven, True, 1, years, 0.02, flat))
    np.testing.assert_allclose(stripped, caplet_vols, rtol=1e-9)


@each_form
def test_each_caplet_gives_one_forward_indexs_volatility(form):
    model = calibrate(fixed=VOLS, volatility_form=form).model
    caplet_vols = np.sqrt(np.sum(np.diff(model.loadings(30, 31), axis=1) ** 2, axis=(0, 2)))
    found = index_volatilities(caplet_vols, model.factor_weights, form)
    np.testing.assert_allclose(found, model.volatility.at(np.arange(1, 31)), rtol=1e-8)


def test_zero_coupon_volatilities_are_read_without_the_va_and_other_pillars_follow():
    calibration = calibrate(quoted_at(options(False, [2, 10]), [0.012, 0.03], CURVE.shifted(0.002)))
    found = values(calibration)
    assert (found["volatility_2y"], found["volatility_10y"]) == pytest.approx((0.012, 0.03), rel=1e-8)
    assert np.all(np.diff([found[name] for name in VOLS]) > 0)
    assert "volatility_1y, volatility_3y" in calibration.notes[-1].message
    again = calibrate(fixed=found)
    np.testing.assert_array_equal(again.model.loadings(40, 60), calibration.model.loadings(40, 60))
    assert again.notes == ()


def test_a_fixed_pillar_stays_and_a_bound_is_reported():
    quotes = quoted_at(options(False, [2, 5, 10]), [0.012, 0.02, 0.03])
    calibration = calibrate(quotes, fixed={"volatility_2y": 0.01}, bounds={"volatility_10y": (0.01, 0.025)})
    found = values(calibration)
    assert [found[f"volatility_{t}y"] for t in (2, 5, 10)] == pytest.approx([0.01, 0.02, 0.025], rel=1e-5)
    assert [e.name for e in calibration.estimates if e.at_bound] == ["volatility_10y"]
    assert "misses an inflation option by 50 bp" in calibration.notes[-1].message


def test_falling_year_on_year_volatilities_need_the_form_by_maturity_and_a_note_says_so():
    quotes = quoted_at(options(True, [1, 2, 5]), [0.02, 0.018, 0.016])
    assert "by_maturity" in calibrate(quotes).notes[-1].message
    assert calibrate(quotes, volatility_form="by_maturity").fits[0].rms_error < 1e-9


def test_a_fixed_variance_that_falls_is_refused():
    with pytest.raises(InputError, match=r"volatility_2y is 0\.005.*0\.00707"):
        calibrate(fixed=VOLS | {"volatility_2y": 0.005})
    with pytest.raises(InputError, match=r"volatility_5y is 0\.001"):
        calibrate(quoted_at(options(False, [2]), [0.012]), fixed={"volatility_5y": 0.001})


@pytest.mark.parametrize("pillars", [[], [0, 5], [5, 2], [2, 2]])
def test_bad_pillars_are_refused(pillars):
    with pytest.raises(ValidationError, match="rising order"):
        MarketModel.Settings(pillars_years=pillars)


def test_one_pillar_is_a_flat_volatility():
    model = calibrate(pillars_years=[10], fixed={"volatility_10y": 0.02}, volatility_form="by_maturity").model
    assert model.volatility.at(np.array([10, 60])) == pytest.approx(0.02)


def test_the_reference_options_are_matched():
    close = reference.market("2025-01-31")
    calibration = calibrate(close, rates=Lmm.calibrate(Lmm.Settings(), close))
    assert sum(fit.expiry.size for fit in calibration.fits) == 8
    assert max(fit.rms_error for fit in calibration.fits) < 1e-9
