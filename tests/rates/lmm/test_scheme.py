import numpy as np
import pytest

from esgmodels.errors import InputError
from esgmodels.rates.lmm.scheme import evolve

FORWARDS, SHIFTS = np.linspace(-0.01, 0.04, 12), np.linspace(0.03, 0.06, 12)
TODAY = np.r_[1, np.cumprod(1 / (1 + FORWARDS))]
ANGLES = np.linspace(-0.6, 0.6, 12)


def loadings(years, volatility=0.3):
    return np.tile(volatility * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), (years, 1, 1))


def increments(paths, years, substeps):
    return np.random.default_rng(1).standard_normal((2, paths, years, substeps)) / np.sqrt(substeps)


@pytest.mark.parametrize(("years", "substeps"), [(2, 1), (1, 2)])
@pytest.mark.parametrize("variance_moves", [False, True])
def test_deflated_bonds_are_martingales_whatever_the_step(years, substeps, variance_moves):
    """Two steps of two factors, integrated by Gauss-Hermite quadrature, so with no sampling error."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(12)
    grid = np.indices([12] * 4).reshape(4, -1)
    probability = np.prod(weights[grid] / weights.sum(), axis=0)
    draws = nodes[grid].reshape(2, 2, -1).transpose(0, 2, 1)  # (factor, path, step)
    variance = np.column_stack([np.full(grid.shape[1], 1.5), np.exp(0.2 * draws[0, :, 0])])
    shape = (-1, years, substeps)
    paths = evolve(
        FORWARDS,
        SHIFTS,
        loadings(years),
        draws.reshape(2, *shape) / np.sqrt(substeps),
        10,
        variance.reshape(shape) if variance_moves else None,
    )
    mean = probability @ (paths.deflator[:, -1:] * paths.zero_coupon[:, -1])
    np.testing.assert_allclose(mean, TODAY[years : years + 11], rtol=1e-12)


@pytest.mark.parametrize("volatility", [0.01, 0.3])  # the larger leaves the range of the series for exp
def test_a_shift_of_one_gives_the_gaussian_model_in_closed_form(volatility):
    dw, vol = increments(50, 1, 4), loadings(1, volatility)[0, 1:]
    paths = evolve(FORWARDS, np.ones(12), loadings(1, volatility), dw, 11)
    bond_vol = np.cumsum(vol, axis=0)
    martingale = np.exp(-dw.sum(axis=(2, 3)).T @ bond_vol.T - np.sum(bond_vol**2, axis=1) / 2)
    np.testing.assert_allclose(paths.zero_coupon[:, 1, 1:], TODAY[2:] / TODAY[1] * martingale, rtol=1e-13)
    np.testing.assert_allclose(paths.level_exposure[0, :, 7], np.r_[0, 0, bond_vol[:, 0]], rtol=1e-13)


def test_a_variance_multiplier_scales_the_volatility():
    dw = increments(20, 5, 4)
    scaled = evolve(FORWARDS, SHIFTS, loadings(5, 0.1), dw, 7, np.full((20, 5, 4), 4.0))
    np.testing.assert_allclose(
        scaled.zero_coupon, evolve(FORWARDS, SHIFTS, loadings(5, 0.2), dw, 7).zero_coupon, rtol=1e-13
    )


def test_the_deflator_rolls_the_one_year_bond_and_longer_bonds_change_nothing():
    dw = increments(20, 5, 4)
    short, long = (evolve(FORWARDS, SHIFTS, loadings(5), dw, maturities) for maturities in (2, 7))
    np.testing.assert_allclose(short.zero_coupon, long.zero_coupon[:, :, :3], rtol=1e-14)
    np.testing.assert_allclose(long.deflator[:, 1:], np.cumprod(long.zero_coupon[:, :-1, 1], axis=1))


def test_an_explosion_beyond_floating_point_is_refused():
    wild = np.full((40, 80, 2), 1.0)
    with pytest.raises(InputError, match=r"models\.lmm: rates explode"):
        evolve(np.full(80, 0.03), np.full(80, 0.1), wild, increments(20, 40, 4), 40)


def test_too_few_forwards_are_refused():
    with pytest.raises(ValueError, match="must reach the horizon"):
        evolve(FORWARDS, SHIFTS, loadings(5), increments(2, 5, 1), 8)
