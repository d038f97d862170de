"""Inflation that is the same on every path: a constant rate, or the path that swaps imply."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.result import Calibration
from esgmodels.inflation.base import InflationModel, InflationPaths
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise


@dataclass(frozen=True)
class ConstantInflation(InflationModel):
    """Follows the breakeven curve, which for this model is flat at the user's rate."""

    name: ClassVar[str] = "constant"

    @classmethod
    def calibrate(
        cls, settings: Any, market: Market, rates: Calibration[Any], rate_settings: Any, given: Pairs
    ) -> Calibration[Self]:
        return Calibration(cls())

    def drivers(self) -> Sequence[Driver]:
        return ()

    def index_loadings(self, rates: RateModel, curve: Curve, times: Floats, maturity: float) -> Loadings:
        return {}

    def simulate(
        self, rates: RateModel, nominal: RatePaths, curve: Curve, breakeven: Curve, noise: Noise
    ) -> InflationPaths:
        index = np.tile(breakeven.growth(np.arange(noise.years + 1)), (noise.paths, 1))
        maturities = nominal.zero_coupon.shape[2] - 1
        return InflationPaths(
            index, nominal.zero_coupon / breakeven.forward_discounts(noise.years, maturities)
        )


@dataclass(frozen=True)
class ForwardInflation(ConstantInflation):
    name: ClassVar[str] = "forward"

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        return {"inflation_swaps"}
