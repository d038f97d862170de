"""Heston paths: Andersen's scheme with its martingale correction.

The part of the return that moves with the variance is stepped with it, and divided by its exact conditional
mean. The rest is Gaussian given the variance's path, so it takes one draw a year. Each part is a martingale
whatever the step. Tested on Andersen's case I, where the Feller condition fails by far.
"""

import math

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.equity.heston.dependence import (
    INDEX_DRIVER,
    VARIANCE_DRIVER,
    Dynamics,
    tightening_shift,
    yearly_returns,
)
from esgmodels.jit import kernel
from esgmodels.scenarios.noise import Noise
from esgmodels.variance.scheme import Transition, advance, start


def discounted_index(dynamics: Dynamics, noise: Noise) -> Floats:
    """A martingale from 1, shaped (path, year from 0)."""
    variance, correlation = dynamics.variance, dynamics.correlation
    steps = noise.drivers[VARIANCE_DRIVER].substeps
    shift = tightening_shift(noise, yearly_returns(dynamics, noise.years).tightening)
    apart = noise.increments(INDEX_DRIVER) - correlation * noise.increments(VARIANCE_DRIVER)
    independent = (apart + (1 - correlation**2) * shift) / math.sqrt(1 - correlation**2)

    transition = Transition.over(variance, 1 / steps)
    # The variance at the ends of a step reveals nearly all of its Brownian motion. The little that mean
    # reversion hides joins the independent part.
    revealed = correlation**2 * 2 * transition.end_weight * steps
    exposure = correlation * (1 + variance.mean_reversion * transition.end_weight)
    exposure -= revealed * variance.volatility * transition.end_weight / 2
    increments, drifts = noise.substeps(VARIANCE_DRIVER), correlation / steps * shift
    moves, integral = _variance_years(transition, float(variance.initial), exposure, increments, drifts)

    remainder = (1 - revealed) * integral
    returns = moves + np.sqrt(remainder) * independent - remainder / 2
    return np.exp(np.pad(np.cumsum(returns, axis=1), ((0, 0), (1, 0))))


@kernel
def _variance_years(
    transition: Transition, initial: float, exposure: float, increments: Floats, drifts: Floats
) -> tuple[Floats, Floats]:
    """Each year's log return that moves with the variance, and its integrated variance.

    `drifts`, by (path, year), is added to each step's increment.
    """
    paths, years, steps = increments.shape
    moves, integral = np.empty((paths, years)), np.empty((paths, years))
    state, normals, ends = start(paths, initial), np.empty((steps, paths)), np.empty(paths)
    for year in range(years):
        for path in range(paths):
            state.log_growth[path], state.squared_factor[path], ends[path] = 0.0, 1.0, state.variance[path]
            for k in range(steps):
                normals[k, path] = math.sqrt(steps) * (increments[path, year, k] + drifts[path, year])
        for k in range(steps):
            advance(transition, state, normals[k], exposure)
            for path in range(paths):
                ends[path] += 2 * state.variance[path]
        for path in range(paths):
            moves[path, year] = state.log_growth[path] + math.log(state.squared_factor[path]) / 2
            integral[path, year] = (
                transition.end_weight * (ends[path] - state.variance[path]) + transition.rest * steps
            )
    return moves, integral
