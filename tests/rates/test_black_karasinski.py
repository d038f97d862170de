"""Two-factor Black-Karasinski: the step, the lattice against independent prices, and the paths."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad_vec
from scipy.linalg import expm

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.black_karasinski import BlackKarasinski2f
from esgmodels.rates.black_karasinski.dynamics import Year
from esgmodels.rates.black_karasinski.grid import Axis, Grid
from esgmodels.rates.black_karasinski.model import _checked_lattice
from esgmodels.scenarios.correlation import Correlations
from esgmodels.scenarios.noise import Noise
from esgmodels.scenarios.sampling import Sampling
from esgmodels.solvency.rate_shocks import shocked_curve
from esgmodels.solvency.risk_free import CurveSource, risk_free
from esgmodels.solvency.rules import load_rules
from tests import reference
from tests.rates.checks import swaption_and_cap_errors_in_std
from tests.standalone import draw, validate

Settings = BlackKarasinski2f.Settings
CURVE = Curve(0.03 - 0.043 * np.exp(-np.arange(150) / 12))  # from -1.3%
BREAKEVEN = Curve.flat(0.02)
NO_QUOTES = Market(date(2025, 1, 31), CURVE, CURVE)

# The CNP Assurances study's calibrations at the end of 2020: its reference, and its three sensitivities.
PAPER = [
    BlackKarasinski2f(0.03, 0.333332925154906, 0.00396643400228758, 0.388378616808714, 0.2),
    BlackKarasinski2f(0.03, 0.461508333657892, 0.0001, 1.0, 0.1),
    BlackKarasinski2f(0.03, 0.235987767459046, 0.0168646886796908, 0.25, 0.2),
    BlackKarasinski2f(0.03, 0.333332535916252, 0.00398112968072405, 0.388358070970879, 0.2),
]
SKEWED = BlackKarasinski2f(0.05, 0.05, 0.2, 0.15, 0.03)
ONE_FACTOR = BlackKarasinski2f(0.0, 0.0, 0.04, 0.0, 0.2)


def generator(model):
    return Generator(model, ConstantInflation(), (BlackScholes((0.2,)),), {("rates", "equity"): 0.5})


def simulate(model, numbers, years, maturities, method="plain"):
    return draw(generator(model), CURVE, BREAKEVEN, Sampling(method), numbers, years, maturities)


def state_covariance(a1, a2, s1, s2, time):
    drift, variance = np.array([[-a1, a1], [0, -a2]]), np.diag([s1**2, s2**2])
    return quad_vec(lambda u: expm(drift * u) @ variance @ expm(drift * u).T, 0, time)[0]


def drift_bp(model, curve, years, maturities):
    """The largest expected change of a deflated bond over one year, by quadrature on the model's own paths.

    At a few dates, simulated pasts each go on with every pair of Gauss-Hermite shocks.
    """
    points, weights = np.polynomial.hermite_e.hermegauss(7)
    branches = np.array(np.meshgrid(points, points)).reshape(2, -1)
    chances = np.outer(weights, weights).ravel() / weights.sum() ** 2
    pasts, dates = 16, [0, 1, years // 2, years - 1]
    shocks = np.random.default_rng(1).standard_normal((2, len(dates), pasts, 1, years)).repeat(49, axis=3)
    for row, t in enumerate(dates):
        shocks[:, row, :, :, t] = branches[:, None, :]
    drivers = {driver.name: driver for driver in model.drivers()}
    draws = {name: shocks[k].reshape(1, -1, years) for k, name in enumerate(drivers)}
    noise = Noise(drivers, draws, Correlations.complete(list(drivers), {}), len(dates) * pasts * 49, years)
    paths = model.simulate(curve, noise, maturities)
    deflated = (paths.deflator[:, :, None] * paths.zero_coupon).reshape(len(dates), pasts, 49, years + 1, -1)
    ratios = [chances @ deflated[k, :, :, t + 1, :-1] / deflated[k, :, 0, t, 1:] for k, t in enumerate(dates)]
    return 1e4 * np.abs(np.array(ratios) - 1).max()


@pytest.mark.parametrize(
    "values",
    [(0.03, 0.33, 0.004, 0.39), (0.1, 0.1, 0.05, 0.2), (2, 0, 0, 0.1), (0, 0, 0.1, 0), (0.1, 1, 0, 0)],
)
def test_a_year_has_the_exact_law(values):
    year, (a1, a2, _, _) = Year.of(*values), values
    transition, shocks = year.state[:, :2], year.state[:, 2:]
    assert transition == pytest.approx(expm(np.array([[-a1, a1], [0, -a2]], dtype=float)), abs=1e-14)
    assert shocks @ shocks.T == pytest.approx(state_covariance(*values, 1.0), abs=1e-14)
    assert (year.long_rate @ shocks)[0] >= 0
    assert (year.long_rate @ shocks)[1] == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("model", [PAPER[1], SKEWED, ONE_FACTOR])
def test_deflated_bonds_are_martingales_path_by_path(model):
    assert drift_bp(model, CURVE, 30, 20) < 0.05


def test_one_factor_matches_quantlib():
    """QuantLib's tree has no shift, and at 50 steps a year it is good to about 0.3% of the price."""
    today = ql.Date(1, 1, 2025)
    ql.Settings.instance().evaluationDate = today
    years, calendar, rate = ql.SimpleDayCounter(), ql.NullCalendar(), 0.03
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, years, ql.Compounded))
    index = ql.IborIndex(
        "year", ql.Period("1Y"), 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, years, curve
    )
    schedule = ql.Schedule([ql.Date(1, 1, 2030 + k) for k in range(6)])
    swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, schedule, rate, years, schedule, index, 0.0, years)
    swaption = ql.Swaption(swap, ql.EuropeanExercise(schedule[0]))
    swaption.setPricingEngine(ql.TreeSwaptionEngine(ql.BlackKarasinski(curve, 0.1, 0.25), 500))
    ours = BlackKarasinski2f(0.1, 0.0, 0.25, 0.0, 0.0).swaption_prices(Swaptions.on(Curve.flat(rate), 5, 5))
    assert ours[0] == pytest.approx(swaption.NPV(), rel=0.003)


@pytest.mark.parametrize(
    "values", [(0.03, 0.33, 0.0, 0.39), (0.2, 0.044, 0.05, 0.04), (1.0, 0.02, 0.2, 0.06)]
)
def test_small_volatilities_give_the_gaussian_model_in_continuous_time(values):
    a1, a2, s1, s2 = values[0], values[1], values[2] / 100, values[3] / 100
    curve, drift = Curve.flat(0.03), np.array([[-a1, a1], [0, -a2]])
    swaptions = Swaptions.on(curve, [[1], [10]], [1, 10])
    expected = []
    for expiry, tenor in zip(swaptions.expiry, swaptions.tenor, strict=True):
        terms = np.arange(1, tenor + 1)
        durations = np.array([np.linalg.solve(drift, expm(drift * m) - np.eye(2))[0] for m in terms])
        payments = (0.03 + (terms == tenor)) * curve.discount(terms)
        exposure = (np.log(1.03) + 0.2) * payments @ durations / curve.discount(terms).sum()
        expected.append(np.sqrt(exposure @ state_covariance(a1, a2, s1, s2, expiry) @ exposure / expiry))
    prices = BlackKarasinski2f(a1, a2, s1, s2, 0.2).swaption_prices(swaptions)
    assert swaptions.normal_vols(prices) == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("model", [PAPER[1], SKEWED, BlackKarasinski2f(1.0, 0.02, 0.2, 0.06, 0.1)])
def test_a_finer_grid_changes_nothing(model):
    swaptions = Swaptions.on(CURVE, [[[1]], [[10]]], [[1], [10]], [-0.005, 0, 0.01])
    finer = replace(model, _grid=Grid(Axis(-12.0, 0.3, 64), Axis(-7.0, 0.5, 29), 6, 6))
    ours, best = (swaptions.normal_vols(m.swaption_prices(swaptions)) for m in (model, finer))
    assert ours == pytest.approx(best, abs=0.05e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [PAPER[0], SKEWED])
def test_formulas_match_monte_carlo(model):
    """3.5 standard errors allow for the 14 comparisons."""
    paths = simulate(model, range(65_536), 10, 10)
    swaptions = Swaptions.on(CURVE, [1, 1, 5, 5, 10, 10], [1, 10, 5, 5, 1, 10], [0, 0, 0.01, -0.01, 0, 0.01])
    assert swaption_and_cap_errors_in_std(model, paths, swaptions).max() < 3


def test_the_rates_driver_carries_the_correlation():
    """In the paper's calibration it is the second of its motions that moves rates."""
    paths = simulate(PAPER[0], range(16_384), 1, 10, "sobol")
    moves = np.log(paths.deflator[:, 1] * [paths.zero_coupon[:, 1, 10], paths.indices["equity"][:, 1]])
    loadings = PAPER[0].bond_loadings(CURVE, np.array([0.5]), 11.0)
    assert np.corrcoef(moves)[0, 1] == pytest.approx(-0.5, abs=3 * 0.75 / 128)
    assert moves[0].std() == pytest.approx(loadings["rates"][0], rel=3 / np.sqrt(2 * 16_384))


def test_no_volatility_gives_the_forward_curve():
    model = BlackKarasinski2f(0.03, 0.3, 0.0, 0.0, 0.2)
    paths = simulate(model, range(2), 30, 10)
    assert paths.deflator[1] == pytest.approx(CURVE.discount(np.arange(31)), rel=1e-13)
    assert paths.zero_coupon[1] == pytest.approx(CURVE.forward_discounts(30, 10), rel=1e-13)
    assert model.swaption_prices(Swaptions.on(CURVE, 5, 5, [-0.01, 0, 0.01])) == pytest.approx(0, abs=1e-13)


def test_threads_share_one_lattice_and_chunks_do_not_matter():
    _checked_lattice.cache_clear()
    chunks = [range(40), range(17, 30), range(39, 40)]
    with ThreadPoolExecutor(3) as pool:
        whole, *parts = pool.map(
            lambda numbers: simulate(pickle.loads(pickle.dumps(PAPER[0])), numbers, 20, 5, "sobol"), chunks
        )
    assert _checked_lattice.cache_info().misses == 1
    for numbers, part in zip(chunks[1:], parts, strict=True):
        assert part.deflator == pytest.approx(whole.deflator[numbers], rel=1e-12)
        assert part.zero_coupon == pytest.approx(whole.zero_coupon[numbers], rel=1e-12)


def test_a_forward_below_minus_the_shift_is_refused():
    with pytest.raises(InputError, match=r"year 1 is -1\.309%.*models\.black_karasinski_2f\.fixed\.shift"):
        simulate(replace(SKEWED, shift=0.0125), range(2), 5, 5)


def test_rates_too_wild_for_the_lattice_are_refused():
    with pytest.raises(InputError, match="spread too widely"):
        simulate(BlackKarasinski2f(0.0, 0.0, 0.5, 0.0, 0.2), range(2), 30, 10)


def test_a_negative_parameter_is_refused():
    with pytest.raises(InputError, match=r"models\.black_karasinski_2f: long_volatility"):
        replace(SKEWED, long_volatility=-0.1)


def test_fixed_parameters_need_no_quotes():
    speeds = {"short_mean_reversion": 0.0, "long_mean_reversion": 0.0}
    settings = Settings(fixed=speeds | {"short_volatility": 0.04, "long_volatility": 0.0})
    assert BlackKarasinski2f.needs(settings) == set()
    assert BlackKarasinski2f.calibrate(settings, NO_QUOTES).model == ONE_FACTOR


@pytest.mark.slow
@pytest.mark.parametrize(
    "truth", [BlackKarasinski2f(0.2, 0.05, 0.02, 0.1, 0.08), BlackKarasinski2f(0.9, 0.02, 0.2, 0.06, 0.1)]
)
def test_its_own_smile_calibrates_back(truth):
    quotes = Swaptions.on(CURVE, [[[1]], [[3]], [[10]]], [[1], [3], [10]], [-0.005, 0, 0.01])
    quotes = replace(quotes, market_vol=quotes.normal_vols(truth.swaption_prices(quotes)))
    settings = Settings(bounds={"shift": (0.05, 0.2)})
    result = BlackKarasinski2f.calibrate(settings, replace(NO_QUOTES, swaptions=quotes))
    assert result.fits[0].expiry.size == len(quotes)
    assert result.fits[0].rms_error < 0.1e-4
    assert result.model.shift == pytest.approx(truth.shift, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("model", PAPER)
def test_the_papers_calibrations_validate_on_their_curve(model):
    assert validate(generator(model), reference.eiopa_curve("2020-12-31"), BREAKEVEN).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "bp", "seeds"), list(zip(reference.CLOSES, [2.97, 9.75, 2.13], [2, 2, 20], strict=True))
)
def test_reference_closes_fit_and_validate(day, bp, seeds):
    market = reference.market(day)
    result = BlackKarasinski2f.calibrate(Settings(), market)
    assert 1e4 * result.fits[0].rms_error == pytest.approx(bp, abs=0.01)
    for shock in (0.0, -0.015, 0.02):
        assert drift_bp(result.model, market.curve.shifted(shock), 50, 30) < 0.05
    verdicts = [
        validate(generator(result.model), market.curve, BREAKEVEN, [result], Sampling(seed=seed)).passed
        for seed in range(seeds)
    ]
    assert all(verdicts)


@pytest.mark.slow
def test_the_default_shift_copes_with_the_2027_down_shock_of_2019():
    market, rules = reference.market("2019-10-31"), load_rules("2027")
    curves = risk_free(CurveSource(market.valuation_date, market.curve_without_va), rules)
    down = shocked_curve(curves, rules, "down", with_va=False)
    assert down.spot_rates.min() == pytest.approx(-0.0125)
    assert drift_bp(BlackKarasinski2f.calibrate(Settings(), market).model, down, 100, 60) < 0.05
