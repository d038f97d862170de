"""The lag with which indexed bonds follow prices.

A payment at year t follows J(t) = (1 - lag) I(t) + lag I(t - 1), with the lag in years: the price index of
those months before, interpolated as the reference index of French bonds is between two months.
"""

from dataclasses import dataclass, replace

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False)
class IndexationLag:
    years: float
    # ln of what a year's wait for payment multiplies the forward index by, because it moves with rates.
    # It is shaped (year, years to the fixing), or is None if the scenarios' model is not known.
    convexity: Floats | None = None
    last_inflation: float | None = None  # by default, prices are taken to have risen as they are expected to

    def a_year_on(self, inflation: float) -> "IndexationLag":
        return IndexationLag(self.years, None if self.convexity is None else self.convexity[1:], inflation)

    def apply(self, scenarios: ScenarioSet) -> ScenarioSet:
        """With the index that bonds follow, and the real prices and variances that go with it."""
        index = scenarios.price_index
        forward = index[:, :, None] * scenarios.real_zero_coupon / scenarios.zero_coupon
        before_today = 1 / forward[:, :1, 1]
        if self.last_inflation is not None:
            before_today[:] = 1 / (1 + self.last_inflation)
        earlier = np.empty_like(forward)
        earlier[:, :, 0] = np.hstack([before_today, index[:, :-1]])
        earlier[:, :, 1:] = forward[:, :, :-1]
        if self.convexity is not None:
            earlier[:, :, 1:] *= np.exp(self.convexity[: scenarios.years + 1, : scenarios.maturities])
        lagged = (1 - self.years) * forward + self.years * earlier

        variance = scenarios.index_variance
        earlier_variance = np.pad(variance[:, :-1], ((0, 0), (1, 0)))
        return replace(
            scenarios,
            price_index=lagged[:, :, 0] / lagged[:, :1, 0],
            real_zero_coupon=scenarios.zero_coupon * lagged / lagged[:, :, :1],
            index_variance=(1 - self.years) ** 2 * (variance - earlier_variance) + earlier_variance,
        )
