"""Instantaneous correlations between named Brownian motions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.errors import InputError, require_known

Pairs = Mapping[tuple[str, str], float]
Loadings = Mapping[str, Floats]  # a volatility on each Brownian motion, at each of some times

_SMALLEST_EIGENVALUE = 1e-10


@dataclass(frozen=True, eq=False)
class Correlations:
    names: tuple[str, ...]
    matrix: Floats

    @classmethod
    def complete(cls, names: Sequence[str], pairs: Pairs) -> Self:
        """Fill in the pairs not given, so that they are independent given all the other motions.

        Equity then has no tie to real rates but the one it has through nominal rates. This is the completion
        of greatest determinant, which exists whenever any valid one does.
        """
        given = np.where(np.eye(len(names)), 1.0, np.nan)
        for (a, b), value in pairs.items():
            if a in names and b in names:
                given[names.index(a), names.index(b)] = given[names.index(b), names.index(a)] = value
        cliques = _cliques(~np.isnan(given))
        blocks = [np.ix_(clique, clique) for clique in cliques]
        for clique, block in zip(cliques, blocks, strict=True):
            if np.linalg.eigvalsh(given[block])[0] < _SMALLEST_EIGENVALUE:
                raise _refusal([names[i] for i in clique], given[block])
        matrix = np.eye(len(names))
        for _ in range(2000):  # iterative proportional fitting
            for clique, block in zip(cliques, blocks, strict=True):
                regression = np.linalg.solve(matrix[block], matrix[clique])
                matrix = matrix + regression.T @ (given[block] - matrix[block]) @ regression
            if np.nanmax(np.abs(matrix - given)) < 1e-13:
                return cls(tuple(names), np.where(np.isnan(given), (matrix + matrix.T) / 2, given))
            if np.linalg.eigvalsh(matrix)[0] < _SMALLEST_EIGENVALUE**1.5:
                break
        raise _refusal(list(names), np.nan_to_num(given))

    def with_motion(self, name: str, correlation: float, tied_to: str, free_of: Sequence[str]) -> Self:
        """One more motion, correlated with the part of `tied_to` that the motions `free_of` leave.

        It is independent of those, and the correlations already here do not change.
        """
        row = np.zeros(len(self.names))
        if correlation:
            tied = self.names.index(tied_to)
            free = [self.names.index(other) for other in free_of]
            explained = np.linalg.solve(self.matrix[np.ix_(free, free)], self.matrix[free, tied])
            residual = self.matrix[tied] - explained @ self.matrix[free]  # its covariance with each motion
            residual[free] = 0.0
            row = correlation * residual / np.sqrt(residual[tied])
        return type(self)((*self.names, name), np.block([[self.matrix, row[:, None]], [row, 1.0]]))

    def between(self, a: str, b: str) -> float:
        return float(self.matrix[self.names.index(a), self.names.index(b)])

    def covariance_rate(self, first: Loadings, second: Loadings) -> Floats | float:
        """The instantaneous covariance of two processes, at the times of their loadings."""
        return sum((self.between(a, b) * x * y for a, x in first.items() for b, y in second.items()), 0.0)


def parse_pairs(settings: Mapping[str, float], names: Iterable[str]) -> dict[tuple[str, str], float]:
    """Turn keys such as "rates_equity" into pairs of names."""
    known = {f"{a}_{b}": (a, b) for a, b in permutations(names, 2)}
    require_known(settings, known, "scenarios.correlations.{}", "key")
    pairs: dict[tuple[str, str], float] = {}
    for key, value in settings.items():
        if known[key][::-1] in pairs:
            raise InputError(f"scenarios.correlations.{key}: this pair is given twice, in both orders.")
        pairs[known[key]] = value
    return pairs


def lookup(pairs: Pairs, a: str, b: str) -> float | None:
    """The correlation given for two names, in either order."""
    return pairs.get((a, b), pairs.get((b, a)))


def nearest_valid(matrix: Floats, floor: float = 5e-3) -> Floats:
    """The nearest correlation matrix with eigenvalues above `floor`, by Higham's alternating projections.

    The default floor keeps the result valid when it is copied to three decimals.
    """
    nearest, correction = matrix.copy(), np.zeros_like(matrix)
    for _ in range(500):
        values, vectors = np.linalg.eigh(nearest - correction)
        projected = (vectors * np.maximum(values, floor)) @ vectors.T
        correction = projected - (nearest - correction)
        nearest = np.where(np.eye(len(matrix)), 1.0, projected)
    return nearest


def _refusal(names: list[str], matrix: Floats) -> InputError:
    nearest = nearest_valid(matrix)
    lines = [
        f"  {names[i]}_{names[j]} = {nearest[i, j]:.3f}  # instead of {matrix[i, j]:.3f}"
        for i, j in zip(*np.triu_indices(len(names), 1), strict=True)
    ]
    return InputError(
        f"The correlations between {', '.join(names)} are not positive definite, so no market can have "
        "them all. The nearest valid ones are:\n" + "\n".join(lines)
    )


def _cliques(linked: np.ndarray) -> list[list[int]]:
    """The largest groups of motions within which every pair is given."""
    groups: list[set[int]] = [set()]
    for node in range(len(linked)):
        grown = groups + [{i for i in group if linked[node, i]} | {node} for group in groups]
        groups = [g for k, g in enumerate(grown) if g not in grown[:k] and not any(g < h for h in grown)]
    return [sorted(group) for group in groups]
