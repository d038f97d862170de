from dataclasses import asdict, astuple, replace

import numpy as np
import pytest
import QuantLib as ql

from esgmodels.calibration.rate_quotes import RateSettings
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.inflation.deterministic import ForwardInflation
from esgmodels.rates.g2pp import G2pp
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from tests import reference
from tests.rates import checks
from tests.rates.checks import NEGATIVE, RISING
from tests.standalone import draw, validate

MODEL = G2pp(0.03, 0.009, 0.3, 0.012, -0.8)
MODELS = [MODEL, G2pp(0.02, 0.008, 2.0, 0.02, 0.5), G2pp(0.1, 0.03, 0.05, 0.025, -0.98)]
both_curves = pytest.mark.parametrize("curve", [RISING, NEGATIVE], ids=["rising", "negative"])


def calibrate(market, **settings):
    return G2pp.calibrate(RateSettings(**settings), market)


@both_curves
@pytest.mark.parametrize("model", MODELS, ids=["usual", "fast", "humped"])
def test_prices_match_quantlib(model, curve):
    # QuantLib solves for its second factor, and finds the root only if that is the slow one.
    slow, fast = sorted([astuple(model)[:2], astuple(model)[2:4]])
    peer = ql.G2(checks.quantlib_curve(curve), *fast, *slow, model.correlation)
    swaptions, caps = checks.swaption_grid(curve), checks.cap_grid(curve)
    expected = checks.quantlib_swaptions(swaptions, ql.G2SwaptionEngine(peer, 8.0, 400))
    assert model.swaption_prices(swaptions) == pytest.approx(expected, abs=1e-9)
    expected = np.zeros(len(caps))  # it has no G2 cap engine, but a caplet is a put on a bond
    for k, fixing, accrual in zip(*caps.caplets[:3], strict=True):
        kind, gross = ql.Option.Put if caps.side[k] > 0 else ql.Option.Call, 1 + accrual * caps.strike[k]
        expected[k] += gross * peer.discountBondOption(kind, 1 / gross, fixing, fixing + accrual)
    assert model.cap_prices(caps) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("model", "same"),
    [
        (G2pp(0.05, 0.01, 0.5, 0.0, 0.3), HullWhite(0.05, 0.01)),
        (G2pp(0.5, 0.0, 0.05, 0.01, -0.3), HullWhite(0.05, 0.01)),
        (G2pp(0.0, 0.003, 0.0, 0.004, 0.0), HullWhite(0.0, 0.005)),
        (G2pp(0.1, 0.01, 0.1, 0.02, -1.0), HullWhite(0.1, 0.01)),
    ],
    ids=["no second factor", "no first factor", "no mean reversion", "opposite factors"],
)
def test_with_one_effective_factor_it_is_hull_white(model, same):
    for quotes in (checks.swaption_grid(NEGATIVE), checks.cap_grid(NEGATIVE)):
        assert model.prices(quotes) == pytest.approx(same.prices(quotes), abs=1e-10)
    times = np.arange(30.0)
    loadings = model.bond_loadings(RISING, times, 30)
    assert loadings["rates"] == pytest.approx(same.bond_loadings(RISING, times, 30)["rates"])
    assert loadings["rates_2"] == pytest.approx(0, abs=1e-15)
    checks.assert_nominal_martingales(model, RISING)


@pytest.mark.parametrize("model", [*MODELS, replace(MODEL, correlation=1.0)])
def test_the_first_driver_alone_moves_the_ten_year_rate_and_upwards(model):
    a, sigma, b, eta, rho = astuple(model)
    x, y = sigma * -np.expm1(-10 * a) / a, eta * -np.expm1(-10 * b) / b
    loadings = model.bond_loadings(RISING, np.zeros(1), 10)
    assert loadings["rates"] == pytest.approx(np.sqrt(x**2 + y**2 + 2 * rho * x * y))
    assert loadings["rates_2"] == pytest.approx(0, abs=1e-15)


def test_a_given_correlation_is_that_of_the_ten_year_rate():
    generator = Generator(MODEL, ForwardInflation(), (BlackScholes((0.2,)),), {("rates", "equity"): -0.5})
    scenarios = draw(generator, RISING, checks.BREAKEVEN, Sampling("plain"), range(16_384), 1, 10)
    bond, equity = scenarios.zero_coupon[:, 1, 10], scenarios.indices["equity"][:, 1]
    realised = np.corrcoef(np.log(scenarios.deflator[:, 1] * [bond, equity]))[0, 1]
    assert realised == pytest.approx(0.5, abs=3 * (1 - 0.5**2) / 128)


@pytest.mark.parametrize("model", MODELS, ids=["usual", "fast", "humped"])
def test_deflated_bonds_are_martingales(model):
    checks.assert_nominal_martingales(model, NEGATIVE)


@both_curves
@pytest.mark.slow
def test_formulas_agree_with_monte_carlo(curve):
    assert checks.option_errors_in_std(MODEL, curve).max() < 3


def test_paths_do_not_depend_on_the_chunk():
    whole, part = (checks.simulate(MODEL, RISING, n, 50, 30, method="sobol") for n in (40, range(13, 29)))
    np.testing.assert_allclose(part.deflator, whole.deflator[13:29], rtol=1e-12)
    np.testing.assert_allclose(part.zero_coupon, whole.zero_coupon[13:29], rtol=1e-12)


def test_no_volatility_gives_the_forward_path_and_worthless_options():
    model = replace(MODEL, volatility_1=0.0, volatility_2=0.0)
    checks.assert_forward_path_and_worthless_options(model)


@pytest.mark.parametrize(("day", "quantlib_bp"), list(zip(reference.CLOSES, [2.33, 8.00, 1.95], strict=True)))
def test_fits_the_reference_closes_as_quantlib_does(day, quantlib_bp):
    (fit,) = calibrate(reference.market(day)).fits
    assert 1e4 * fit.rms_error == pytest.approx(quantlib_bp, abs=0.05)


@pytest.mark.parametrize("instruments", ["swaptions", "caps"])
def test_recovers_known_parameters_with_the_slow_factor_first(instruments):
    fitted = calibrate(checks.market_of(G2pp(0.3, 0.012, 0.03, 0.009, -0.8)), instruments=instruments)
    assert astuple(fitted.model) == pytest.approx(astuple(MODEL), rel=1e-4)


def test_fixed_and_bounded_parameters_keep_their_factor():
    fitted = calibrate(
        checks.market_of(MODEL), fixed={"mean_reversion_1": 0.3}, bounds={"correlation": (-0.5, 0)}
    )
    assert fitted.model.mean_reversion_1 == 0.3 > fitted.model.mean_reversion_2
    assert [estimate.name for estimate in fitted.estimates if estimate.at_bound] == ["correlation"]


def test_a_fixed_model_needs_no_quotes():
    assert G2pp.needs(RateSettings(fixed=asdict(MODEL))) == set()
    assert calibrate(replace(checks.market_of(MODEL), swaptions=None), fixed=asdict(MODEL)).model == MODEL


def test_refuses_an_impossible_correlation():
    with pytest.raises(InputError, match=r"models\.g2pp\.fixed\.correlation"):
        calibrate(checks.market_of(MODEL), fixed={"correlation": -80})
    with pytest.raises(InputError, match="from -1 to 1"):
        replace(MODEL, correlation=1.5)


@pytest.mark.slow
@pytest.mark.parametrize("day", reference.CLOSES)
def test_passes_validation_on_the_reference_closes(day):
    market = reference.market(day)
    fitted = calibrate(market)
    generator = Generator(
        fitted.model, ForwardInflation(), (BlackScholes((0.2,)),), {("rates", "equity"): 0.3}
    )
    verdicts = [
        validate(generator, market.curve, market.breakeven, [fitted], Sampling(seed=seed)).passed
        for seed in range(20)
    ]
    assert all(verdicts)
