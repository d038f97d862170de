"""Calibration against QuantLib, and the time of every model's."""

from itertools import product

import numpy as np

from esgmodels.generator import registry
from tests.benchmarks.tools import best, markets, seconds


def quantlib_fit(name, quotes):
    """From QuantLib's default start, on relative price errors. Returns the fit, and its RMS error."""
    import QuantLib as ql

    today, days, calendar = ql.Date(15, 1, 2025), ql.SimpleDayCounter(), ql.NullCalendar()
    ql.Settings.instance().evaluationDate = today
    dates, year = [today + ql.Period(t, ql.Years) for t in range(101)], ql.Period(1, ql.Years)
    curve = ql.YieldTermStructureHandle(
        ql.DiscountCurve(dates, list(quotes.curve.discount(range(101))), days)
    )
    index = ql.IborIndex("yearly", year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, days, curve)
    helpers = [
        ql.SwaptionHelper(
            int(expiry) * year, int(tenor) * year, ql.makeQuoteHandle(vol), index, year, days, days, curve,
            ql.BlackCalibrationHelper.RelativePriceError, ql.nullDouble(), 1.0, ql.Normal,
        )
        for expiry, tenor, vol in zip(quotes.expiry, quotes.tenor, quotes.market_vol, strict=True)
    ]  # fmt: skip

    def fit():
        model = ql.HullWhite(curve) if name == "hull_white" else ql.G2(curve)
        engine = (
            ql.JamshidianSwaptionEngine(model) if name == "hull_white" else ql.G2SwaptionEngine(model, 6, 16)
        )
        for helper in helpers:
            helper.setPricingEngine(engine)
        model.calibrate(helpers, ql.LevenbergMarquardt(), ql.EndCriteria(1000, 100, 1e-8, 1e-8, 1e-8))

    def error():
        vols = quotes.normal_vols(np.array([helper.modelValue() for helper in helpers]))
        return np.sqrt(np.mean((vols - quotes.market_vol) ** 2))

    return fit, error


def against_quantlib():
    """all our starts against QuantLib's one"""
    for name, (day, market) in product(("hull_white", "g2pp"), markets().items()):
        model = registry.MODELS[name]
        fit, error = quantlib_fit(name, market.swaptions.where(market.swaptions.strike_offset == 0))

        def ours(model=model, market=market):
            return model.calibrate(model.Settings(), market)

        mine, theirs = best(ours, fit, rounds=9 if name == "hull_white" else 2)
        errors = 1e4 * ours().fits[0].rms_error, 1e4 * error()
        yield (
            f"{name} {day}: {mine:.3f} s, {errors[0]:.2f} bp; QuantLib {theirs:.3f} s, {errors[1]:.2f} bp; "
            f"{theirs / mine:.1f}x"
        )


def every_model():
    """seconds to calibrate on each market, with default settings"""
    for name in registry.RATES:
        model = registry.MODELS[name]
        times = [
            seconds(lambda m=market, c=model: c.calibrate(c.Settings(), m)) for market in markets().values()
        ]
        yield f"{name}: {', '.join(f'{time:.2f}' for time in times)}"
    day, market = list(markets().items())[-1]
    for name, partner in (
        ("jarrow_yildirim", "hull_white"),
        ("market_model", "lmm"),
        ("heston", "hull_white"),
    ):
        model, below = registry.MODELS[name], registry.MODELS[partner]
        rates = below.calibrate(below.Settings(), market)
        given = (rates.model, {}) if name == "heston" else (rates, below.Settings(), {})
        time = seconds(lambda c=model, g=given: c.calibrate(c.Settings(), market, *g))
        yield f"{name}, {day}: {time:.2f}"
