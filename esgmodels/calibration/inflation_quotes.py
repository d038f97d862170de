"""Which inflation caps and floors a model is fitted to, and how the error is measured."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from esgmodels.arrays import Floats, Mask
from esgmodels.calibration.parameters import ModelSettings
from esgmodels.calibration.residuals import weighted_errors
from esgmodels.calibration.result import Instrument, QuoteFit
from esgmodels.errors import InputError
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import Market
from esgmodels.notes import Note, assumption

_INSTRUMENTS: dict[tuple[bool, int], Instrument] = {
    (False, 1): "zero_coupon_cap",
    (False, -1): "zero_coupon_floor",
    (True, 1): "year_on_year_cap",
    (True, -1): "year_on_year_floor",
}
_NAMED_IN_A_NOTE = 5


class InflationSettings(ModelSettings):
    instruments: Literal["all", "zero_coupon", "year_on_year"] = "all"
    """The kinds of inflation option that are fitted."""
    strikes: Literal["nearest_the_money", "out_of_the_money", "all"] = "nearest_the_money"
    """The quotes of each kind and maturity that are fitted."""
    error: Literal["black_vol", "price", "relative_price"] = "black_vol"
    """What the fit minimises the squared gaps of."""
    maturities_years: list[int] | None = None
    """The maturities that are fitted. By default, all."""


def select_quotes(market: Market, settings: InflationSettings) -> tuple[InflationCaps, tuple[Note, ...]]:
    """The quotes to fit, on the valuation curve, and a note if some premiums cannot be used."""
    premiums = market.inflation_options
    if premiums is None or market.breakeven is None:
        missing = "inflation_options" if premiums is None else "inflation_swaps"
        raise InputError(f"market.{missing} is needed to calibrate the inflation model.")
    keep = premiums.weight > 0
    if settings.instruments != "all":
        keep &= premiums.year_on_year == (settings.instruments == "year_on_year")
    if settings.maturities_years is not None:
        keep &= np.isin(premiums.maturity, settings.maturities_years)
    quotes = InflationCaps.from_premiums(
        premiums.where(keep), market.curve_without_va, market.curve, market.breakeven
    )
    if settings.strikes == "out_of_the_money":
        quotes = quotes.where(quotes.out_of_the_money)
    unusable = np.isnan(quotes.market_vol)
    notes = (assumption("quotes_left_out", _left_out(quotes.where(unusable))),) if unusable.any() else ()
    quotes = quotes.where(~unusable)
    if not len(quotes):
        reason = "A quote needs a weight above zero, and must suit instruments, strikes and maturities_years."
        reason = notes[0].message if notes else reason
        raise InputError(f"market.inflation_options: no quote is left to calibrate to. {reason}")
    if settings.strikes == "nearest_the_money":
        quotes = quotes.where(_nearest_the_money(quotes))
    return quotes, notes


def _nearest_the_money(quotes: InflationCaps) -> Mask:
    """One quote for each kind and maturity. Of a cap and a floor at one strike, the out-of-the-money one."""
    best_first = np.lexsort((-quotes.side, ~quotes.out_of_the_money, np.abs(quotes.strike_offset)))
    group = 2 * quotes.maturity + quotes.year_on_year
    _, first = np.unique(group[best_first], return_index=True)
    return np.isin(np.arange(len(quotes)), best_first[first])


def _left_out(quotes: InflationCaps) -> str:
    names = [
        f"{maturity}-year {_INSTRUMENTS[bool(yearly), int(side)]} at {100 * strike:g}%"
        for yearly, side, maturity, strike in zip(
            quotes.year_on_year, quotes.side, quotes.maturity, quotes.strike, strict=True
        )
    ]
    more = f" and {len(names) - _NAMED_IN_A_NOTE} more" if len(names) > _NAMED_IN_A_NOTE else ""
    return (
        "Inflation options are left out where the premium is at or under intrinsic value on the breakeven "
        f"curve, or needs a volatility above 100%: {', '.join(names[:_NAMED_IN_A_NOTE])}{more}. "
        "Check that premiums are in basis points, and of the same date as the inflation swaps."
    )


def residual_function(quotes: InflationCaps, settings: InflationSettings) -> Callable[[Floats], Floats]:
    return weighted_errors(quotes, settings.error, quotes.black_vols)


def quote_fits(quotes: InflationCaps, model_prices: Floats) -> tuple[QuoteFit, ...]:
    """One fit for each instrument that is quoted, in flat Black volatilities of the index ratio."""
    model_vols, market_prices = quotes.black_vols(model_prices), quotes.prices(quotes.market_vol)
    return tuple(
        QuoteFit(
            instrument=instrument,
            expiry=quotes.maturity[rows].astype(float),
            tenor=np.full(rows.sum(), np.nan),
            strike=quotes.strike[rows],
            strike_offset=quotes.strike_offset[rows],
            side=quotes.side[rows],
            market_vol=quotes.market_vol[rows],
            model_vol=model_vols[rows],
            market_price=market_prices[rows],
            model_price=model_prices[rows],
        )
        for (yearly, side), instrument in _INSTRUMENTS.items()
        if (rows := (quotes.year_on_year == yearly) & (quotes.side == side)).any()
    )
