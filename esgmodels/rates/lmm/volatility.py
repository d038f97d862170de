"""The volatility and the shift of each forward rate.

Forward j covers the year from j to j + 1, and is fixed at time j. Its shifted value has Rebonato's volatility

    sigma_j(t) = modulation(t) (long + (short - long + hump u) exp(-decay u)),   u = j - t,

held within each year at its mid-year value, so that the formulas and the scenarios use the same numbers.
"""

from dataclasses import dataclass

import numpy as np

from esgmodels.arrays import Floats, Ints


@dataclass(frozen=True)
class Volatility:
    short: float
    long: float
    hump: float = 0.0
    decay: float = 0.0
    modulation_level: float = 1.0  # the modulation goes from 1 today to this level
    modulation_decay: float = 0.0

    def table(self, years: int, forwards: int) -> Floats:
        """Shaped (year, forward). It is zero once a forward is fixed."""
        time = np.arange(years) + 0.5
        left = np.arange(forwards) + 0.5
        shape = self.long + (self.short - self.long + self.hump * left) * np.exp(-self.decay * left)
        level = self.modulation_level
        modulation = level + (1 - level) * np.exp(-self.modulation_decay * time)
        ahead = whole_years_left(years, forwards)
        return np.where(ahead >= 0, modulation[:, None] * shape[np.maximum(ahead, 0)], 0.0)


@dataclass(frozen=True)
class Shift:
    """Forward j has the shift long + (first - long) exp(-decay j), the same all its life."""

    first: float
    long: float
    decay: float = 0.0

    def table(self, forwards: int) -> Floats:
        return self.long + (self.first - self.long) * np.exp(-self.decay * np.arange(forwards))


def whole_years_left(years: int, dates: int) -> Ints:
    """From the end of each year to each date, shaped (year, date). Negative for a date that has passed."""
    return np.arange(dates) - np.arange(1, years + 1)[:, None]
