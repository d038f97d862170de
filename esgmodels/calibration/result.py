"""What a calibration returns."""

from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.notes import Note

M = TypeVar("M", covariant=True)

Instrument = Literal[
    "swaption",
    "cap",
    "zero_coupon_cap",
    "zero_coupon_floor",
    "year_on_year_cap",
    "year_on_year_floor",
    "equity_option",
]


@dataclass(frozen=True)
class Estimate:
    name: str
    value: float
    at_bound: bool = False
    fixed: bool = False


@dataclass(frozen=True, eq=False)
class QuoteFit:
    """Market and model side by side, for options of one kind. Prices are on the valuation curve.

    | instrument | expiry | tenor | strike | volatility | price per |
    | swaption | expiry | swap tenor | swap rate | normal | unit of notional |
    | cap | maturity | index, in years | rate | flat normal | unit of notional |
    | inflation options | maturity | NaN | yearly rate | as the model's page says | unit of notional |
    | equity_option | expiry | NaN | over the forward | Black | unit of spot |
    """

    instrument: Instrument
    expiry: Floats
    tenor: Floats
    strike: Floats
    strike_offset: Floats  # the strike less its at-the-money value
    side: Floats
    market_vol: Floats
    model_vol: Floats
    market_price: Floats
    model_price: Floats

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean((self.model_vol - self.market_vol) ** 2)))


@dataclass(frozen=True, eq=False)
class Calibration(Generic[M]):
    model: M
    estimates: tuple[Estimate, ...] = ()
    fits: tuple[QuoteFit, ...] = ()
    start_errors: tuple[float, ...] = ()  # the RMS residual reached from each start, best first
    notes: tuple[Note, ...] = ()
    revised_rates: "Calibration[Any] | None" = None  # when a joint fit moves the rate model too
