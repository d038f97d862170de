"""The errors that a calibration to option quotes makes small."""

from collections.abc import Callable

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.market.caps import Caps
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.swaptions import Swaptions


def weighted_errors(
    quotes: Swaptions | Caps | InflationCaps, error: str, implied_vols: Callable[[Floats], Floats]
) -> Callable[[Floats], Floats]:
    """From model prices to weighted errors: in basis points, or in percent if they are relative."""
    scale = np.sqrt(quotes.weight / quotes.weight.mean())
    market_prices = quotes.prices(quotes.market_vol)
    if error == "price":
        return lambda prices: 1e4 * scale * (prices - market_prices)
    if error == "relative_price":
        return lambda prices: 1e2 * scale * (prices / market_prices - 1)
    return lambda prices: np.where(
        np.isfinite(prices), 1e4 * scale * (implied_vols(prices) - quotes.market_vol), np.nan
    )
