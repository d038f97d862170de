import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.stats import ncx2

from esgmodels.variance.process import Variance


@pytest.mark.parametrize("sigma", [0.0, 1e-6, 0.3, 1.5])
@pytest.mark.parametrize("rho", [-0.9, 0.9])
@pytest.mark.parametrize("u", [0.0, 3.0, 40.0])
def test_riccati_agrees_with_numerical_integration(sigma, rho, u):
    variance, z, start = Variance(0.04, 0.3, 0.05, sigma), 0.5 + 1j * u, -0.5 + 0.2j
    source, decay = (z * z - z) / 2, 0.3 - rho * sigma * z

    def slopes(_, y):
        b, _, sensitivity, _ = y
        quadratic = source - decay * b + sigma**2 * b * b / 2
        return [quadratic, 0.015 * b, (sigma**2 * b - decay) * sensitivity, 0.015 * sensitivity]

    expected = solve_ivp(slopes, (0, 10), [start, 0, 1, 0], "DOP853", rtol=1e-11, atol=1e-12).y[:, -1]
    assert np.array(variance.riccati(start, source, decay, 10.0)) == pytest.approx(
        expected, rel=1e-7, abs=1e-9
    )


@pytest.mark.parametrize("sigma", [0.1, 0.4, 1.0])
@pytest.mark.parametrize("time", [0.3, 20.0])
def test_moments_are_those_of_the_non_central_chi_square(sigma, time):
    variance, t = Variance(0.02, 0.5, 0.04, sigma), np.array([time])
    scale = sigma**2 * (1 - np.exp(-0.5 * time)) / 2
    law = ncx2(4 * 0.5 * 0.04 / sigma**2, 0.02 * np.exp(-0.5 * time) / scale, scale=scale)
    roots = (np.arange(4000) + 0.5) * 1e-3
    assert variance.mean(t) == pytest.approx(law.mean())
    assert variance.dispersion(t) == pytest.approx(law.var())
    assert variance.mean_root(t) == pytest.approx(1e-3 * law.sf(roots**2).sum(), rel=2e-3)


def test_a_certain_variance_has_the_root_of_its_mean():
    variance, t = Variance(0.02, 0.5, 0.04, 0.0), np.array([0.0, 1.0, 30.0])
    assert variance.mean_root(t) == pytest.approx(np.sqrt(variance.mean(t)), rel=1e-12)
    assert variance.mean_root_of_year(t) == pytest.approx(np.sqrt(variance.mean_integral(t, 1)), rel=1e-12)
