"""Correlations between forwards, and their reduction to a few factors.

A correlation depends on the years left to the two dates, so the factors keep their meaning as time passes:
the first is the level, the second the slope. The hypersphere method is tested against a general optimiser.
"""

from typing import Literal

import numpy as np

from esgmodels.arrays import Floats

SIZE = 40  # years that the matrix spans; later forwards move with the last one

Reduction = Literal["principal_components", "hypersphere"]


def exponential(decay: float, floor: float = 0.0) -> Floats:
    """floor + (1 - floor) exp(-decay |i - j|)."""
    years = np.arange(SIZE)
    return floor + (1 - floor) * np.exp(-decay * np.abs(years[:, None] - years))


def schoenmakers_coffey(long: float, steepness: float) -> Floats:
    """exp(-|i - j| / (n - 1) (-ln(long) + eta h(i, j))), for i and j from 0 to n - 1.

    `long` is the correlation of the first forward with the last. It takes 0 <= eta <= -ln(long) to be
    positive definite, so eta is given as a share of that limit, `steepness`.
    """
    n, i, j = SIZE, np.arange(SIZE)[:, None], np.arange(SIZE)
    h = (i**2 + j**2 + i * j - 3 * (n - 2) * (i + j) + 2 * n**2 - 7 * n + 5) / ((n - 2) * (n - 3))
    return long ** (np.abs(i - j) / (n - 1) * (1 + steepness * h))


def factor_weights(matrix: Floats, factors: int, reduction: Reduction = "principal_components") -> Floats:
    """Rows of length one, shaped (forward, factor), whose products approximate the correlations."""
    values, vectors = np.linalg.eigh(matrix)
    values = np.where(values > 1e-12, values, 0.0)  # or rounding would become a factor
    weights = _unit_rows((vectors * np.sqrt(values))[:, ::-1][:, :factors])
    if reduction == "hypersphere":
        weights = _nearest_on_sphere(matrix, weights)
        weights = weights @ np.linalg.eigh(weights.T @ weights)[1][:, ::-1]  # back to principal axes
    # A rise in the first factor lifts the curve, and a rise in any other lifts its long end.
    return weights * np.where(np.r_[weights[:, 0].sum(), weights[-1, 1:]] < 0, -1.0, 1.0)


def driver_names(first: str, factors: int) -> list[str]:
    return [first, *(f"{first}_{k}" for k in range(2, factors + 1))]


def _unit_rows(weights: Floats) -> Floats:
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


def _nearest_on_sphere(matrix: Floats, weights: Floats) -> Floats:
    """Rebonato's hypersphere method: move each row on the unit sphere to minimise the Frobenius distance.

    Damped Newton steps converge to rounding, which a calibration needs in order to take differences.
    """

    def distance(rows: Floats) -> float:
        return float(np.sum((rows @ rows.T - matrix) ** 2))

    damping = 1.0
    for _ in range(200):
        gradient, hessian = _derivatives_on_sphere(matrix, weights)
        move = np.linalg.solve(hessian + damping * np.eye(gradient.size), -gradient)
        trial = _unit_rows(weights + move.reshape(weights.shape))
        if distance(trial) > distance(weights) * (1 + 1e-12):
            damping *= 10
        else:
            weights, damping = trial, max(damping / 10, 1e-4)
        if np.abs(move).max() < 1e-11:
            break
    return weights


def _derivatives_on_sphere(matrix: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian of a quarter of the squared distance, along the spheres."""
    size, factors = rows.shape
    gap = rows @ rows.T - matrix
    gradient = gap @ rows
    outward = np.sum(gradient * rows, axis=1)
    hessian = (
        np.kron(gap - np.diag(outward), np.eye(factors))
        + np.kron(np.eye(size), rows.T @ rows)
        + np.einsum("ja,ib->iajb", rows, rows).reshape(rows.size, rows.size)
    )
    normals = (np.eye(size)[:, :, None] * rows).reshape(size, rows.size)
    tangent = np.eye(rows.size) - normals.T @ normals
    return tangent @ gradient.ravel(), tangent @ hessian @ tangent
