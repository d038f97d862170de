"""The Cox-Ingersoll-Ross factor dx = k (theta - x) dt + sigma sqrt(x) dW, and its closed forms.

They are written so that nothing cancels as k or sigma goes to zero, and none needs the Feller condition.
Bonds are tested against the Riccati equations, and options against QuantLib.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chndtr, ndtr, poch

from esgmodels.arrays import Floats
from esgmodels.market.curve import Curve
from esgmodels.numerics import decay_integral

_NEARLY_NORMAL = 1e6  # the mean of a chi-square law above which its series is too long to sum


@dataclass(frozen=True)
class Factor:
    mean_reversion: float
    long_run_mean: float
    volatility: float
    initial_value: float

    @property
    def inflow(self) -> float:
        """k theta, the drift at zero. It is the same under every measure used here."""
        return self.mean_reversion * self.long_run_mean

    @property
    def degrees_of_freedom(self) -> float:
        return 4 * self.inflow / self.volatility**2

    @property
    def touches_zero(self) -> bool:
        """Whether the Feller condition fails."""
        return 2 * self.inflow < self.volatility**2

    @property
    def long_speed(self) -> float:
        """h = sqrt(k^2 + 2 sigma^2), the mean reversion under the measure of a very long bond."""
        return float(np.hypot(self.mean_reversion, np.sqrt(2) * self.volatility))

    @property
    def long_yield(self) -> float:
        """The yield of a very long bond, if the short rate were x."""
        return 2 * self.inflow / (self.mean_reversion + self.long_speed) if self.inflow else 0.0

    @property
    def _half_gap(self) -> float:
        """(h - k) / 2."""
        return self.volatility**2 / (self.mean_reversion + self.long_speed) if self.volatility else 0.0

    def duration(self, term: ArrayLike) -> Floats:
        """B(term): how much a rise in x lowers the logarithm of a bond."""
        decayed = decay_integral(self.long_speed, term)
        return decayed / (1 - self._half_gap * decayed)

    def log_bond(self, term: ArrayLike, value: ArrayLike) -> Floats:
        """ln E[exp(-integral of x over the term)] = ln A(term) - B(term) x, from x = `value`."""
        gap, decayed = self._half_gap, decay_integral(self.long_speed, term)
        lag = -np.log1p(-gap * decayed) / gap if gap else decayed
        return -self.long_yield * (np.asarray(term) - lag) - self.duration(term) * np.asarray(value)

    def log_fitted_bond_at_zero(self, curve: Curve, time: Floats, term: Floats) -> Floats:
        """ln P(time, time + term) if x is then zero, for the short rate x + phi that fits the curve."""
        forward = np.log(curve.discount(time + term) / curve.discount(time))
        own_forward = self.log_bond(time + term, self.initial_value) - self.log_bond(time, self.initial_value)
        return forward - own_forward + self.log_bond(term, 0.0)

    def forward_mean(self, time: Floats, term: Floats | float) -> Floats:
        """The mean of x(time) under the measure of the bond that matures `term` years later."""
        gathered, remembered = self._forward_law(time, term)
        return self.inflow * gathered + remembered

    def forward_mean_root(self, time: Floats, term: Floats | float) -> Floats:
        """The mean of sqrt(x(time)), under a gamma law with the same mean and variance."""
        gathered, remembered = self._forward_law(time, term)
        mean = np.maximum(self.inflow * gathered + remembered, 1e-30)
        variance = self.volatility**2 * gathered * (remembered + self.inflow * gathered / 2)
        shape = mean**2 / np.maximum(variance, 1e-16 * mean**2)
        return np.sqrt(mean / shape) * poch(shape, 0.5)

    def probability_below(self, level: Floats, time: Floats, term: Floats | float) -> Floats:
        """That x(time) is below a level, under the same measure."""
        gathered, remembered = self._forward_law(time, term)
        scale = self.volatility**2 * gathered / 4
        return _chi_square_probability(level / scale, self.degrees_of_freedom, remembered / scale)

    def _forward_law(self, time: Floats, term: Floats | float) -> tuple[Floats, Floats]:
        """The two parts of that mean: the years of inflow gathered, and what is remembered of x(0)."""
        duration, decayed = self.duration(time), decay_integral(self.long_speed, time)
        remembered = (
            self.initial_value * np.exp(-self.long_speed * time) / (1 - self._half_gap * decayed) ** 2
        )
        tilt = 1 + self.volatility**2 * duration * self.duration(term) / 2
        return duration / tilt, remembered / tilt**2


def _chi_square_probability(value: Floats, freedom: float, centrality: Floats) -> Floats:
    value = np.maximum(value, 0)
    if freedom + centrality.min(initial=np.inf) < _NEARLY_NORMAL:
        return chndtr(value, max(freedom, 1e-12), centrality)
    # Sankaran's power of the variable is normal, here to better than 1e-7.
    mean, spread = freedom + centrality, freedom + 2 * centrality
    power, ratio = 1 - 2 * mean * (freedom + 3 * centrality) / (3 * spread**2), spread / mean**2
    bend = (power - 1) * (1 - 3 * power) * ratio
    centre = 1 + power * ratio * (power - 1 - (2 - power) * bend / 2)
    return ndtr(((value / mean) ** power - centre) / (power * np.sqrt(2 * ratio) * (1 + bend / 2)))
