"""A term structure of annually compounded spot rates."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from esgmodels.arrays import Floats
from esgmodels.errors import InputError

LAST_MATURITY = 150


@dataclass(frozen=True, eq=False)
class Curve:
    """Spot rates at 1, 2, 3... years, as EIOPA publishes them.

    Forward rates are constant within each year, and the last one holds for ever.
    """

    spot_rates: Floats

    def __post_init__(self) -> None:
        rates = np.array(self.spot_rates, dtype=float)
        if rates.ndim != 1 or rates.size == 0 or not np.all(np.isfinite(rates) & (rates > -1)):
            raise InputError("A curve needs one finite spot rate above -100% for each year from 1.")
        rates.flags.writeable = False
        object.__setattr__(self, "spot_rates", rates)

    @classmethod
    def flat(cls, rate: float) -> Self:
        return cls(np.full(LAST_MATURITY, rate))

    @classmethod
    def from_discounts(cls, discounts: Floats) -> Self:
        """From zero-coupon prices at 1, 2, 3... years."""
        return cls(np.expm1(-np.log(discounts) / np.arange(1, len(discounts) + 1)))

    @property
    def maturities(self) -> Floats:
        return np.arange(1.0, self.spot_rates.size + 1)

    @cached_property
    def _log_growth(self) -> Floats:
        return np.concatenate([[0.0], self.maturities * np.log1p(self.spot_rates)])

    def discount(self, maturity: ArrayLike) -> Floats:
        """P(0, t), for an array of any shape."""
        t, growth = np.asarray(maturity, dtype=float), self._log_growth
        beyond = np.maximum(t - self.spot_rates.size, 0) * (growth[-1] - growth[-2])
        return np.exp(-np.interp(t, np.arange(growth.size), growth) - beyond)

    def growth(self, maturity: ArrayLike) -> Floats:
        """1 / P(0, t). On a breakeven curve, this is the forward price index."""
        return 1 / self.discount(maturity)

    def spot(self, maturity: ArrayLike) -> Floats:
        t = np.asarray(maturity, dtype=float)
        return self.discount(t) ** (-1 / t) - 1

    def forward(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """The simply compounded forward rate."""
        return (self.discount(start) / self.discount(end) - 1) / (np.asarray(end) - np.asarray(start))

    def forward_discounts(self, years: int, maturities: int) -> Floats:
        """P(0, t + m) / P(0, t), shaped (t = 0..years, m = 0..maturities)."""
        t = np.arange(years + 1)[:, None]
        return self.discount(t + np.arange(maturities + 1)) / self.discount(t)

    def shifted(self, spread: float | Floats) -> Self:
        return type(self)(self.spot_rates + spread)
