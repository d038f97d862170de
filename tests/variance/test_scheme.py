import numpy as np
import pytest
from scipy.special import ndtr

from esgmodels.market.formulas import normal_density
from esgmodels.variance.process import Variance
from esgmodels.variance.scheme import Transition, advance, start

NORMALS = np.linspace(-9, 9, 90_001)
WEIGHTS = normal_density(NORMALS) * 18 / 90_000


def one_step(variance, exposure=0.0):
    state = start(NORMALS.size, variance.initial)
    advance(Transition.over(variance, 0.25), state, NORMALS, exposure)
    return state


@pytest.mark.parametrize("sigma", [0.0, 0.2, 1.0])
@pytest.mark.parametrize("initial", [0.0, 0.01, 0.5])
@pytest.mark.parametrize("exposure", [-0.9, 0.6])
def test_a_step_has_the_exact_moments_and_gives_a_martingale(sigma, initial, exposure):
    variance = Variance(initial, 0.5, 0.04, sigma)
    state, mean = one_step(variance, exposure), variance.mean(0.25)
    assert state.variance.min() >= 0
    assert WEIGHTS @ state.variance == pytest.approx(mean, rel=1e-7)
    assert WEIGHTS @ (state.variance - mean) ** 2 == pytest.approx(variance.dispersion(0.25), rel=1e-7)
    assert WEIGHTS @ (np.exp(state.log_growth) * np.sqrt(state.squared_factor)) == pytest.approx(1, abs=1e-8)


def test_the_step_near_zero_is_andersens():
    variance = Variance(0.01, 0.5, 0.04, 1.0)
    mean = variance.mean(0.25)
    positive = 2 / (variance.dispersion(0.25) / mean**2 + 1)
    expected = mean / positive * np.maximum(np.log(positive / ndtr(-NORMALS)), 0)
    assert one_step(variance).variance == pytest.approx(expected, abs=1e-11)
