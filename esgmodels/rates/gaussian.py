"""Exact yearly steps of Gaussian short-rate factors, shared by Hull-White, G2++ and Jarrow-Yildirim."""

from collections.abc import Callable, Sequence

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.market.curve import Curve
from esgmodels.numerics import decay_integral, quadrature
from esgmodels.rates.base import RatePaths


def factor_paths(mean_reversion: float, shocks: Floats, integral_shocks: Floats) -> tuple[Floats, Floats]:
    """A factor dx = -a x dt + noise from x(0) = 0, and its running integral. Each is (path, year from 0).

    The arguments are what each year adds to the factor and to its integral, as `Noise.decayed` gives them.
    """
    paths, years = shocks.shape
    factor, integral = np.zeros((paths, years + 1)), np.zeros((paths, years + 1))
    for t in range(years):
        factor[:, t + 1] = np.exp(-mean_reversion) * factor[:, t] + shocks[:, t]
    integral[:, 1:] = np.cumsum(
        decay_integral(mean_reversion, 1.0) * factor[:, :-1] + integral_shocks, axis=1
    )
    return factor, integral


def accumulated(rate: Callable[[Floats], Floats], years: int) -> Floats:
    """The integral of a smooth function from 0 to each of 0, 1, ... years."""
    times, weights = quadrature(np.arange(years + 1))
    return np.concatenate([[0.0], np.cumsum((rate(times) * weights).sum(axis=1))])


def gaussian_paths(
    curve: Curve, factors: Sequence[tuple[float, Floats]], integral: Floats, variance: Floats, maturities: int
) -> RatePaths:
    """The deflator and bond prices of r = sum of factors + the shift that fits the curve.

    `factors` pairs each mean reversion with its paths, `integral` is that of their sum, and `variance[t]`
    is the variance of that integral, up to the horizon plus `maturities`.
    """
    years = integral.shape[1] - 1
    t, m = np.arange(years + 1), np.arange(maturities + 1)
    convexity = (variance[m] - variance[t[:, None] + m] + variance[t, None]) / 2
    exponent = np.stack([x for _, x in factors], axis=-1) @ np.array(
        [-decay_integral(a, m) for a, _ in factors]
    )
    exponent += convexity + np.log(curve.forward_discounts(years, maturities))
    return RatePaths(curve.discount(t) * np.exp(-integral - variance[t] / 2), np.exp(exponent, out=exponent))
