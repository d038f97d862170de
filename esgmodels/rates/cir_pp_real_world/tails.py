"""How widely real-world deflators spread, which decides whether a standard error means anything.

The square of the likelihood ratio is itself a likelihood ratio, for a factor with mean reversion k + lambda,
times exp(lambda^2 / sigma^2 times the integral of x). So second moments are bond prices with another weight
on x, and can become infinite in finite time. Tested against the Riccati equations and by simulation.
"""

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.notes import Note, assumption
from esgmodels.rates.cir_pp.factor import Factor

_HORIZON = 50
_LONGEST_HORIZON = 100
_WIDE = 3.0  # times the mean; from about here, the 95% bands of a few thousand scenarios cover too little


def spreads(factor: Factor, premium: float, years: int) -> tuple[Floats, Floats]:
    """Standard deviations over means at years 0, 1...: of the deflator, and of the deflated bank account."""
    t, risk = np.arange(years + 1.0), (premium / factor.volatility) ** 2
    speed = factor.mean_reversion + premium
    deflator = _log_transform(factor, speed, 2 - risk, t) - 2 * factor.log_bond(t, factor.initial_value)
    with np.errstate(over="ignore"):
        variances = np.expm1([deflator, _log_transform(factor, speed, -risk, t)])
    return np.sqrt(np.maximum(variances[0], 0)), np.sqrt(np.maximum(variances[1], 0))


def _log_transform(factor: Factor, speed: float, weight: float, t: Floats) -> Floats:
    """ln E[exp(-weight times the integral of x)] at increasing times, if x reverts at this speed."""
    variance = factor.volatility**2
    angle = np.sqrt(complex(speed**2 + 2 * weight * variance)) * t / 2
    cosh, sinh = np.cosh(angle).real, t / 2 * np.sinc(1j * angle / np.pi).real
    finite = np.minimum.accumulate(cosh + speed * sinh) > 0
    size = np.where(finite, cosh + speed * sinh, 1.0)
    from_inflow = factor.inflow / variance * (speed * t - 2 * np.log(size))
    return np.where(finite, from_inflow - 2 * weight * sinh / size * factor.initial_value, np.inf)


def reliable_cash_years(factor: Factor, premium: float) -> float:
    """The last year at which deflated cash is narrow enough for a standard error; infinite if it stays so."""
    if not (factor.volatility and premium):
        return np.inf
    wide = spreads(factor, premium, _LONGEST_HORIZON)[1] > _WIDE
    return float(np.argmax(wide) - 1) if wide.any() else np.inf


def tail_notes(factor: Factor, premium: float) -> tuple[Note, ...]:
    """A warning, if the premium makes sample means unreliable within the usual horizons."""
    if not (factor.volatility and premium):
        return ()
    deflator, cash = spreads(factor, premium, _LONGEST_HORIZON)
    widest = np.maximum(deflator, cash)
    if not widest[_HORIZON] > _WIDE:
        return ()
    infinite = f", and is infinite from year {np.argmax(np.isinf(widest))}" if np.isinf(widest[-1]) else ""
    text = (
        f"The deflator is heavy-tailed. The standard deviation of deflated cash or of the deflator exceeds "
        f"{_WIDE:g} times the mean from year {np.argmax(widest > _WIDE)}{infinite}. Means of later payments "
        "tend to fall short and their standard errors are too small: compare the result with cir_pp."
    )
    return (assumption("heavy_tails", text),)
