import numpy as np
import pytest

from esgmodels.market.formulas import black
from esgmodels.variance.fourier import fourier_prices


def test_mixtures_of_lognormals_are_priced_as_mixtures_of_black_prices():
    deviations = np.array([[0.01, 0.03], [0.02, 0.6], [0.5, 2.0], [0.0, 0.0]])
    underlying, strike = (a.ravel() for a in np.meshgrid(range(4), [-0.5, 0.3, 0.9, 1.0, 1.05, 4.0]))

    def log_moments(rows, z):
        exponents = (z * z - z) / 2 * deviations[rows].T[:, :, None] ** 2
        return np.log(np.exp(exponents).mean(axis=0) + 1e-300)

    for side in (np.ones(strike.size), -np.ones(strike.size)):
        expected = black(1.0, strike, deviations[underlying].T, side).mean(axis=0)
        assert fourier_prices(log_moments, underlying, strike, side, 1e-10) == pytest.approx(
            expected, abs=1e-9
        )
