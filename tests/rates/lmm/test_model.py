import pickle
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.hull_white import HullWhite
from esgmodels.rates.lmm import Lmm
from esgmodels.scenarios.sampling import Sampling
from tests import reference
from tests.standalone import draw

CURVE, BREAKEVEN = Curve(0.03 - 0.04 * np.exp(-0.1 * np.arange(150))), Curve.flat(0.02)
KNOWN = {
    "short_volatility": 0.09,
    "long_volatility": 0.05,
    "volatility_hump": 0.02,
    "volatility_decay": 0.25,
    "modulation_level": 0.8,
    "modulation_decay": 0.3,
}
TWO_FACTORS = KNOWN | {"correlation_decay": 0.05, "shift": 0.06}


def calibrate(swaptions=None, caps=None, curve=CURVE, **settings):
    market = Market(date(2025, 1, 31), curve, curve, swaptions=swaptions, caps=caps)
    return Lmm.calibrate(Lmm.Settings(**settings), market)


def lmm(**changes):
    return calibrate(fixed=TWO_FACTORS | changes).model


def simulate(model, numbers, years=20, curve=CURVE):
    return draw(Generator(model, ConstantInflation(), ()), curve, BREAKEVEN, Sampling(), numbers, years, 15)


def quotes_from(model, offsets=(0.0,)):
    terms = np.meshgrid([1, 2, 3, 5, 10, 20], [1, 2, 5, 10, 20], offsets)
    grid = Swaptions.on(CURVE, *terms)
    return Swaptions.on(CURVE, *terms, grid.normal_vols(model.swaption_prices(grid)).reshape(terms[0].shape))


@pytest.mark.parametrize(("expiry", "offset"), [(1, 0.0), (7, 0.01), (25, -0.02)])
def test_a_caplet_is_quantlibs_displaced_black_price(expiry, offset):
    time = np.arange(expiry) + 0.5
    left = expiry - time
    vol = (0.8 + 0.2 * np.exp(-0.3 * time)) * (0.05 + (0.04 + 0.02 * left) * np.exp(-0.25 * left))
    forward, discount = float(CURVE.forward(expiry, expiry + 1)), float(CURVE.discount(expiry + 1))
    side = ql.Option.Call if offset >= 0 else ql.Option.Put
    expected = ql.blackFormula(side, forward + offset, forward, np.linalg.norm(vol), discount, 0.06)
    assert lmm().swaption_prices(Swaptions.on(CURVE, expiry, 1, offset)) == pytest.approx(
        [expected], rel=1e-11
    )


def test_a_shift_of_one_and_a_flat_volatility_price_like_ho_lee():
    """Caplets agree exactly. Frozen weights leave a gap of the order of the swap's last bond's variance."""
    flat = {"short_volatility": 0.005, "long_volatility": 0.005, "volatility_hump": 0, "modulation_level": 1}
    model = lmm(**flat, shift=1.0, correlation_decay=0.0)
    grid = Swaptions.on(CURVE, [[1], [5], [10]], [1, 5, 10])
    gap = np.abs(model.swaption_prices(grid) / HullWhite(0.0, 0.005).swaption_prices(grid) - 1)
    assert np.all(gap[grid.tenor == 1] < 1e-9)
    assert np.all(gap < (0.005 * grid.tenor) ** 2 * grid.expiry / 10)


def test_zero_volatility_gives_the_forward_curve():
    scenarios = simulate(lmm(short_volatility=0, long_volatility=0, volatility_hump=0), range(3))
    np.testing.assert_allclose(scenarios.deflator[2], CURVE.discount(np.arange(21)), rtol=1e-13)
    np.testing.assert_allclose(scenarios.zero_coupon[2], CURVE.forward_discounts(20, 15), rtol=1e-13)


def test_a_scenario_does_not_depend_on_its_chunk_or_on_pickling():
    whole, part = simulate(lmm(), range(64)), simulate(pickle.loads(pickle.dumps(lmm())), range(21, 28))
    np.testing.assert_allclose(part.zero_coupon, whole.zero_coupon[21:28], rtol=1e-12)
    np.testing.assert_allclose(part.deflator, whole.deflator[21:28], rtol=1e-12)


def test_bond_loadings_are_positive_on_the_level_and_follow_part_years():
    times = np.array([0.3, 4.5, 9.2])
    at = {maturity: lmm().bond_loadings(CURVE, times, maturity)["rates"] for maturity in (10, 10.25, 11)}
    assert np.all(at[11] > at[10]) and np.all(at[10][:2] > 0)
    assert at[10][2] == 0  # in its last year a bond is the bank account
    np.testing.assert_allclose(at[10.25], 0.75 * at[10] + 0.25 * at[11])


def test_a_forward_below_minus_the_shift_is_refused_on_a_shocked_curve_and_at_calibration():
    with pytest.raises(InputError, match=r"from year 1 to 2 is -1\.2.*models\.lmm\.fixed\.shift"):
        simulate(lmm(shift=0.012), range(2), curve=CURVE.shifted(-0.01))
    with pytest.raises(InputError, match="minus its shift"):
        lmm(shift=0.0)


def test_the_parametric_shift_goes_from_the_first_forward_to_its_long_value():
    fixed = TWO_FACTORS | {"long_shift": 0.2, "shift_decay": np.log(2) / 10}
    _, shifts = calibrate(fixed=fixed, shift_form="parametric").model.forwards_and_shifts(CURVE, 21)
    assert shifts[[0, 10, 20]] == pytest.approx([0.06, 0.13, 0.165])


@pytest.mark.parametrize(
    ("settings", "rest"),
    [
        ({}, {"correlation_decay": 0.05, "shift": 0.06}),
        ({"factors": 1}, {"shift": 0.04}),
        ({"factors": 3, "rank_reduction": "hypersphere"}, {"correlation_decay": 0.05, "shift": 0.06}),
        (
            {"correlation_form": "schoenmakers_coffey", "shift_form": "parametric"},
            {"long_correlation": 0.3, "correlation_steepness": 0.7}
            | {"shift": 0.05, "long_shift": 0.12, "shift_decay": 0.2},
        ),
    ],
)
def test_known_parameters_are_found_again_from_their_smile(settings, rest):
    quotes = quotes_from(calibrate(fixed=KNOWN | rest, **settings).model, (-0.005, 0.0, 0.01))
    calibration = calibrate(quotes, fit_shift=True, **settings)
    assert {e.name: e.value for e in calibration.estimates} == pytest.approx(KNOWN | rest, rel=1e-4)
    assert calibration.notes == ()


def test_caps_fit_the_volatility_and_hold_what_they_cannot_identify():
    caps = Caps.on(CURVE, [2, 3, 5, 7, 10, 15, 20], 12, 0.01)
    vols = caps.normal_vols(lmm(shift=0.1, modulation_level=1).cap_prices(caps))
    calibration = calibrate(caps=Caps.on(CURVE, caps.maturity, 12, 0.01, vols), instruments="caps")
    assert calibration.fits[0].rms_error < 1e-8
    assert (
        "modulation_level = 1, modulation_decay = 0.2, correlation_decay = 0.02"
        in calibration.notes[0].message
    )


def test_notes_tell_of_a_shift_without_a_smile_and_of_an_idle_second_factor():
    shift, factor = calibrate(quotes_from(lmm(correlation_decay=0.0)), fit_shift=True).notes
    assert "without a smile" in shift.message
    assert "models.lmm.fixed.correlation_decay" in factor.message


def test_quotes_are_needed_unless_every_parameter_is_fixed():
    assert Lmm.needs(Lmm.Settings(fixed=TWO_FACTORS)) == set()
    assert Lmm.needs(Lmm.Settings(fixed=KNOWN)) == {"swaptions"}


@pytest.mark.parametrize(
    ("day", "benchmark_bp"), list(zip(reference.CLOSES, [2.26, 3.30, 1.64], strict=True))
)
def test_the_reference_closes_fit_within_a_third_of_a_point_of_the_benchmark(day, benchmark_bp):
    calibration = Lmm.calibrate(Lmm.Settings(), reference.market(day))
    assert 1e4 * calibration.fits[0].rms_error < benchmark_bp + 0.3
    assert np.ptp(calibration.start_errors) < 0.01


@pytest.mark.slow
def test_fitting_the_shift_lowers_the_smile_error():
    fixed, flat, parametric = (
        Lmm.calibrate(Lmm.Settings(**settings), reference.market("2025-01-31")).fits[0]
        for settings in (
            {"smile": True},
            {"fit_shift": True},
            {"fit_shift": True, "shift_form": "parametric"},
        )
    )
    assert fixed.expiry.size == flat.expiry.size == 812
    assert parametric.rms_error < flat.rms_error < fixed.rms_error
