"""The law of a square-root variance: dv = kappa (theta - v) dt + sigma sqrt(v) dW.

Expectations of exponentials of v, of its integral and of a price that it drives are all exp(A + B v), where B
solves a Riccati equation. One solver serves them all. It is tested against numerical integration, and the
moments against the non-central chi-square law.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from esgmodels.arrays import Floats
from esgmodels.numerics import decay_integral

Numbers = NDArray[Any]  # real or complex

_LOG_STEP = 0.5
_LAPLACE_POINTS = np.exp(np.arange(-12, 24, _LOG_STEP))


class Riccati(NamedTuple):
    """B and A after some time, and their derivatives in the value that B started from."""

    slope: Numbers
    constant: Numbers
    slope_sensitivity: Numbers
    constant_sensitivity: Numbers


@dataclass(frozen=True)
class Variance:
    initial: float
    mean_reversion: float  # above zero
    long_run: float
    volatility: float

    @property
    def feller_shortfall(self) -> float:
        """sigma^2 - 2 kappa theta. The variance can touch zero if this is positive."""
        return self.volatility**2 - 2 * self.mean_reversion * self.long_run

    def mean(self, time: Floats) -> Floats:
        return self.long_run + (self.initial - self.long_run) * np.exp(-self.mean_reversion * time)

    def mean_integral(self, start: Floats, length: float) -> Floats:
        """The mean of the integral of v from `start`, over `length` years."""
        excess = self.mean(start) - self.long_run
        return self.long_run * length + excess * decay_integral(self.mean_reversion, length)

    def dispersion(self, time: Floats) -> Floats:
        """The variance of v(time)."""
        remaining = self.initial * np.exp(-self.mean_reversion * time)
        return (
            self.volatility**2 * decay_integral(self.mean_reversion, time) * (self.mean(time) + remaining) / 2
        )

    def mean_root(self, time: Floats) -> Floats:
        """E[sqrt(v(time))]."""
        return _mean_root(self.mean(time), lambda s: self._log_moment(-s, time[..., None]))

    def mean_root_of_year(self, start: Floats) -> Floats:
        """The mean square root of the integral of v over the year from `start`."""

        def log_laplace(s: Floats) -> Floats:
            year = self.riccati(0.0, -s, self.mean_reversion, 1.0)
            return year.constant + self._log_moment(year.slope, start[..., None])

        return _mean_root(self.mean_integral(start, 1.0), log_laplace)

    def _log_moment(self, coefficient: Floats, time: Floats) -> Floats:
        """ln E[exp(coefficient v(time))]."""
        solution = self.riccati(coefficient, 0.0, self.mean_reversion, time)
        return solution.constant + solution.slope * self.initial

    def riccati(
        self, start: Numbers | float, source: Numbers | float, decay: Numbers | float, time: Floats | float
    ) -> Riccati:
        """Solve B' = source - decay B + sigma^2 B^2 / 2 from B = start, and A' = kappa theta B from A = 0.

        It is written around the stable root, so the logarithm stays on its principal branch, and nothing is
        divided by sigma, which may be zero.
        """
        speed = np.sqrt(decay * decay - 2 * self.volatility**2 * source)
        root = 2 * source / (decay + speed)
        remaining = np.exp(-speed * time)
        distance, elapsed = start - root, (1 - remaining) / speed
        bend = self.volatility**2 / 2 * distance * elapsed
        gain, pull = 1 / (1 - bend), self.mean_reversion * self.long_run
        return Riccati(
            slope=root + distance * remaining * gain,
            constant=pull * (root * time + distance * elapsed * _log_ratio(bend)),
            slope_sensitivity=remaining * gain * gain,
            constant_sensitivity=pull * elapsed * gain,
        )


def _log_ratio(x: Numbers) -> Numbers:
    """-ln(1 - x) / x, which is 1 at zero."""
    small = np.abs(x) < 1e-4
    safe = np.where(small, 0.5, x)
    rest = 1 - safe
    # NumPy's complex logarithm is several times slower than its two real parts.
    logarithm = np.log(np.abs(rest)) + 1j * np.angle(rest) if np.iscomplexobj(x) else np.log(rest)
    return np.where(small, 1 + x * (1 / 2 + x / 3), -logarithm / safe)


def _mean_root(mean: Floats, log_laplace: Callable[[Floats], Floats]) -> Floats:
    """E[sqrt(Q)] from ln E[exp(-s Q)]: sqrt(q) is the integral of (1 - exp(-s q)) s^(-3/2) / (2 sqrt(pi)).

    Only the difference from a constant Q is integrated, by the trapezoidal rule in ln s.
    """
    laplace = np.exp(log_laplace(_LAPLACE_POINTS / np.maximum(mean, 1e-30)[..., None]))
    difference = (np.exp(-_LAPLACE_POINTS) - laplace) @ _LAPLACE_POINTS**-0.5
    return np.sqrt(mean) * (1 + difference * _LOG_STEP / (2 * np.sqrt(np.pi)))
