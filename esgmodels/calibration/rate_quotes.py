"""Which swaptions or caps a rate model is fitted to, and how the error is measured."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from esgmodels.arrays import Floats, Mask
from esgmodels.calibration.parameters import ModelSettings
from esgmodels.calibration.residuals import weighted_errors
from esgmodels.calibration.result import QuoteFit
from esgmodels.errors import InputError
from esgmodels.market.caps import Caps
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions


class RateSettings(ModelSettings):
    instruments: Literal["swaptions", "caps"] = "swaptions"
    """The options that are fitted."""
    error: Literal["normal_vol", "price", "relative_price"] = "normal_vol"
    """What the fit minimises the squared gaps of."""
    smile: bool | None = None
    """Whether quotes away from the money count. By default they do if a free parameter shapes the smile.
    Otherwise each cap maturity gives its strike nearest the money."""
    expiries_years: list[int] | None = None
    """The swaptions' expiries, or the caps' maturities, that are fitted. By default, all."""
    tenors_years: list[int] | None = None
    """The swaptions' tenors that are fitted. By default, all."""


def select_quotes(market: Market, settings: RateSettings, smile_by_default: bool) -> Swaptions | Caps:
    quotes = market.swaptions if settings.instruments == "swaptions" else market.caps
    if quotes is None:
        raise InputError(f"market.{settings.instruments} is needed to calibrate the rate model.")
    keep = quotes.weight > 0
    if settings.expiries_years is not None:
        keep &= np.isin(
            quotes.expiry if isinstance(quotes, Swaptions) else quotes.maturity, settings.expiries_years
        )
    if settings.tenors_years is not None and isinstance(quotes, Swaptions):
        keep &= np.isin(quotes.tenor, settings.tenors_years)
    quotes = quotes.where(keep)
    if not (smile_by_default if settings.smile is None else settings.smile):
        quotes = quotes.where(_at_the_money(quotes))
    if not len(quotes):
        raise InputError(
            f"market.{settings.instruments}: no quote is left to calibrate to. A quote needs a whole-year "
            "expiry and a weight above zero, and must be at the money unless the smile is fitted."
        )
    return quotes


def _at_the_money(quotes: Swaptions | Caps) -> Mask:
    """Caps are quoted at fixed strikes, so each maturity gives the one nearest the money."""
    distance = np.abs(quotes.strike_offset)
    if isinstance(quotes, Swaptions):
        return distance < 1e-8
    return np.array(
        [d == distance[quotes.maturity == m].min() for d, m in zip(distance, quotes.maturity, strict=True)],
        dtype=bool,
    )


def residual_function(quotes: Swaptions | Caps, settings: RateSettings) -> Callable[[Floats], Floats]:
    return weighted_errors(quotes, settings.error, quotes.normal_vols)


def quote_fit(quotes: Swaptions | Caps, model_prices: Floats) -> QuoteFit:
    is_swaption = isinstance(quotes, Swaptions)
    expiry, tenor = (
        (quotes.expiry, quotes.tenor)
        if isinstance(quotes, Swaptions)
        else (quotes.maturity, quotes.index_months / 12)
    )
    return QuoteFit(
        instrument="swaption" if is_swaption else "cap",
        expiry=expiry.astype(float),
        tenor=tenor.astype(float),
        strike=quotes.strike,
        strike_offset=quotes.strike_offset,
        side=quotes.side,
        market_vol=quotes.market_vol,
        model_vol=quotes.normal_vols(model_prices),
        market_price=quotes.prices(quotes.market_vol),
        model_price=model_prices,
    )
