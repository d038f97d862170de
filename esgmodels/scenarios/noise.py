"""Correlated Gaussian drivers, drawn exactly.

All that a model needs from a Brownian motion W over one year is a few integrals of known functions against
dW: the increment, increments over substeps, or the integral of an Ornstein-Uhlenbeck factor. These are
jointly Gaussian across all the motions, and are drawn with their full covariance.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.fft import dct

from esgmodels.arrays import Floats, Ints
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
        integrals = self.draws[name][:count].reshape(count, -1)
        return (integrals.T @ (_cosines(count) / count)).reshape(self.paths, self.years, count)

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
    ordered = tuple(in_order(drivers))
    streams, factor, ends = _layout(ordered, tuple(increment_mixing(ordered, correlations).ravel()))
    normals = sampling.normals(list(streams), scenarios, years)
    joint = (factor @ normals.reshape(len(streams), -1)).reshape(normals.shape)
    draws = {driver.name: part for driver, part in zip(ordered, np.split(joint, ends[:-1]), strict=True)}
    return Noise({d.name: d for d in ordered}, draws, correlations, len(scenarios), years)


@lru_cache(maxsize=16)
def _layout(ordered: tuple[Driver, ...], mixing: tuple[float, ...]) -> tuple[tuple[str, ...], Floats, Ints]:
    """The streams, the matrix from their draws to the drivers' integrals, and each driver's last row."""
    edges = sorted({Fraction(k, d.substeps) for d in ordered for k in range(d.substeps + 1)})
    times, weights = (a.ravel() for a in quadrature([float(edge) for edge in edges]))
    rows = np.reshape(mixing, (len(ordered), -1))
    integrands = {
        (k, row): np.kron(rows[row], integrand * np.sqrt(weights))
        for row, driver in enumerate(ordered)
        for k, integrand in enumerate(driver_integrands(driver, times))
    }
    keys = sorted(integrands)
    # QR gives the Cholesky factor of the covariance without forming it, even if two integrals coincide.
    upper = np.asarray(np.linalg.qr(np.array([integrands[key] for key in keys]).T, mode="r"))
    factor = upper.T * np.where(np.diag(upper) < 0, -1.0, 1.0)
    streams = tuple(ordered[row].name + (f"/{k}" if k else "") for k, row in keys)
    ends = np.cumsum(np.bincount([row for _, row in keys]))
    return streams, factor[[keys.index(key) for key in integrands]], ends


def driver_integrands(driver: Driver, times: Floats) -> list[Floats]:
    steps = _cosines(driver.substeps)[:, (times * driver.substeps).astype(int)]
    return [*steps, *(decay_integral(a, 1 - times) for a in driver.mean_reversions)]


def _cosines(count: int) -> Floats:
    """Orthonormal step functions on the year, shaped (function, substep). The first is the constant 1."""
    return dct(np.eye(count), norm="ortho", axis=0) * np.sqrt(count)
