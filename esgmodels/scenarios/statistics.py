"""Means and standard errors that respect how the scenarios were drawn."""

from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats, Ints


class Mean(NamedTuple):
    value: Floats
    std_error: Floats  # NaN with fewer than two independent groups
    degrees_of_freedom: int


def group_sums(values: Floats, groups: Ints, count: int) -> Floats:
    """Add up the rows of `values` by group."""
    order = np.argsort(groups, kind="stable")
    present, first = np.unique(groups[order], return_index=True)
    sums = np.zeros((count, *values.shape[1:]))
    sums[present] = np.add.reduceat(values[order], first)
    return sums


def mean_of_sums(sums: Floats, sizes: Floats) -> Mean:
    """From the sums of independent groups, which may differ in size."""
    sums, sizes = sums[sizes > 0], sizes[sizes > 0]
    count, total = sizes.size, sizes.sum()
    value = sums.sum(axis=0) / total
    if count < 2:
        return Mean(value, np.full_like(value, np.nan), 0)
    spread = ((sums - np.multiply.outer(sizes, value)) ** 2).sum(axis=0)
    return Mean(value, np.sqrt(spread * count / (count - 1)) / total, count - 1)


def mean_of_paths(values: Floats, units: Ints) -> Mean:
    """From values shaped (path, ...) and each path's independent unit, as `Sampling.units` gives it."""
    sizes = np.bincount(units).astype(float)
    return mean_of_sums(group_sums(values, units, sizes.size), sizes)
