"""Swaptions in LMM+, by Fourier inversion with frozen weights (Wu and Zhang's approximation).

Under its annuity's measure, a shifted swap rate is taken as Heston's process with a volatility lambda(t) that
is constant within each year. The change of measure adds sigma rho xi(t) to the variance's mean reversion,
where xi is the annuity's volatility on the first factor. The moments then follow from one Riccati step a
year, from the expiry back to today. Tested against QuantLib's time-dependent Heston model and by Monte Carlo.
"""

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.lmm import Lmm
from esgmodels.rates.lmm.swaps import frozen_swaps
from esgmodels.variance.fourier import fourier_prices
from esgmodels.variance.process import Numbers, Variance

_TOLERANCE = 1e-7


def swaption_prices(lmm: Lmm, variance: Variance, correlation: float, swaptions: Swaptions) -> Floats:
    """Prices when `variance` multiplies that of every forward of `lmm`."""
    swaps = frozen_swaps(swaptions)
    years, count = swaps.expiry.max(initial=0), swaps.weights.shape[1]
    forwards, shifts = lmm.forwards_and_shifts(swaptions.curve, count)
    loadings, shifted = lmm.loadings(years, count), forwards + shifts
    rate = swaps.weights @ shifted

    # Each of these is shaped (swap, year).
    swap_loadings = swaps.normal_loadings(shifted, loadings) / rate[:, None, None]
    squared, level = np.sum(swap_loadings**2, axis=2), swap_loadings[:, :, 0]
    annuity_level = swaps.weights @ np.cumsum(loadings[:, :, 0] * shifted / (1 + forwards), axis=1).T
    leverage = correlation * variance.volatility
    reversion = variance.mean_reversion + leverage * annuity_level

    def log_moments(rows: Ints, z: Numbers) -> Numbers:
        slope, constant, convexity = np.zeros_like(z), np.zeros_like(z), (z * z - z) / 2
        for year in reversed(range(swaps.expiry[rows].max(initial=0))):
            alive = swaps.expiry[rows] > year
            place = (rows[alive], year, None)
            decay = reversion[place] - leverage * level[place] * z[alive]
            solution = variance.riccati(slope[alive], squared[place] * convexity[alive], decay, 1.0)
            slope[alive] = solution.slope
            constant[alive] += solution.constant
        return constant + slope * variance.initial

    underlying = rate[swaps.of_option]
    strike = 1 + swaptions.strike_offset / underlying
    prices = fourier_prices(log_moments, swaps.of_option, strike, swaptions.side, _TOLERANCE)
    return swaptions.annuity * underlying * prices
