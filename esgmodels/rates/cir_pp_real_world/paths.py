"""Real-world paths, and Girsanov's change of measure for the other models' drivers.

The price of risk is known at the start of each step and constant over it. So the likelihood ratio is exactly
a martingale, and the drivers with the premium added are exactly Brownian under the risk-neutral measure.
"""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.numerics import quadrature
from esgmodels.rates.base import RatePaths
from esgmodels.scenarios.noise import Driver, Noise, driver_integrands


@dataclass(frozen=True, eq=False)
class RealWorldPaths(RatePaths):
    bank_account: Floats  # (path, year)
    price_of_risk: Floats  # (path, year, step)
    risky_assets: tuple[str, ...]  # the indices that are 1 / deflator

    def risk_neutral(self, noise: Noise) -> Noise:
        """Each motion gains the price of risk as a drift, times its correlation with "rates"."""
        draws = dict(noise.draws)
        for name, driver in noise.drivers.items():
            if correlation := noise.correlations.between("rates", name):
                exposure = correlation * _exposure(driver, self.price_of_risk.shape[2])
                draws[name] = draws[name] + np.tensordot(exposure, self.price_of_risk, axes=(1, 2))
        return replace(noise, draws=draws)

    def total_return(self, index: str, discounted: Floats) -> Floats:
        return 1 / self.deflator if index in self.risky_assets else discounted * self.bank_account


def _exposure(driver: Driver, steps: int) -> Floats:
    """What a unit drift over each step of the year adds to each of a driver's draws: (draw, step)."""
    edges = sorted({Fraction(k, count) for count in (steps, driver.substeps) for k in range(count + 1)})
    times, weights = (a.ravel() for a in quadrature([float(edge) for edge in edges]))
    in_step = (times * steps).astype(int)[:, None] == np.arange(steps)
    return np.array(driver_integrands(driver, times)) * weights @ in_step
