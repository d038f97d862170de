"""Correlated Gaussian drivers, drawn exactly.

All that a model needs from a Brownian motion W over one year is a few integrals of known functions against
dW: the increment, increments over substeps, or the integral of an Ornstein-Uhlenbeck factor. These are
jointly Gaussian across all the motions, and are drawn with their full covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np
from scipy.fft import dct

from esgmodels.arrays import Floats
from esgmodels.numerics import decay_integral, quadrature
from esgmodels.scenarios.correlation import Correlations
from esgmodels.scenarios.sampling import LEADING_STREAMS


@dataclass(frozen=True)
class Driver:
    """A standard Brownian motion, and what a model needs of it besides its yearly increments.

    Models name theirs "rates", "rates_2"..., "rates_variance", "inflation", "inflation_2"..., "real_rates",
    "equity_variance", or after their index. Users' correlations refer to these names.
    """

    name: str
    substeps: int = 1
    mean_reversions: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Noise:
    """The drivers of a range of scenarios. Year 0 of each array is the step from time 0 to time 1."""

    drivers: dict[str, Driver]
    draws: dict[str, Floats]  # (integral, path, year), in the order of `driver_integrands`
    correlations: Correlations
    paths: int
    years: int

    def increments(self, name: str) -> Floats:
        """W(t + 1) - W(t), shaped (path, year)."""
        return self.draws[name][0]

    def substeps(self, name: str) -> Floats:
        """Increments shaped (path, year, substep), of variance 1 / substeps, that add up to the year's."""
        count = self.drivers[name].substeps
        return np.tensordot(self.draws[name][:count], _cosines(count) / count, axes=(0, 0))

    def decayed(self, name: str, mean_reversion: float) -> tuple[Floats, Floats]:
        """What a year adds to dx = -a x dt + dW, and to the integral of x. Each is shaped (path, year)."""
        driver = self.drivers[name]
        integral = self.draws[name][driver.substeps + driver.mean_reversions.index(mean_reversion)]
        return self.increments(name) - mean_reversion * integral, integral


class Draws(Protocol):
    def normals(self, streams: list[str], scenarios: range, years: int) -> Floats:
        """Shaped (stream, scenario, year). The first streams, one a driver, give the yearly increments."""


def in_order(drivers: Sequence[Driver]) -> list[Driver]:
    """A fixed order, yearly increments first, keeps a motion's draws the same when another model changes."""
    leading = list(LEADING_STREAMS)
    return sorted(drivers, key=lambda d: leading.index(d.name) if d.name in leading else len(leading))


def increment_mixing(ordered: Sequence[Driver], correlations: Correlations) -> Floats:
    """From independent draws to the motions' yearly increments."""
    return np.linalg.cholesky(
        [[correlations.between(a.name, b.name) for b in ordered] for a in ordered]
    ).astype(float)


def draw_noise(
    drivers: Sequence[Driver], correlations: Correlations, sampling: Draws, scenarios: range, years: int
) -> Noise:
    ordered = in_order(drivers)
    edges = sorted({Fraction(k, d.substeps) for d in ordered for k in range(d.substeps + 1)})
    times, weights = (a.ravel() for a in quadrature([float(edge) for edge in edges]))
    mixing = increment_mixing(ordered, correlations)

    integrands = {
        (k, row): np.kron(mixing[row], integrand * np.sqrt(weights))
        for row, driver in enumerate(ordered)
        for k, integrand in enumerate(driver_integrands(driver, times))
    }
    keys = sorted(integrands)
    # QR gives the Cholesky factor of the covariance without forming it, even if two integrals coincide.
    upper = np.asarray(np.linalg.qr(np.array([integrands[key] for key in keys]).T, mode="r"))
    factor = upper.T * np.where(np.diag(upper) < 0, -1.0, 1.0)

    streams = [ordered[row].name + (f"/{k}" if k else "") for k, row in keys]
    joint = np.tensordot(factor, sampling.normals(streams, scenarios, years), axes=1)
    draws = {
        d.name: joint[[i for i, key in enumerate(keys) if key[1] == row]] for row, d in enumerate(ordered)
    }
    return Noise({d.name: d for d in ordered}, draws, correlations, len(scenarios), years)


def driver_integrands(driver: Driver, times: Floats) -> list[Floats]:
    steps = _cosines(driver.substeps)[:, (times * driver.substeps).astype(int)]
    return [*steps, *(decay_integral(a, 1 - times) for a in driver.mean_reversions)]


def _cosines(count: int) -> Floats:
    """Orthonormal step functions on the year, shaped (function, substep). The first is the constant 1."""
    return dct(np.eye(count), norm="ortho", axis=0) * np.sqrt(count)
