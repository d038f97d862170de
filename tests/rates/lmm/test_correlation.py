import numpy as np
import pytest
from scipy.optimize import least_squares

from esgmodels.rates.lmm.correlation import SIZE, exponential, factor_weights, schoenmakers_coffey

MATRICES = {
    "nearly one factor": exponential(0.001),
    "exponential": exponential(0.05),
    "weak": exponential(0.2),
    "schoenmakers_coffey": schoenmakers_coffey(0.3, 0.7),
}
each_matrix = pytest.mark.parametrize("matrix", MATRICES.values(), ids=MATRICES)


def distance(weights, matrix):
    return np.linalg.norm(weights @ weights.T - matrix)


@pytest.mark.parametrize("long", [0.01, 0.4, 0.96])
@pytest.mark.parametrize("steepness", [0.0, 0.5, 0.999])
def test_schoenmakers_coffey_is_the_published_matrix_and_is_positive_definite(long, steepness):
    m, eta = SIZE, -steepness * np.log(long)
    i, j = np.arange(1, m + 1)[:, None], np.arange(1, m + 1)  # their indices run from one
    h = (i**2 + j**2 + i * j - 3 * m * i - 3 * m * j + 3 * i + 3 * j + 2 * m**2 - m - 4) / ((m - 2) * (m - 3))
    matrix = schoenmakers_coffey(long, steepness)
    np.testing.assert_allclose(matrix, np.exp(-abs(i - j) / (m - 1) * (-np.log(long) + eta * h)), rtol=1e-13)
    assert matrix[0, -1] == pytest.approx(long)
    assert np.linalg.eigvalsh(matrix)[0] > 0


@each_matrix
@pytest.mark.parametrize("factors", [2, 3])
def test_principal_components_are_the_best_low_rank_matrix_rescaled(matrix, factors):
    left, values, right = np.linalg.svd(matrix)
    best = (left * values)[:, :factors] @ right[:factors]
    ours = factor_weights(matrix, factors)
    np.testing.assert_allclose(
        ours @ ours.T, best / np.sqrt(np.outer(np.diag(best), np.diag(best))), atol=1e-10
    )


@each_matrix
def test_the_hypersphere_reaches_the_best_angles(matrix):
    start = factor_weights(matrix, 2)
    best = least_squares(
        lambda angles: (np.cos(angles[:, None] - angles) - matrix).ravel(),
        np.arctan2(start[:, 1], start[:, 0]),
        ftol=1e-13,
        gtol=1e-13,
    )
    reached = distance(factor_weights(matrix, 2, "hypersphere"), matrix)
    assert reached == pytest.approx(np.linalg.norm(best.fun), rel=1e-7)
    assert reached < distance(start, matrix)


@each_matrix
@pytest.mark.parametrize("reduction", ["principal_components", "hypersphere"])
@pytest.mark.parametrize("factors", [1, 2, 4])
def test_rows_have_length_one_and_the_first_factor_is_the_level(matrix, reduction, factors):
    weights = factor_weights(matrix, factors, reduction)
    np.testing.assert_allclose(np.linalg.norm(weights, axis=1), 1.0)
    assert np.all(weights[:, 0] > 0)
    assert np.argmax(np.sum(weights**2, axis=0)) == 0


def test_a_full_set_of_factors_gives_the_matrix_back():
    assert distance(factor_weights(exponential(0.1), SIZE), exponential(0.1)) < 1e-12


@pytest.mark.parametrize("reduction", ["principal_components", "hypersphere"])
def test_perfect_correlation_leaves_the_other_factors_empty(reduction):
    np.testing.assert_allclose(factor_weights(exponential(0.0), 3, reduction), [[1, 0, 0]] * SIZE, atol=1e-12)
