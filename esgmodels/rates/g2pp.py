"""G2++: r = x + y + phi(t), dx = -a x dt + sigma dW_x, dy = -b y dt + eta dW_y, dW_x dW_y = rho dt.

phi is fitted to the curve. The source is Brigo and Mercurio's two-factor Gaussian model. The factors and
their integrals are stepped exactly. Prices and fits are tested against QuantLib, and prices by Monte Carlo.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values, minimise
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.rate_quotes import quote_fit, residual_function, select_quotes
from esgmodels.calibration.result import Calibration
from esgmodels.errors import InputError
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.numerics import decay_integral
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.rates.gaussian import accumulated, factor_paths, gaussian_paths
from esgmodels.rates.gaussian_options import jamshidian, lognormal_bond_caps
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise

_DRIVERS = ("rates", "rates_2")
_LEADING_MATURITY = 10.0  # the rate that the first driver alone moves
_NODES = 6  # of the integral across a swap's direction
_FIT_TOLERANCE = 1e-7


@dataclass(frozen=True)
class G2pp(RateModel):
    name: ClassVar[str] = "g2pp"

    mean_reversion_1: float
    volatility_1: float
    mean_reversion_2: float
    volatility_2: float
    correlation: float

    def __post_init__(self) -> None:
        if not (self.volatility_1 >= 0 and self.volatility_2 >= 0 and abs(self.correlation) <= 1):
            raise InputError("G2++ needs volatilities of zero or more, and a correlation from -1 to 1.")

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            Parameter("mean_reversion_1", 0.02, 0.0, 2.0, domain=(-0.1, 5.0)),
            Parameter("volatility_1", 0.01, 1e-5, 0.1, domain=(0.0, 1.0)),
            Parameter("mean_reversion_2", 0.3, 0.0, 2.0, domain=(-0.1, 5.0)),
            Parameter("volatility_2", 0.01, 1e-5, 0.1, domain=(0.0, 1.0)),
            Parameter("correlation", -0.7, -1.0, 1.0, domain=(-1.0, 1.0)),
        )

    @classmethod
    def starts(cls, settings: Any) -> Sequence[Values]:
        """On some markets, the fit stops at Hull-White's error from starts with close mean reversions."""
        return (
            {"mean_reversion_1": 0.03, "mean_reversion_2": 1.5, "volatility_2": 0.02, "correlation": -0.9},
            {"volatility_1": 0.008, "mean_reversion_2": 0.5, "volatility_2": 0.003, "correlation": 0.7},
            {"volatility_1": 0.02, "mean_reversion_2": 0.1, "volatility_2": 0.02, "correlation": -0.9},
        )

    @classmethod
    def build(cls, values: Values, settings: Any) -> Self:
        return cls(**values)

    @classmethod
    def calibrate(cls, settings: Any, market: Market) -> Calibration[Self]:
        """Search from every start with one-node swaption prices, then finish the best with exact ones."""
        if cls.all_fixed(settings):
            return super().calibrate(settings, market)
        parameters, quotes = cls.parameters(settings), select_quotes(market, settings, smile_by_default=False)
        residuals = residual_function(quotes, settings)

        def errors(values: Values, nodes: int) -> Floats:
            model = cls(**values)
            return residuals(
                model._swaption_prices(quotes, nodes)
                if isinstance(quotes, Swaptions)
                else model.cap_prices(quotes)
            )

        search = minimise(
            partial(errors, nodes=1), parameters, cls.starts(settings), tolerance=_FIT_TOLERANCE
        )
        best = cls(**search.values)
        if not (settings.fixed or settings.start or settings.bounds):
            best = best._slow_factor_first()
        from_best = [replace(p, start=getattr(best, p.name)) for p in parameters]
        solution = minimise(partial(errors, nodes=_NODES), from_best, tolerance=_FIT_TOLERANCE)
        model = cls(**solution.values)
        return Calibration(
            model, solution.estimates, (quote_fit(quotes, model.prices(quotes)),), search.start_errors
        )

    def _slow_factor_first(self) -> Self:
        """The same model, numbered so that parameters compare from one close to the next."""
        slow, fast = sorted(
            [(self.mean_reversion_1, self.volatility_1), (self.mean_reversion_2, self.volatility_2)]
        )
        return type(self)(*slow, *fast, self.correlation)

    def _log_bond_at_expiry(self, expiry: Floats, term: Floats) -> tuple[Floats, Floats]:
        """The loadings of -ln P(expiry, expiry + term) on two independent standard normals."""
        a, b = self.mean_reversion_1, self.mean_reversion_2
        first, second = np.sqrt(decay_integral(2 * a, expiry)), np.sqrt(decay_integral(2 * b, expiry))
        correlation = np.clip(self.correlation * decay_integral(a + b, expiry) / (first * second), -1, 1)
        x = self.volatility_1 * first * decay_integral(a, term)
        y = self.volatility_2 * second * decay_integral(b, term)
        return x + correlation * y, np.sqrt(1 - correlation**2) * y

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        return self._swaption_prices(swaptions, _NODES)

    def _swaption_prices(self, swaptions: Swaptions, nodes: int) -> Floats:
        """Jamshidian's formula along the direction that moves each swap, integrated across that direction.

        The swap does not move across it to first order, so a few Gauss-Hermite nodes are enough.
        """
        owner, first, years, amount, discount = swaptions.legs
        value, expiry = amount * discount, swaptions.expiry[owner]
        expiries, terms = np.arange(1.0, expiry.max(initial=0) + 1), np.arange(1.0, years.max(initial=0) + 1)
        u, v = (table[expiry - 1, years - 1] for table in self._log_bond_at_expiry(expiries[:, None], terms))
        angle = np.arctan2(np.add.reduceat(value * v, first), np.add.reduceat(value * u, first))
        cos, sin = np.cos(angle)[owner], np.sin(angle)[owner]
        along, across = cos * u + sin * v, cos * v - sin * u

        points, weights = _hermite(nodes)
        tilts = np.exp(-np.outer(points, across))
        tilts /= weights @ tilts  # each payment keeps its value today, whatever the number of nodes
        return weights @ np.array([jamshidian(swaptions, value * tilt, along) for tilt in tilts])

    def cap_prices(self, caps: Caps) -> Floats:
        loadings = self._log_bond_at_expiry(caps.caplets.fixing, caps.caplets.accrual)
        return lognormal_bond_caps(caps, np.hypot(*loadings))

    def drivers(self) -> Sequence[Driver]:
        speeds = (self.mean_reversion_1, self.mean_reversion_2)
        return tuple(Driver(name, mean_reversions=speeds) for name in _DRIVERS)

    def correlations(self) -> Pairs:
        return {_DRIVERS: 0.0}

    def _factors(self) -> list[tuple[float, Floats]]:
        """Each factor's mean reversion, and its volatility on each of the two independent drivers.

        The drivers are turned so that the first alone moves the ten-year rate, upwards.
        """
        speeds, rho = (self.mean_reversion_1, self.mean_reversion_2), self.correlation
        volatilities = np.array([[self.volatility_1], [self.volatility_2]]) * [
            [1, 0],
            [rho, np.sqrt(1 - rho**2)],
        ]
        leading = np.array([decay_integral(a, _LEADING_MATURITY) for a in speeds]) @ volatilities
        angle = np.arctan2(leading[1], leading[0])
        turned = volatilities @ [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        return list(zip(speeds, turned, strict=True))

    def _bond_volatilities(self, years_left: Floats) -> Floats:
        """Shaped (driver, ...)."""
        return np.sum(
            [np.multiply.outer(vol, decay_integral(a, years_left)) for a, vol in self._factors()], axis=0
        )

    def bond_loadings(self, curve: Curve, times: Floats, maturity: float) -> Loadings:
        return dict(zip(_DRIVERS, self._bond_volatilities(maturity - times), strict=True))

    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> RatePaths:
        factors, integral = [], np.zeros((noise.paths, noise.years + 1))
        for a, vol in self._factors():
            shocks, integral_shocks = np.tensordot(vol, [noise.decayed(name, a) for name in _DRIVERS], axes=1)
            factor, own_integral = factor_paths(a, shocks, integral_shocks)
            factors.append((a, factor))
            integral += own_integral
        variance = accumulated(
            lambda u: np.sum(self._bond_volatilities(u) ** 2, axis=0), noise.years + maturities
        )
        return gaussian_paths(curve, factors, integral, variance, maturities)


@cache
def _hermite(count: int) -> tuple[Floats, Floats]:
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    return points, weights / weights.sum()
