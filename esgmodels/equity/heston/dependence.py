"""Making the index's yearly returns realise the correlations given for "equity".

A return with a random variance is only partly explained by its Brownian motion, so it would show only part of
that motion's correlations: about 80% with usual parameters. Each year the motion is therefore tied to the
other drivers more tightly, by a factor that follows from the parameters alone. It remains a standard Brownian
motion, so the index's own law is untouched. Tested on the correlations of simulated returns, early and late.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.errors import InputError
from esgmodels.numerics import decay_integral, quadrature
from esgmodels.scenarios.correlation import Correlations
from esgmodels.scenarios.noise import Noise
from esgmodels.variance.process import Variance

INDEX_DRIVER, VARIANCE_DRIVER = "equity", "equity_variance"


class Dynamics(NamedTuple):
    variance: Variance
    correlation: float  # between the index's motion and the variance's
    tightened: bool  # whether the given correlations are those of yearly returns, or of the motion


class YearlyReturns(NamedTuple):
    """Moments of the discounted index's log return in each year from the first."""

    deviation: Floats
    root_variance: Floats  # the mean square root of the year's integrated variance
    covariance: Floats  # with the year's increment of the index's own motion
    tightening: Floats  # deviation / covariance, or 1 if the motion is left as it is


@lru_cache(maxsize=16)
def yearly_returns(dynamics: Dynamics, years: int) -> YearlyReturns:
    variance, correlation, tightened = dynamics
    start = np.arange(years, dtype=float)
    times, weights = quadrature(np.arange(years + 1))
    # A shock to the variance also moves the return through the drift, -v / 2, of the rest of the year.
    drag = variance.volatility * decay_integral(variance.mean_reversion, start[:, None] + 1 - times) / 2
    within = np.sum(weights * variance.mean(times) * (1 - 2 * correlation * drag + drag**2), axis=1)
    inherited = variance.dispersion(start) * (decay_integral(variance.mean_reversion, 1.0) / 2) ** 2
    deviation, root_variance = np.sqrt(within + inherited), variance.mean_root_of_year(start)
    through_variance = np.sum(weights * variance.mean_root(times) * (correlation - drag), axis=1)
    covariance = correlation * through_variance + (1 - correlation**2) * root_variance
    tightening = np.divide(deviation, covariance, out=np.ones(years), where=tightened & (deviation > 0))
    return YearlyReturns(deviation, root_variance, covariance, tightening)


def regression(correlations: Correlations, tightening: Floats) -> tuple[dict[str, float], float]:
    """The index's motion regressed on the other models' drivers: the coefficients, and the share explained.

    Refuses correlations that the returns cannot realise.
    """
    others = [name for name in correlations.names if name not in (INDEX_DRIVER, VARIANCE_DRIVER)]
    places = [correlations.names.index(name) for name in others]
    ties = np.array([correlations.between(INDEX_DRIVER, name) for name in others])
    own = correlations.between(INDEX_DRIVER, VARIANCE_DRIVER)
    for name, tie in zip(others, ties, strict=True):
        if abs(correlations.between(VARIANCE_DRIVER, name) - own * tie) > 1e-8:
            raise InputError(
                f"scenarios.correlations: Heston's variance is tied to {name} through the index only. "
                f"Remove the correlations with {VARIANCE_DRIVER}."
            )
    coefficients = np.linalg.solve(correlations.matrix[np.ix_(places, places)], ties)
    explained, limit = float(coefficients @ ties), 1 / np.abs(tightening).max()
    if explained >= limit**2:
        raise InputError(
            f"scenarios.correlations: those with equity add up to a multiple correlation of "
            f"{np.sqrt(explained):.2f}, but returns with this random a variance cannot exceed {limit:.2f}. "
            'Weaken them, or set models.heston.correlations_of = "drivers", under which yearly returns '
            "show less than the given correlations."
        )
    return dict(zip(others, coefficients, strict=True)), explained


def tightening_shift(noise: Noise, tightening: Floats) -> Floats:
    """What to add to the yearly increments of the index's motion, shaped (path, year).

    The part that the other drivers explain grows by `tightening`, and the rest shrinks to keep variance 1.
    """
    coefficients, explained = regression(noise.correlations, tightening)
    shared = sum(coefficient * noise.increments(name) for name, coefficient in coefficients.items())
    own = noise.increments(INDEX_DRIVER) - shared
    shrinking = np.sqrt((1 - tightening**2 * explained) / (1 - explained))
    return (tightening - 1) * shared + (shrinking - 1) * own
