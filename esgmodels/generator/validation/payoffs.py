"""Deflated payoffs of the calibration instruments, path by path."""

import numpy as np

from esgmodels.arrays import Floats, Mask
from esgmodels.calibration.result import QuoteFit
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import ScenarioSet


def reachable(fit: QuoteFit, years: int, maturities: int) -> Mask:
    """The options that yearly scenarios of this size can price."""
    within = (fit.expiry % 1 == 0) & (fit.expiry <= years)
    if fit.instrument == "swaption":
        return within & (fit.tenor <= maturities)
    return within & (fit.tenor == 1) if fit.instrument == "cap" else within


def deflated_payoffs(fit: QuoteFit, scenarios: ScenarioSet, curve: Curve) -> Floats:
    """Shaped (path, option), for the options that are `reachable`."""
    keep = reachable(fit, scenarios.years, scenarios.maturities)
    expiry = fit.expiry[keep].astype(int)
    strike = fit.strike[keep]
    side = fit.side[keep]
    deflator, bonds, index = scenarios.deflator, scenarios.zero_coupon, scenarios.price_index

    if fit.instrument == "swaption":
        tenor = fit.tenor[keep].astype(int)
        expiries, row = np.unique(expiry, return_inverse=True)
        annuity = np.cumsum(bonds[:, expiries, 1:], axis=2)[:, row, tenor - 1]
        gain = 1 - bonds[:, expiry, tenor] - strike * annuity
    elif fit.instrument == "equity_option":
        gain = scenarios.indices["equity"][:, expiry] - strike * curve.growth(expiry)
    elif fit.instrument.startswith("zero_coupon"):
        gain = index[:, expiry] - (1 + strike) ** expiry
    else:
        strips = np.zeros((scenarios.paths, expiry.size))
        for k, last in enumerate(expiry):
            if fit.instrument == "cap":  # valued at each fixing, from year 1
                gains = 1 - (1 + strike[k]) * bonds[:, 1:last, 1]
                weights = deflator[:, 1:last]
            else:
                gains = index[:, 1 : last + 1] / index[:, :last] - 1 - strike[k]
                weights = deflator[:, 1 : last + 1]
            strips[:, k] = np.sum(weights * np.maximum(side[k] * gains, 0), axis=1)
        return strips
    return deflator[:, expiry] * np.maximum(side * gain, 0)
