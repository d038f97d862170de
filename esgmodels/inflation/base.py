"""The interface of an inflation model."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from esgmodels.arrays import Floats
from esgmodels.calibration.result import Calibration
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.model import Model
from esgmodels.scenarios.noise import Noise


@dataclass(frozen=True, eq=False)
class InflationPaths:
    price_index: Floats  # (path, year), from 1 at time 0
    real_zero_coupon: Floats  # (path, year, years to maturity)


class InflationModel(Model):
    """A model of the price index around the forward one, which a breakeven curve gives.

    The forward index F(t, T) = I(t) P_r(t, T) / P_n(t, T) must be lognormal under the T-forward measure, with
    the volatility of `index_loadings`. That makes the floor on an indexed bond's principal a martingale.
    """

    goes_with: ClassVar[tuple[str, ...] | None] = None  # the rate models that it needs; None for any
    estimates_rate_correlation: ClassVar[bool] = False  # from history, in its own way

    @classmethod
    @abstractmethod
    def calibrate(
        cls, settings: Any, market: Market, rates: Calibration[Any], rate_settings: Any, given: Pairs
    ) -> Calibration[Self]:
        """Fit over a calibrated rate model. `given` holds the correlations that the user has set."""

    @abstractmethod
    def simulate(
        self, rates: RateModel, nominal: RatePaths, curve: Curve, breakeven: Curve, noise: Noise
    ) -> InflationPaths:
        """Paths of the same shape as the nominal ones."""

    @abstractmethod
    def index_loadings(self, rates: RateModel, curve: Curve, times: Floats, maturity: float) -> Loadings:
        """The volatility of ln F(t, maturity) on each driver, at times of any shape up to the maturity."""
