"""The variance that multiplies the forwards' own over each substep.

The LMM's step keeps deflated bonds martingales if the multiplier is independent of that substep's rate
shocks. The variance at the start of the substep would do, but it lags by half a step, which flattens short
smiles. So the multiplier is the substep's mean variance given its start and the part of its shock that rates
do not share.
"""

import math

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.jit import kernel
from esgmodels.variance.process import Variance
from esgmodels.variance.scheme import Transition, advance, start


def multipliers(
    variance: Variance, correlation: float, increments: Floats, rate_increments: Floats
) -> Floats:
    """From the increments of the variance's motion and of the first factor. All are (path, year, substep)."""
    paths, _, steps = increments.shape
    apart = math.sqrt(1 - correlation**2)
    transition = Transition.over(variance, 1 / steps)
    unshared = transition._replace(volatility=apart * variance.volatility)
    normals, own_normals = (
        np.ascontiguousarray(math.sqrt(steps) * draws.reshape(paths, -1).T)
        for draws in (increments, (increments - correlation * rate_increments) / apart)
    )
    integrals = _integrals(transition, unshared, float(variance.initial), normals, own_normals)
    return steps * integrals.T.reshape(increments.shape)


@kernel
def _integrals(
    transition: Transition, unshared: Transition, initial: float, normals: Floats, own_normals: Floats
) -> Floats:
    """The variance integrated over each substep, shaped (substep of the whole horizon, path)."""
    steps, paths = normals.shape
    integrals = np.empty((steps, paths))
    state, foreseen = start(paths, initial), start(paths, initial)
    for k in range(steps):
        for path in range(paths):
            foreseen.variance[path] = state.variance[path]
        advance(unshared, foreseen, own_normals[k], 0.0)
        for path in range(paths):
            ends = state.variance[path] + foreseen.variance[path]
            integrals[k, path] = transition.end_weight * ends + transition.rest
        advance(transition, state, normals[k], 0.0)
    return integrals
