"""Present values less what their control variates explain.

Coefficients that were fitted on a path would bias its correction. So the paths are cut into eight
independent parts, and each takes the coefficients fitted on the other seven.
"""

from dataclasses import replace

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from esgmodels.alm.state import FLOWS
from esgmodels.arrays import Floats, Ints
from esgmodels.close.simulate.paths import PathResults
from esgmodels.scenarios.sampling import REPLICATES, Sampling

FEWEST_PATHS = 1024  # with fewer, fitting so many coefficients adds more noise than it takes away
_FIELDS = [*FLOWS, "guaranteed_flow_years"]
_RIDGE = 1e-6  # some controls are alike, and some are nil under some models


def controlled(paths: PathResults, sampling: Sampling) -> PathResults:
    """Every flow is corrected by the same linear rule, so each path's books still balance."""
    if paths.controls is None or len(paths.controls) < FEWEST_PATHS:
        return paths
    parts = sampling.batches(np.arange(len(paths.controls))) % REPLICATES
    totals = {}
    fit = CrossFit(paths.controls, parts)
    for shock, raw in paths.totals.items():
        totals[shock] = raw.copy()
        explained = fit.explained(structured_to_unstructured(raw[_FIELDS]))
        for name, correction in zip(_FIELDS, explained.T, strict=True):
            totals[shock][name] -= correction
    basic = paths.without_va and controlled(paths.without_va, sampling)
    return replace(paths, totals=totals, without_va=basic)


class CrossFit:
    def __init__(self, controls: Floats, parts: Ints) -> None:
        size = np.sqrt(np.mean(controls**2, axis=0))
        scaled = np.column_stack([np.ones(len(controls)), controls[:, size > 0] / size[size > 0]])
        self.rows = [np.flatnonzero(parts == part) for part in np.unique(parts)]
        self.controls = [scaled[rows] for rows in self.rows]
        squares = np.array([each.T @ each for each in self.controls])
        ridge = _RIDGE * len(controls) * np.diag(np.arange(scaled.shape[1]) > 0)
        self.inverses = np.linalg.inv(squares.sum(axis=0) - squares + ridge)

    def explained(self, values: Floats) -> Floats:
        """Both are shaped (path, figure). The fit has a constant, which is no part of the correction."""
        products = np.array([x.T @ values[rows] for x, rows in zip(self.controls, self.rows, strict=True)])
        coefficients = self.inverses @ (products.sum(axis=0) - products)
        found = np.empty(values.shape)
        for x, rows, fitted in zip(self.controls, self.rows, coefficients, strict=True):
            found[rows] = x[:, 1:] @ fitted[1:]
        return found
