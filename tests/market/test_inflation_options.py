from math import erf, log, sqrt

import numpy as np
import pytest

from esgmodels.market.curve import Curve
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import InflationOptions

CURVE = Curve(np.linspace(0.02, 0.03, 40))
BREAKEVEN = Curve(np.linspace(0.015, 0.025, 40))


def call(forward, strike, deviation):
    d = log(forward / strike) / deviation + deviation / 2
    return (forward * (1 + erf(d / sqrt(2))) - strike * (1 + erf((d - deviation) / sqrt(2)))) / 2


def grid(curve=CURVE):
    return InflationCaps.on(curve, BREAKEVEN, *np.meshgrid([0, 1], [1, -1], [1, 7, 30], [-0.01, 0.02, 0.05]))


def premiums(options, prices):
    terms = (options.year_on_year, options.side, options.maturity, options.strike)
    return InflationOptions(*terms, prices, options.weight)


def test_prices_worked_term_by_term():
    index, discount = BREAKEVEN.growth, CURVE.discount
    zero_coupon = discount(3) * call(index(3), 1.02**3, 0.015 * sqrt(3))
    year_on_year = sum(discount(t) * call(index(t) / index(t - 1), 1.02, 0.015) for t in (1, 2, 3))
    caps = InflationCaps.on(CURVE, BREAKEVEN, [False, True], 1, 3, 0.02)
    assert caps.prices(np.full(2, 0.015)) == pytest.approx([zero_coupon, year_on_year], abs=1e-14)


@pytest.mark.parametrize("year_on_year", [False, True])
def test_cap_and_floor_are_worth_the_same_at_the_money(year_on_year):
    strike = -InflationCaps.on(CURVE, BREAKEVEN, year_on_year, 1, 12, 0.0).strike_offset
    pair = InflationCaps.on(CURVE, BREAKEVEN, year_on_year, [1, -1], 12, strike)
    cap, floor = pair.prices(np.full(2, 0.02))
    assert cap == pytest.approx(floor, abs=1e-14)
    assert pair.out_of_the_money.all()


def test_volatilities_are_implied_without_the_va_and_carried_to_the_valuation_curve():
    traded, with_va = grid(), CURVE.shifted(0.002)
    vols = np.linspace(0.04, 0.08, len(traded))
    quotes = InflationCaps.from_premiums(premiums(traded, traded.prices(vols)), CURVE, with_va, BREAKEVEN)
    assert quotes.market_vol == pytest.approx(vols, abs=1e-10)
    assert quotes.prices(vols) == pytest.approx(grid(with_va).prices(vols))
    assert np.all(quotes.prices(vols) < traded.prices(vols))


def test_a_premium_that_no_volatility_gives_has_none():
    options = grid()
    intrinsic = options.prices(np.zeros(len(options)))
    for prices in (0.99 * intrinsic, intrinsic, intrinsic + 100):
        quotes = InflationCaps.from_premiums(premiums(options, prices), CURVE, CURVE, BREAKEVEN)
        assert np.isnan(quotes.market_vol).all()
    assert not options.black_vols(intrinsic).any()
