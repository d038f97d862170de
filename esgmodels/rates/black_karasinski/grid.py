"""The nodes of one date of the lattice, and interpolation between them.

Coordinates are standard normal, so one grid serves every date. It reaches further down than up, because
paths with low rates weigh most in the price of a distant payment.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.jit import kernel, step


class Axis(NamedTuple):
    low: float
    spacing: float
    size: int

    @property
    def nodes(self) -> Floats:
        return self.low + self.spacing * np.arange(self.size, dtype=np.float64)


@dataclass(frozen=True)
class Grid:
    level: Axis  # the long rate
    slope: Axis  # what remains of the state
    stencil: int  # the nodes on each axis that an interpolation uses; an even number
    branches: int  # the Gauss-Hermite points of each shock

    @cached_property
    def nodes(self) -> Floats:
        """Shaped (node, 2), with the slope varying fastest."""
        return _pairs(self.level.nodes, self.slope.nodes)

    @cached_property
    def log_probabilities(self) -> Floats:
        log_density = -np.sum(self.nodes**2, axis=1) / 2
        return log_density - np.log(np.exp(log_density).sum())

    @cached_property
    def branch_probabilities(self) -> Floats:
        weights = np.polynomial.hermite_e.hermegauss(self.branches)[1]
        return np.outer(weights, weights).ravel() / weights.sum() ** 2

    @cached_property
    def moves(self) -> Floats:
        """Every branch from every node, as the node's coordinates and two shocks: (branch, node, 4)."""
        points = np.polynomial.hermite_e.hermegauss(self.branches)[0]
        return np.concatenate(np.broadcast_arrays(self.nodes, _pairs(points, points)[:, None]), axis=2)

    def interpolate(self, values: Floats, points: Floats) -> Floats:
        """From values shaped (node, column) to points shaped (..., 2); linear beyond the grid."""
        result = np.zeros((points.size // 2, values.shape[1]))
        flat = np.ascontiguousarray(points.reshape(-1, 2))
        _interpolate(self.level, self.slope, self.stencil, np.ascontiguousarray(values), flat, result)
        return result.reshape(*points.shape[:-1], values.shape[1])


FINE = Grid(Axis(-10.0, 0.5, 33), Axis(-5.0, 1.0, 11), stencil=6, branches=4)
# For the search of a fit: at the money, and to a smile, whose far strikes need the tails.
ROUGH = Grid(Axis(-5.25, 0.75, 13), Axis(-3.0, 1.5, 5), stencil=4, branches=2)
ROUGH_SMILE = Grid(Axis(-6.5, 0.5, 27), Axis(-4.5, 1.5, 7), stencil=4, branches=2)


def _pairs(first: Floats, second: Floats) -> Floats:
    return np.column_stack([np.repeat(first, second.size), np.tile(second, first.size)])


@kernel
def _interpolate(
    level: Axis, slope: Axis, stencil: int, values: Floats, points: Floats, result: Floats
) -> None:
    level_weights, slope_weights, scales = np.empty(stencil), np.empty(stencil), np.ones(stencil)
    for i in range(stencil):
        for j in range(stencil):
            scales[i] /= i - j if i != j else 1
    for point in range(len(points)):
        first_level = _weigh(level, points[point, 0], scales, level_weights)
        first_slope = _weigh(slope, points[point, 1], scales, slope_weights)
        for i in range(stencil):
            for j in range(0, stencil, 2):
                node = (first_level + i) * slope.size + first_slope + j
                one, other = level_weights[i] * slope_weights[j], level_weights[i] * slope_weights[j + 1]
                for column in range(values.shape[1]):
                    result[point, column] += one * values[node, column] + other * values[node + 1, column]


@step
def _weigh(axis: Axis, coordinate: float, scales: Floats, weights: Floats) -> int:
    """Fill in Lagrange's weights of the nearest nodes, and return the first of these nodes."""
    place, count = (coordinate - axis.low) / axis.spacing, weights.size
    if not 0 < place < axis.size - 1:
        first, edge = (0, 0) if place <= 0 else (axis.size - count, count - 2)
        for i in range(count):
            weights[i] = 0.0
        weights[edge + 1] = place - first - edge
        weights[edge] = 1 - weights[edge + 1]
        return first
    first = min(max(int(place) - count // 2 + 1, 0), axis.size - count)
    before = after = 1.0
    for i in range(count):
        weights[i] = scales[i] * before
        before *= place - first - i
    for i in range(count - 1, -1, -1):
        weights[i] *= after
        after *= place - first - i
    return first
