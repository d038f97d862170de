"""The extrapolation of the 2027 rules, from a first smoothing point (FSP).

With continuous rates and w = ln(1 + UFR), the forward rate over the h years after the FSP is
w + (LLFR - w) (1 - exp(-a h)) / (a h). The last liquid forward rate (LLFR) is a weighted mean of market
forwards. Tested against EIOPA's example of December 2025.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from esgmodels.arrays import Floats
from esgmodels.errors import InputError
from esgmodels.market.curve import LAST_MATURITY, Curve
from esgmodels.numerics import decay_integral


def bootstrap(maturities: Floats, par_rates: Floats, known: Floats | None = None) -> Curve:
    """From yearly par swaps, with a constant forward between maturities, after any known discount factors."""
    discounts = np.zeros(0) if known is None else known
    for maturity, rate in sorted(zip(maturities, par_rates, strict=True)):
        if maturity > discounts.size:
            discounts = _extended(discounts, int(maturity), rate)
    return Curve.from_discounts(discounts)


def _extended(discounts: Floats, maturity: int, rate: float) -> Floats:
    last, years = discounts[-1] if discounts.size else 1.0, np.arange(1, maturity - discounts.size + 1)

    def mispricing(forward: float) -> float:
        new = last * np.exp(-forward * years)
        return rate * (discounts.sum() + new.sum()) + new[-1] - 1

    if mispricing(-0.5) * mispricing(1.0) > 0:
        raise InputError(f"No forward rate makes the {maturity}-year swap at {rate:.3%} worth par.")
    return np.append(discounts, last * np.exp(-brentq(mispricing, -0.5, 1.0, xtol=1e-15) * years))


@dataclass(frozen=True, eq=False)
class SmoothingPoint:
    ufr: float
    alpha: float
    forward_start: int  # of the one forward that ends at the FSP
    weight_years: Floats  # the FSP, then the ends of the forwards that start there
    weights: Floats

    @property
    def point(self) -> int:
        return int(self.weight_years[0])

    def last_liquid_forward(self, market: Curve) -> float:
        starts = np.where(self.weight_years == self.point, self.forward_start, self.point)
        forwards = np.log(market.discount(starts) / market.discount(self.weight_years)) / (
            self.weight_years - starts
        )
        return float(np.average(forwards, weights=self.weights))

    def extrapolate(self, market: Curve, va: float = 0.0) -> Curve:
        """The VA lifts the forwards up to the FSP, and so the first term of the LLFR."""
        years = np.arange(1.0, LAST_MATURITY + 1)
        liquid = np.minimum(years, self.point)
        lifted = Curve.from_discounts(market.discount(years) * (1 + va) ** -liquid)
        omega, after = np.log1p(self.ufr), years - liquid
        growth = omega * after + (self.last_liquid_forward(lifted) - omega) * decay_integral(
            self.alpha, after
        )
        return Curve.from_discounts(lifted.discount(liquid) * np.exp(-growth))

    def market_with(self, liquid: Curve, last_liquid_forward: float | None = None) -> Curve:
        """A stand-in for missing long swaps: one flat forward after the FSP.

        It gives the LLFR asked for. By default it continues the forward that ends at the FSP.
        """
        before = np.log(liquid.discount(self.forward_start) / liquid.discount(self.point)) / (
            self.point - self.forward_start
        )
        first = self.weights[0] / self.weights.sum()
        flat = (
            before
            if last_liquid_forward is None or first == 1
            else (last_liquid_forward - first * before) / (1 - first)
        )
        years = np.arange(1.0, LAST_MATURITY + 1)
        return Curve.from_discounts(
            liquid.discount(np.minimum(years, self.point)) * np.exp(-flat * np.maximum(years - self.point, 0))
        )

    def implied_forward(self, curve: Curve) -> tuple[float, float]:
        """The LLFR that best explains an extrapolated curve, and the largest gap left in spot rates."""
        years = np.arange(self.point + 1.0, max(curve.spot_rates.size, self.point + 2) + 1)
        omega, after = np.log1p(self.ufr), years - self.point
        excess = (np.log(curve.discount(self.point) / curve.discount(years)) - omega * after) / years
        shape = decay_integral(self.alpha, after) / years
        slope = excess @ shape / (shape @ shape)
        return float(omega + slope), float(np.abs(excess - slope * shape).max())
