"""The interface of a model of one total-return index."""

from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.result import Calibration, QuoteFit
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black
from esgmodels.market.quotes import EquityOptions, Market
from esgmodels.notes import Note
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.model import Model
from esgmodels.scenarios.noise import Noise


class IndexModel(Model):
    """It simulates the index in units of the bank account, so it knows no rate model and no curve."""

    needs_risk_neutral: ClassVar[bool] = False  # whether it refuses a real-world rate model

    index: str  # "equity", "property" or a further index; also the name of its driver

    @classmethod
    @abstractmethod
    def calibrate(cls, settings: Any, market: Market, rates: RateModel, given: Pairs) -> Calibration[Self]:
        """Fit the equity index, allowing for the rate model. `given` holds the user's correlations."""

    @classmethod
    def constant(cls, index: str, volatility: float, *notes: Note) -> Calibration[Self]:
        """For the one model that takes a volatility from the user."""
        raise NotImplementedError

    @abstractmethod
    def simulate(self, noise: Noise) -> Floats:
        """A martingale from 1, shaped (path, year from 0)."""

    @abstractmethod
    def loadings(self, times: Floats) -> Loadings:
        """The volatility of that martingale's logarithm on each driver."""

    @abstractmethod
    def black_vols(self, options: EquityOptions, rates: RateModel, curve: Curve, given: Pairs) -> Floats:
        """The options' implied volatilities, with the rate model's contribution."""


def option_fit(options: EquityOptions, model_vol: Floats) -> QuoteFit:
    strike, root_time = options.strike_over_forward, np.sqrt(options.expiry)
    return QuoteFit(
        instrument="equity_option",
        expiry=options.expiry,
        tenor=np.full(len(options), np.nan),
        strike=strike,
        strike_offset=strike - 1,
        side=options.side,
        market_vol=options.market_vol,
        model_vol=model_vol,
        market_price=black(1.0, strike, options.market_vol * root_time, options.side),
        model_price=black(1.0, strike, model_vol * root_time, options.side),
    )
