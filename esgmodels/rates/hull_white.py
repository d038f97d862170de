"""Hull-White: r = x + phi(t), dx = -a x dt + sigma dW, with phi fitted to the curve.

Swaptions are priced by Jamshidian's decomposition and caplets as options on bonds. The factor and its
integral are stepped exactly. Prices and fits are tested against QuantLib.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values
from esgmodels.calibration.parameters import Parameter
from esgmodels.errors import InputError
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.swaptions import Swaptions
from esgmodels.numerics import decay_integral
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.rates.gaussian import accumulated, factor_paths, gaussian_paths
from esgmodels.rates.gaussian_options import jamshidian, lognormal_bond_caps
from esgmodels.scenarios.correlation import Loadings
from esgmodels.scenarios.noise import Driver, Noise


@dataclass(frozen=True)
class HullWhite(RateModel):
    name: ClassVar[str] = "hull_white"

    mean_reversion: float
    volatility: float

    def __post_init__(self) -> None:
        if not self.volatility >= 0:
            raise InputError(f"Hull-White's volatility cannot be {self.volatility}.")

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            Parameter("mean_reversion", 0.03, 0.0, 1.0, domain=(-0.1, 5.0)),
            Parameter("volatility", 0.008, 1e-5, 0.1, domain=(0.0, 0.2)),
        )

    @classmethod
    def starts(cls, settings: Any) -> Sequence[Values]:
        return ({"mean_reversion": 0.15, "volatility": 0.015},)

    @classmethod
    def build(cls, values: Values, settings: Any) -> Self:
        return cls(**values)

    def _factor_deviation(self, time: Floats) -> Floats:
        return self.volatility * np.sqrt(decay_integral(2 * self.mean_reversion, time))

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        legs, deviation = swaptions.legs, self._factor_deviation(swaptions.expiry.astype(float))
        by_term = decay_integral(self.mean_reversion, np.arange(swaptions.tenor.max(initial=0) + 1))
        loading = deviation[legs.owner] * by_term[legs.years_after_expiry]
        return jamshidian(swaptions, legs.amount * legs.discount, loading)

    def cap_prices(self, caps: Caps) -> Floats:
        fixing, accrual = caps.caplets.fixing, caps.caplets.accrual
        deviation = self._factor_deviation(fixing) * decay_integral(self.mean_reversion, accrual)
        return lognormal_bond_caps(caps, deviation)

    def drivers(self) -> Sequence[Driver]:
        return (Driver("rates", mean_reversions=(self.mean_reversion,)),)

    def bond_loadings(self, curve: Curve, times: Floats, maturity: float) -> Loadings:
        return {"rates": self.volatility * decay_integral(self.mean_reversion, maturity - times)}

    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> RatePaths:
        a, sigma = self.mean_reversion, self.volatility
        shocks, integral_shocks = noise.decayed("rates", a)
        factor, integral = factor_paths(a, sigma * shocks, sigma * integral_shocks)
        variance = accumulated(lambda u: (sigma * decay_integral(a, u)) ** 2, noise.years + maturities)
        return gaussian_paths(curve, [(a, factor)], integral, variance, maturities)
