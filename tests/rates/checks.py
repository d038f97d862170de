"""What the tests of the rate models share: QuantLib's prices, and Monte Carlo bounds."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.special import ndtri

from esgmodels.calibration.rate_quotes import quote_fit
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.scenarios.sampling import Sampling
from tests.standalone import draw

RISING = Curve(0.033 - 0.015 * np.exp(-np.arange(150) / 8))
NEGATIVE = Curve(-0.002 - 0.011 * np.exp(-np.arange(150) / 15))
BREAKEVEN = Curve(0.025 - 0.006 * np.exp(-np.arange(150) / 20))

_TODAY, _CALENDAR, _DAYS = ql.Date(15, 1, 2025), ql.NullCalendar(), ql.SimpleDayCounter()


def _after(years):
    return _TODAY + ql.Period(round(12 * years), ql.Months)


def quantlib_curve(curve):
    ql.Settings.instance().evaluationDate = _TODAY
    years = range(101)
    return ql.YieldTermStructureHandle(
        ql.DiscountCurve([_after(t) for t in years], curve.discount(years).tolist(), _DAYS)
    )


def _schedule_and_index(start, end, months, handle):
    period, rule = ql.Period(int(months), ql.Months), ql.Unadjusted
    schedule = ql.Schedule(
        _after(start), _after(end), period, _CALENDAR, rule, rule, ql.DateGeneration.Forward, False
    )
    return schedule, ql.IborIndex("rate", period, 0, ql.EURCurrency(), _CALENDAR, rule, False, _DAYS, handle)


def quantlib_swaptions(swaptions, engine):
    handle, prices = quantlib_curve(swaptions.curve), []
    terms = zip(swaptions.expiry, swaptions.tenor, swaptions.strike, swaptions.side, strict=True)
    for expiry, tenor, strike, side in terms:
        schedule, index = _schedule_and_index(expiry, expiry + tenor, 12, handle)
        kind = ql.Swap.Payer if side > 0 else ql.Swap.Receiver
        swap = ql.VanillaSwap(kind, 1.0, schedule, strike, _DAYS, schedule, index, 0.0, _DAYS)
        option = ql.Swaption(swap, ql.EuropeanExercise(_after(expiry)))
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return np.array(prices)


def quantlib_caps(caps, model):
    handle, prices = quantlib_curve(caps.curve), []
    for years, months, strike, side in zip(
        caps.maturity, caps.index_months, caps.strike, caps.side, strict=True
    ):
        schedule, index = _schedule_and_index(months / 12, years, months, handle)
        option = (ql.Cap if side > 0 else ql.Floor)(ql.IborLeg([1.0], schedule, index), [strike])
        option.setPricingEngine(ql.AnalyticCapFloorEngine(model, handle))
        prices.append(option.NPV())
    return np.array(prices)


def swaption_grid(curve):
    return Swaptions.on(curve, *np.meshgrid([1, 5, 20], [1, 10, 30], [-0.01, 0.0, 0.01]))


def cap_grid(curve):
    return Caps.on(curve, *np.meshgrid([2, 10, 30], [3, 6, 12], [-0.01, 0.0, 0.04]))


def market_of(model, curve=RISING):
    """A market whose at-the-money swaptions and caps are this model's."""
    swaptions = Swaptions.on(curve, [[1], [2], [5], [10], [20]], [1, 2, 5, 10, 20])
    caps = Caps.on(curve, [2, 3, 5, 7, 10, 15, 20, 30], 6, 0.025)
    swaptions = Swaptions.on(
        curve, swaptions.expiry, swaptions.tenor, 0, swaptions.normal_vols(model.prices(swaptions))
    )
    caps = Caps.on(curve, caps.maturity, 6, caps.strike, caps.normal_vols(model.prices(caps)))
    return Market(date(2025, 1, 31), curve, curve, BREAKEVEN, swaptions, caps)


def simulate(rates, curve, paths, years, maturities, inflation=None, method="plain"):
    generator = Generator(rates, inflation or ConstantInflation(), ())
    numbers = paths if isinstance(paths, range) else range(paths)
    return draw(generator, curve, BREAKEVEN, Sampling(method), numbers, years, maturities)


def errors_in_std(values, expected):
    """The gaps of the means of independent paths, in standard errors."""
    return np.abs(values.mean(axis=0) - expected) / (values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def assert_means(values, expected):
    """Three standard errors for one comparison; for several, the band with that same risk overall."""
    errors = errors_in_std(values, expected)
    assert errors.max() < -ndtri(0.00135 / errors.size)


def assert_nominal_martingales(model, curve):
    scenarios, t, m = simulate(model, curve, 8192, 30, 20), np.array([1, 10, 30]), np.array([0, 5, 20])
    deflated = scenarios.deflator[:, t, None] * scenarios.zero_coupon[:, t][:, :, m]
    assert_means(deflated, curve.discount(t[:, None] + m))


def assert_forward_path_and_worthless_options(model):
    scenarios = simulate(model, RISING, 2, 50, 30)
    assert scenarios.deflator[1] == pytest.approx(RISING.discount(np.arange(51)), rel=1e-14)
    assert scenarios.zero_coupon[1] == pytest.approx(RISING.forward_discounts(50, 30), rel=1e-14)
    assert model.swaption_prices(swaption_grid(RISING)) == pytest.approx(0, abs=1e-14)


def option_errors_in_std(model, curve):
    """Swaptions, a cap and a floor against their Monte Carlo prices on 65,536 paths."""
    scenarios = simulate(model, curve, 65_536, 10, 10)
    swaptions = Swaptions.on(curve, [1, 5, 10, 10], [1, 10, 10, 5], [0, 0.01, 0, -0.01])
    caps = Caps.on(curve, 10, 12, curve.spot(10) + np.array([-0.005, 0.01]))
    fits = [quote_fit(quotes, model.prices(quotes)) for quotes in (swaptions, caps)]
    return np.concatenate(
        [errors_in_std(deflated_payoffs(fit, scenarios, curve), fit.model_price) for fit in fits]
    )


def swaption_and_cap_errors_in_std(model, paths, swaptions):
    """The swaptions and a ten-year cap at 2%, against payoffs worked here from the paths' bonds."""
    deflator, bonds = paths.deflator, paths.zero_coupon
    expiry, tenor = swaptions.expiry, swaptions.tenor
    annuity = np.cumsum(bonds[:, :, 1:], axis=2)[:, expiry, tenor - 1]
    gain = swaptions.side * (1 - bonds[:, expiry, tenor] - swaptions.strike * annuity)
    cap = np.sum(deflator[:, 1:10] * np.maximum(1 - 1.02 * bonds[:, 1:10, 1], 0), axis=1)
    return np.append(
        errors_in_std(deflator[:, expiry] * np.maximum(gain, 0), model.swaption_prices(swaptions)),
        errors_in_std(cap, model.cap_prices(Caps.on(swaptions.curve, 10, 12, 0.02))),
    )
