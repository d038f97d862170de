import numpy as np
import pytest
import QuantLib as ql

from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.errors import InputError
from esgmodels.rates.g2pp import G2pp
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

SETTINGS = BlackScholes.Settings()


@pytest.mark.parametrize("correlation", [-0.6, 0.0, 0.6])
def test_prices_match_quantlibs_hull_white_engine(correlation):
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    curve, none = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (np.log(1.025), 0.0))
    vol = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.2, days))
    process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(1.0)), none, curve, vol)
    engine = ql.AnalyticBSMHullWhiteEngine(correlation, process, ql.HullWhite(curve, 0.03, 0.008))
    quotes = options([0.4, 1, 2.6, 10, 30], [0.7, 1.0, 1.4])
    fit = priced(BlackScholes((0.2,)), quotes, given={("rates", "equity"): correlation})
    for expiry, strike, side, price in zip(fit.expiry, fit.strike, fit.side, fit.model_price, strict=True):
        payoff = ql.PlainVanillaPayoff(int(side), strike * 1.025**expiry)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + round(365 * expiry)))
        option.setPricingEngine(engine)
        assert price == pytest.approx(option.NPV(), abs=1e-10)


@pytest.mark.parametrize("correlation", [-0.6, 0.6])
@pytest.mark.parametrize(
    "rates",
    [RATES, G2pp.build({p.name: p.start for p in G2pp.parameters(G2pp.Settings())}, G2pp.Settings())],
    ids=lambda model: model.name,
)
def test_scenarios_reprice_options_with_correlated_rates(rates, correlation):
    model, given = BlackScholes((0.25, 0.15, 0.18)), {("rates", "equity"): correlation}
    quotes = options([1, 5, 15], [0.8, 1.0, 1.3])
    fit = priced(model, quotes, rates, given)
    mean = simulated_prices(model, fit, 16_384, rates, given)
    assert np.all(np.abs(mean.value - np.append(fit.model_price, 1)) < band(mean))
    uncorrelated = priced(model, quotes, rates).model_price
    assert np.any(np.abs(mean.value[:-1] - uncorrelated) > band(mean)[:-1])  # so the test has teeth


def test_the_fit_takes_out_the_rates_contribution():
    model, given = BlackScholes((0.2, 0.15, 0.15, 0.18, 0.18)), {("equity", "rates"): -0.4}
    vols = priced(model, options([1, 3, 5], [0.9, 1.1]), given=given).model_vol
    calibration = BlackScholes.calibrate(SETTINGS, market(options([1, 3, 5], [0.9, 1.1], vols)), RATES, given)
    assert calibration.model.volatilities == pytest.approx(model.volatilities, abs=1e-12)
    assert calibration.fits[0].rms_error < 1e-12
    assert not any(estimate.at_bound for estimate in calibration.estimates)


def test_a_quote_out_of_reach_is_reported_at_a_bound():
    calibration = BlackScholes.calibrate(SETTINGS, market(options([1, 2], [1.0], [0.3, 0.1])), RATES, {})
    assert [estimate.at_bound for estimate in calibration.estimates] == [False, True]
    assert calibration.fits[0].model_vol[1] > 0.2


def test_the_reference_surface_is_matched_at_the_money():
    calibration = BlackScholes.calibrate(SETTINGS, reference.market("2025-01-31"), RATES, {})
    assert calibration.fits[0].expiry.tolist() == [1, 2, 3]
    assert calibration.fits[0].rms_error < 1e-12


def test_further_indices_realise_their_volatilities_and_correlations():
    vols, count = {"equity": 0.2, "property": 0.08, "infrastructure": 0.12}, 8192
    given = {("equity", "property"): 0.4, ("equity", "infrastructure"): 0.6}
    paths = scenarios(
        [BlackScholes((vol,), name) for name, vol in vols.items()], range(count), 3, given=given
    )
    returns = np.array([np.diff(np.log(paths.deflator * paths.indices[name]))[:, -1] for name in vols])
    assert returns.std(axis=1) == pytest.approx(list(vols.values()), rel=3 / np.sqrt(2 * count))
    expected = [0.4, 0.6, 0.4 * 0.6]  # the pair not given is tied through equity alone
    assert np.corrcoef(returns)[np.triu_indices(3, 1)] == pytest.approx(expected, abs=3 / np.sqrt(count))


def test_a_fixed_volatility_needs_no_quotes_and_zero_gives_the_forward():
    settings = BlackScholes.Settings(fixed={"volatility": 0.0})
    model = BlackScholes.calibrate(settings, market(), CERTAIN_RATES, {}).model
    index = scenarios([model], range(3), 20, CERTAIN_RATES).indices["equity"]
    assert BlackScholes.needs(settings) == set()
    assert index == pytest.approx(np.tile(CURVE.growth(np.arange(21)), (3, 1)), rel=1e-13)


def test_unusable_input_is_refused():
    for quotes, message in [
        (None, "scenarios.equity_vol_pct"),
        (options([0.5], [1.0], 0.2), "whole-year expiry"),
        (options([1], [0.6, 0.8], 0.2), "no strike is near the forward"),
    ]:
        with pytest.raises(InputError, match=message):
            BlackScholes.calibrate(SETTINGS, market(quotes), RATES, {})
    with pytest.raises(InputError, match="volatility of property"):
        BlackScholes((-0.1,), "property")
