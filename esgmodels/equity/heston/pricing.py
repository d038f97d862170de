"""Heston option prices with stochastic rates.

Under the forward measure, the index over its forward has the moments E[X^z D^(1 - z)], where X is the
discounted index and D the deflator over today's discount factor. With a lognormal D independent of X, that is
Heston's moment times a Gaussian one, exactly. A correlation adds a drift to X and to its variance; its effect
on the log-moment is kept to first order. Tested on published prices, against QuantLib and by Monte Carlo.
"""

from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.equity.heston.dependence import INDEX_DRIVER, Dynamics, yearly_returns
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import EquityOptions
from esgmodels.numerics import quadrature
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.correlation import Correlations, Pairs
from esgmodels.variance.fourier import fourier_prices
from esgmodels.variance.process import Numbers

_TOLERANCE = 1e-10
_NODES_A_YEAR = 4


class Bond(NamedTuple):
    """What the rate model adds to the options of one expiry, through the bond that matures then."""

    expiry: float
    variance: float
    times: Floats
    ties: Floats  # its volatility on the index's driver, times each time's quadrature weight


def expiry_bonds(options: EquityOptions, rates: RateModel, curve: Curve, given: Pairs) -> list[Bond]:
    """One for each distinct expiry, in rising order."""
    pairs = {**given, **rates.correlations()}
    names = {INDEX_DRIVER, *(driver.name for driver in rates.drivers()), *(n for pair in pairs for n in pair)}
    correlations = Correlations.complete(sorted(names), pairs)
    bonds = []
    for expiry in np.unique(options.expiry):
        years = np.append(np.arange(np.ceil(expiry)), expiry)
        times, weights = quadrature(years)
        loadings = rates.bond_loadings(curve, times, expiry)
        variance = float(np.sum(weights * correlations.covariance_rate(loadings, loadings)))
        times, weights = quadrature(years, _NODES_A_YEAR)
        loadings = rates.bond_loadings(curve, times, expiry)
        ties = weights * correlations.covariance_rate(loadings, {INDEX_DRIVER: np.ones_like(times)})
        matter = np.abs(ties) > 1e-14
        bonds.append(Bond(expiry, variance, times[matter], ties[matter]))
    return bonds


def option_prices(dynamics: Dynamics, options: EquityOptions, bonds: list[Bond]) -> Floats:
    """Prices per unit of spot."""
    moments = [_Moments(dynamics, bond) for bond in bonds]

    def log_moments(rows: Ints, powers: Numbers) -> Numbers:
        return np.array([moments[row].logarithm(z) for row, z in zip(rows, powers, strict=True)])

    underlying = np.unique(options.expiry, return_inverse=True)[1]
    return fourier_prices(log_moments, underlying, options.strike_over_forward, options.side, _TOLERANCE)


class _Moments:
    """The moments of the index over its forward at one expiry."""

    def __init__(self, dynamics: Dynamics, bond: Bond) -> None:
        variance, correlation = dynamics.variance, dynamics.correlation
        self.variance, self.correlation, self.bond = variance, correlation, bond
        if bond.ties.size:
            returns = yearly_returns(dynamics, int(np.ceil(bond.expiry)))
            year = bond.times.astype(int)
            ties = (
                bond.ties * returns.tightening[year] / np.sqrt(np.maximum(variance.mean(bond.times), 1e-30))
            )
            # The bond's covariances with the variance's motion and with the rest of the return, per unit of
            # root mean variance.
            self.with_variance = correlation * ties * variance.mean_root(bond.times)
            self.with_rest = (1 - correlation**2) * ties * returns.root_variance[year]

    def logarithm(self, z: Numbers) -> Numbers:
        variance, bond = self.variance, self.bond
        source = (z * z - z) / 2
        decay = variance.mean_reversion - self.correlation * variance.volatility * z
        whole = variance.riccati(0.0, source, decay, bond.expiry)
        independent = whole.constant + whole.slope * variance.initial + source * bond.variance
        return independent + self._correlated(z, source, decay) if bond.ties.size else independent

    def _correlated(self, z: Numbers, source: Numbers, decay: Numbers) -> Numbers:
        """The first-order term. It needs the mean of sqrt(v) when paths are weighted by X^z.

        That is taken as its plain mean, scaled by the root of the weighted over the plain mean of v.
        """
        variance, times = self.variance, self.bond.times[:, None]
        after = variance.riccati(0.0, source, decay, self.bond.expiry - times).slope
        before = variance.riccati(after, source, decay, times)
        root = np.sqrt(before.constant_sensitivity + before.slope_sensitivity * variance.initial)
        through_variance = self.with_variance @ (root * (self.correlation * z + variance.volatility * after))
        return (z - 1) * (through_variance + z * (self.with_rest @ root))
