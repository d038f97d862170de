"""The volatility of each forward price index.

It is given by the Black volatilities v(T) of zero-coupon options at a few pillars. A monotone cubic spline
through v(T) sqrt(T) fills the years between. The variance v(T)^2 T of the index for date T can be spread over
its life in two ways, which price zero-coupon options alike and year-on-year ones differently:

    by time left:  sigma(t, T)^2 = v(m)^2 m - v(m - 1)^2 (m - 1), in the year that starts m years before T
    by maturity:   sigma(t, T) = v(T)
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.interpolate import PchipInterpolator

from esgmodels.arrays import Floats, Ints
from esgmodels.errors import InputError
from esgmodels.rates.lmm.volatility import whole_years_left

Form = Literal["by_time_left", "by_maturity"]


@dataclass(frozen=True)
class IndexVolatility:
    pillars: tuple[int, ...]  # years, rising
    black_vols: tuple[float, ...]
    form: Form = "by_time_left"

    def __post_init__(self) -> None:
        least = attainable(self.pillars, self.black_vols, self.form)
        for pillar, vol, needed in zip(self.pillars, self.black_vols, least, strict=True):
            if not vol >= needed * (1 - 1e-12):
                raise InputError(
                    f"models.market_model: volatility_{pillar}y is {vol:g}, which gives the index less "
                    f"variance than at an earlier date. It must be {needed:.6g} or more, unless "
                    'volatility_form is "by_maturity".'
                )

    @cached_property
    def _steps(self) -> Floats:
        """sigma for 1, 2... years left, or for the maturities 1, 2..., up to the last pillar."""
        knots, years = np.r_[0, self.pillars], np.arange(self.pillars[-1] + 1)
        deviation = PchipInterpolator(knots, np.r_[0, self.black_vols] * np.sqrt(knots))(years)
        if self.form == "by_maturity":
            return deviation[1:] / np.sqrt(years[1:])
        return np.sqrt(np.maximum(np.diff(deviation**2), 0))

    def table(self, years: int, dates: int) -> Floats:
        """sigma, shaped (year, date of the index from 0). It is zero once the date has passed."""
        left = whole_years_left(years, dates)
        place = left if self.form == "by_time_left" else np.arange(dates) - 1
        return np.where(left >= 0, self._steps[np.clip(place, 0, self._steps.size - 1)], 0.0)

    def at(self, maturities: Ints) -> Floats:
        """The Black volatility of zero-coupon options of any maturity."""
        last = maturities.max()
        return np.sqrt(np.sum(self.table(last, last + 1)[:, maturities] ** 2, axis=0) / maturities)


def attainable(pillars: tuple[int, ...], black_vols: tuple[float, ...], form: Form) -> Floats:
    """The volatilities, raised as far as the form needs: by time left, total variance cannot fall."""
    vols = np.maximum(black_vols, 0.0)
    if form == "by_maturity":
        return vols
    deviation = vols * np.sqrt(pillars)
    highest = np.maximum.accumulate(deviation)
    return np.where(deviation < highest, highest / np.sqrt(pillars), vols)
