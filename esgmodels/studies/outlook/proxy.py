"""A polynomial in independent standard normal factors, fitted to noisy values by least squares."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.optimize import minimize

from esgmodels.arrays import Floats, Ints

WIDTH = 1.5  # the deviation of the states that it is fitted on, so that many lie in the tails
_DEGREE = 4
_LEADING = 5  # the factors that may meet in a term of degree 3 or 4
_BLOCK = 2**15


@dataclass(frozen=True, eq=False)
class Proxy:
    """Products of Hermite polynomials, which are orthogonal over those states."""

    powers: Ints  # (term, factor)
    coefficients: Floats

    @classmethod
    def fit(cls, states: Floats, values: Floats) -> Self:
        """Terms are kept by the Bayesian information criterion, with errors that allow for uneven noise."""
        count = states.shape[1]
        weights = np.exp(
            -np.sum(states**2, axis=1) / (4 * count * WIDTH**2)
        )  # the far states are the noisy ones
        powers = _terms(range(count), 2, count)
        strengths = cls._strengths(powers, states, values, weights)
        leading = np.argsort(-(strengths**2 @ (powers > 0)))[:_LEADING]
        powers = np.unique(np.vstack([powers, _terms(leading.tolist(), _DEGREE, count)]), axis=0)
        is_kept = cls._strengths(powers, states, values, weights) ** 2 > np.log(len(values))
        powers = powers[is_kept | (powers.sum(axis=1) <= 1)]
        basis = _basis(powers, states) * weights[:, None]
        return cls(powers, np.linalg.solve(basis.T @ basis, basis.T @ (values * weights)))

    @staticmethod
    def _strengths(powers: Ints, states: Floats, values: Floats, weights: Floats) -> Floats:
        """Each coefficient over its standard error."""
        basis = _basis(powers, states) * weights[:, None]
        inverse = np.linalg.inv(basis.T @ basis)
        coefficients = inverse @ (basis.T @ (values * weights))
        scores = basis * (values * weights - basis @ coefficients)[:, None]
        variances = np.diag(inverse @ (scores.T @ scores) @ inverse)
        return coefficients / np.sqrt(np.maximum(variances, 1e-300))

    def __call__(self, states: Floats) -> Floats:
        blocks = (states[first : first + _BLOCK] for first in range(0, len(states), _BLOCK))
        return np.concatenate([_basis(self.powers, block) @ self.coefficients for block in blocks])

    def gradient(self, states: Floats) -> Floats:
        """Shaped (state, factor)."""
        slopes = []
        for factor, power in enumerate(self.powers.T):
            lowered = self.powers.copy()
            lowered[:, factor] = np.maximum(power - 1, 0)
            slopes.append(Proxy(lowered, self.coefficients * power / WIDTH)(states))
        return np.column_stack(slopes)

    def highest_at(self, distance: float, starts: Floats) -> Floats:
        """Of the states this far from the centre, which are all as likely, the one where it is highest."""
        scale = np.abs(self.coefficients[1:]).max(initial=0) or 1.0

        def on_sphere(direction: Floats) -> Floats:
            return distance * direction / np.linalg.norm(direction, axis=-1, keepdims=True)

        start = starts[np.argmax(self(on_sphere(starts)))]
        return on_sphere(minimize(lambda x: -self(on_sphere(x)[None])[0] / scale, start).x)


def _terms(factors: range | list[int], degree: int, count: int) -> Ints:
    chosen = (each for n in range(degree + 1) for each in combinations_with_replacement(factors, n))
    return np.array([np.bincount(np.array(each, dtype=int), minlength=count) for each in chosen])


def _basis(powers: Ints, states: Floats) -> Floats:
    polynomials = np.ascontiguousarray(hermevander(states / WIDTH, _DEGREE).transpose(1, 2, 0))
    basis = np.ones((len(powers), len(states)))
    for term, factor in zip(*np.nonzero(powers), strict=True):
        basis[term] *= polynomials[factor, powers[term, factor]]
    return basis.T
