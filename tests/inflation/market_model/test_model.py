import pickle
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from esgmodels.calibration.inflation_quotes import quote_fits
from esgmodels.calibration.result import Calibration
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.errors import InputError
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.inflation.market_model import MarketModel
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.rates.hull_white import HullWhite
from esgmodels.rates.lmm import Lmm
from esgmodels.scenarios.noise import Noise
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.statistics import mean_of_paths
from tests.inflation.market_model.cases import BREAKEVEN, CURVE, LMM, PILLARS, RATES, VOLS, calibrate, market
from tests.standalone import draw

each_form = pytest.mark.parametrize("form", ["by_time_left", "by_maturity"])


def generator(rho=0.6, fixed=VOLS, **settings):
    return Generator(RATES.model, calibrate(rho=rho, fixed=fixed, **settings).model, ())


def test_zero_volatility_gives_the_forward_index():
    still = generator(fixed=dict.fromkeys(VOLS, 0.0))
    scenarios = draw(still, CURVE, BREAKEVEN, Sampling(), range(3), 20, 15)
    np.testing.assert_allclose(scenarios.price_index[2], BREAKEVEN.growth(np.arange(21)), rtol=1e-13)
    real = scenarios.zero_coupon / BREAKEVEN.forward_discounts(20, 15)
    np.testing.assert_allclose(scenarios.real_zero_coupon, real, rtol=1e-13)


def test_a_scenario_does_not_depend_on_its_chunk_or_on_pickling():
    whole = draw(generator(), CURVE, BREAKEVEN, Sampling(), range(64), 20, 15)
    part = draw(pickle.loads(pickle.dumps(generator())), CURVE, BREAKEVEN, Sampling(), range(21, 28), 20, 15)
    np.testing.assert_allclose(part.price_index, whole.price_index[21:28], rtol=1e-12)
    np.testing.assert_allclose(part.real_zero_coupon, whole.real_zero_coupon[21:28], rtol=1e-12)


@each_form
@pytest.mark.parametrize("rho", [0.6, -0.6])
def test_forward_indices_are_lognormal_martingales_under_their_forward_measures(form, rho):
    """Two years by Gauss-Hermite quadrature, so with no sampling error. The first moment is the real bond."""
    wild = {k: v for k, v in LMM.items() if k != "correlation_decay"} | {"long_volatility": 0.25}
    rates = Lmm.calibrate(Lmm.Settings(fixed=wild, factors=1, steps_per_year=1), market())
    model = calibrate(rho=rho, rates=rates, fixed=VOLS, factors=1, volatility_form=form).model
    both = Generator(rates.model, model, ())
    nodes, weights = np.polynomial.hermite_e.hermegauss(10)
    grid = np.indices([10] * 4).reshape(4, -1)
    probability = np.prod(weights[grid] / weights.sum(), axis=0)
    level, own = nodes[grid[:2]].T, nodes[grid[2:]].T
    draws = {"rates": level[None], "inflation": (rho * level + np.sqrt(1 - rho**2) * own)[None]}
    noise = Noise({d.name: d for d in both.drivers}, draws, both.correlations, len(level), 2)
    scenarios = both.diffuse(CURVE, BREAKEVEN, noise, 20)

    dates, bond = np.arange(2, 23), scenarios.zero_coupon[:, 2]
    density = scenarios.deflator[:, 2:] * bond / CURVE.discount(dates)
    forward = scenarios.price_index[:, 2:] * scenarios.real_zero_coupon[:, 2] / bond / BREAKEVEN.growth(dates)
    variance = both.index_variance(CURVE, 2, 22)
    for power in (1, 2, 3):
        expected = np.exp(power * (power - 1) / 2 * (variance[0, dates] - variance[2, dates - 2]))
        np.testing.assert_allclose(probability @ (density * forward**power), expected, rtol=1e-11)


@each_form
def test_a_zero_coupon_option_is_quantlibs_black_price_at_the_pillars_volatility(form):
    options = InflationCaps.on(CURVE, BREAKEVEN, False, 1, PILLARS, 0.025)
    expected = [
        ql.blackFormula(
            ql.Option.Call, 1.025**t, float(BREAKEVEN.growth(t)), 0.01 * t, float(CURVE.discount(t))
        )
        for t in PILLARS
    ]
    prices = generator(volatility_form=form).inflation.option_prices(RATES.model, options)
    np.testing.assert_allclose(prices, expected, rtol=1e-11)


@pytest.mark.slow
@each_form
@pytest.mark.parametrize("rho", [0.6, -0.6])
def test_closed_forms_are_within_three_standard_errors_of_monte_carlo(form, rho):
    both, sampling, count = generator(rho, volatility_form=form), Sampling("antithetic"), 65_536
    options = InflationCaps.on(CURVE, BREAKEVEN, [[[False]], [[True]]], [[1], [-1]], [5, 15, 30], 0.02, 0.02)
    fits = quote_fits(options, both.inflation.option_prices(RATES.model, options))
    chunks = (
        draw(both, CURVE, BREAKEVEN, sampling, range(i, i + 1024), 30, 1) for i in range(0, count, 1024)
    )
    payoffs = np.vstack(
        [np.hstack([deflated_payoffs(fit, chunk, CURVE) for fit in fits]) for chunk in chunks]
    )
    mean = mean_of_paths(payoffs, sampling.units(np.arange(count)))
    assert np.all(np.abs(mean.value - np.hstack([fit.model_price for fit in fits])) < 3 * mean.std_error)


def test_only_the_two_first_factors_are_correlated_even_through_a_third_party():
    given = {("rates_2", "equity"): 0.5, ("inflation", "equity"): 0.3}
    tied = replace(generator(), indices=(BlackScholes((0.2,)),), given=given)
    expected = np.eye(4)
    expected[0, 2] = expected[2, 0] = 0.6
    assert tied.correlations.names[:4] == ("rates", "rates_2", "inflation", "inflation_2")
    np.testing.assert_array_equal(tied.correlations.matrix[:4, :4], expected)


def test_another_rate_model_is_refused():
    with pytest.raises(InputError, match="goes with lmm or lmm_plus, not hull_white"):
        calibrate(rates=Calibration(HullWhite(0.02, 0.008)), fixed=VOLS)
    one_factor = replace(RATES.model, factor_weights=np.ones((1, 1)))
    with pytest.raises(InputError, match="an LMM with the drivers"):
        draw(Generator(one_factor, generator().inflation, ()), CURVE, BREAKEVEN, Sampling(), range(2), 2, 2)


def test_only_the_inputs_that_are_used_are_asked_for():
    every = VOLS | {"long_correlation": 0.9, "correlation_decay": 0.1, "nominal_index_correlation": 0.2}
    assert MarketModel.needs(MarketModel.Settings()) == {"inflation_swaps", "inflation_options"}
    assert MarketModel.needs(MarketModel.Settings(fixed=VOLS)) == {"inflation_swaps"}
    assert MarketModel.may_use(MarketModel.Settings(fixed=VOLS)) == {
        "history.inflation",
        "history.inflation_swaps",
        "history.rates",
    }
    assert MarketModel.may_use(MarketModel.Settings(fixed=every)) == set()
