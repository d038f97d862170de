from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from esgmodels.calibration.inflation_quotes import (
    InflationSettings,
    quote_fits,
    residual_function,
    select_quotes,
)
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import InflationOptions, Market

CURVE, BREAKEVEN = Curve.flat(0.025), Curve.flat(0.022)
GRID = InflationCaps.on(CURVE, BREAKEVEN, *np.meshgrid([0, 1], [1, -1], [5, 10], [0.01, 0.02, 0.03]))
PREMIUMS = GRID.prices(np.full(len(GRID), 0.02))


def market(premiums=PREMIUMS):
    quotes = InflationOptions(GRID.year_on_year, GRID.side, GRID.maturity, GRID.strike, premiums, GRID.weight)
    return Market(date(2025, 1, 31), CURVE.shifted(0.002), CURVE, BREAKEVEN, inflation_options=quotes)


def test_by_default_each_kind_and_maturity_gives_the_nearest_out_of_the_money_quote():
    quotes, notes = select_quotes(market(), InflationSettings())
    assert (len(quotes), set(quotes.side), set(quotes.strike), notes) == (4, {-1}, {0.02}, ())


@pytest.mark.parametrize(
    ("settings", "count"),
    [
        ({"strikes": "all"}, 24),
        ({"strikes": "out_of_the_money"}, 12),
        ({"instruments": "year_on_year"}, 2),
        ({"instruments": "zero_coupon", "maturities_years": [10]}, 1),
    ],
)
def test_selection(settings, count):
    assert len(select_quotes(market(), InflationSettings(**settings))[0]) == count


def test_a_premium_under_intrinsic_value_is_left_out_and_named():
    wrong = ~GRID.year_on_year & (GRID.side > 0) & (GRID.maturity == 10) & (GRID.strike == 0.01)
    quotes, (note,) = select_quotes(market(np.where(wrong, 0.01, PREMIUMS)), InflationSettings(strikes="all"))
    assert len(quotes) == 23
    assert "10-year zero_coupon_cap at 1%" in note.message


@pytest.mark.parametrize(
    ("given", "settings", "message"),
    [
        (market(1e4 * PREMIUMS), {}, "basis points"),
        (market(), {"maturities_years": [3]}, "no quote is left"),
        (replace(market(), inflation_options=None), {}, "market.inflation_options is needed"),
        (replace(market(), breakeven=None), {}, "market.inflation_swaps is needed"),
    ],
)
def test_refusals(given, settings, message):
    with pytest.raises(InputError, match=message):
        select_quotes(given, InflationSettings(**settings))


def test_errors_and_fits_of_a_model_that_is_ten_basis_points_too_volatile():
    quotes, _ = select_quotes(market(), InflationSettings(strikes="all"))
    prices, quoted = quotes.prices(quotes.market_vol + 0.001), quotes.prices(quotes.market_vol)
    expected = {
        "black_vol": 10,
        "price": 1e4 * (prices - quoted),
        "relative_price": 100 * (prices / quoted - 1),
    }
    for error, values in expected.items():
        assert residual_function(quotes, InflationSettings(error=error))(prices) == pytest.approx(values)
    fits = quote_fits(quotes, prices)
    assert [fit.rms_error for fit in fits] == pytest.approx([0.001] * 4)
    assert all(np.all(fit.side == (1 if fit.instrument.endswith("cap") else -1)) for fit in fits)
