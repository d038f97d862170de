"""Two-factor Black-Karasinski, as in the study of LMM+ and E2FBK at CNP Assurances. With r' = r + shift:

    d ln r' = a1 (ln m - ln r') dt + s1 dW1,    d ln m = a2 (mu - ln m) dt + s2 dW2,

plus a deterministic term in ln r' that fits the curve, and absorbs mu and m(0). Paths and the lattice take
the same yearly step, so deflated bonds are martingales up to the lattice's error, which is checked on every
curve. Tested by quadrature, by Monte Carlo, and against QuantLib in the one-factor and Gaussian limits.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values, minimise
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.rate_quotes import quote_fit, residual_function, select_quotes
from esgmodels.calibration.result import Calibration
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.rates.black_karasinski.dynamics import Year
from esgmodels.rates.black_karasinski.grid import FINE, ROUGH, ROUGH_SMILE, Grid
from esgmodels.rates.black_karasinski.lattice import Lattice
from esgmodels.rates.black_karasinski.swaptions import lattice_prices
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise

_DRIVERS = ("rates", "rates_2")
_LARGEST_DRIFT = 0.25e-4  # a year, that the lattice may leave in a deflated bond
_ROUGH_ENOUGH = 0.1  # the RMS gap between the two grids' residuals, which are in bp or percent
_FITTING = threading.Lock()  # so that worker threads wait for one lattice instead of each fitting its own


@dataclass(frozen=True)
class BlackKarasinski2f(RateModel):
    name: ClassVar[str] = "black_karasinski_2f"

    short_mean_reversion: float
    long_mean_reversion: float
    short_volatility: float
    long_volatility: float
    shift: float
    _grid: Grid = field(default=FINE, repr=False)

    def __post_init__(self) -> None:
        for parameter in self.default_parameters(None):
            value = getattr(self, parameter.name)
            if not value >= 0:
                raise InputError(f"models.{self.name}: {parameter.name} cannot be {value}.")

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            Parameter("short_mean_reversion", 0.03, 0.0001, 1.0, domain=(0.0, 2.0)),
            Parameter("long_mean_reversion", 0.3, 0.0001, 1.0, domain=(0.0, 2.0)),
            Parameter("short_volatility", 0.03, 0.0001, 0.5, domain=(0.0, 1.0)),
            Parameter("long_volatility", 0.3, 0.0001, 1.0, domain=(0.0, 2.0)),
            Parameter("shift", 0.2, 0.05, 0.2, fixed=True, domain=(0.0, 1.0)),
        )

    @classmethod
    def starts(cls, settings: Any) -> Sequence[Values]:
        return ({"short_mean_reversion": 0.3, "long_mean_reversion": 0.02, "long_volatility": 0.04},)

    @classmethod
    def fits_smile(cls, settings: Any) -> bool:
        return any(
            parameter.name == "shift" and not parameter.fixed for parameter in cls.parameters(settings)
        )

    @classmethod
    def build(cls, values: Values, settings: Any) -> Self:
        return cls(**values, _grid=FINE)

    @classmethod
    def calibrate(cls, settings: Any, market: Market) -> Calibration[Self]:
        """The search prices on a rough grid, and goes on with the fine one only if the two disagree."""
        if cls.all_fixed(settings):
            return super().calibrate(settings, market)
        quotes = select_quotes(market, settings, cls.fits_smile(settings))
        residuals, parameters = residual_function(quotes, settings), cls.parameters(settings)
        rough = ROUGH_SMILE if np.any(quotes.strike_offset != 0) else ROUGH

        def errors(grid: Grid, values: Values) -> Floats:
            return residuals(cls(**values, _grid=grid).prices(quotes))

        search = best = minimise(
            partial(errors, rough), parameters, cls.starts(settings), max_evaluations=40, tolerance=1e-4
        )
        prices = cls.build(best.values, settings).prices(quotes)
        if np.sqrt(np.mean((residuals(prices) - errors(rough, best.values)) ** 2)) > _ROUGH_ENOUGH:
            found = [replace(parameter, start=best.values[parameter.name]) for parameter in parameters]
            best = minimise(partial(errors, FINE), found, max_evaluations=10, tolerance=1e-3)
            prices = cls.build(best.values, settings).prices(quotes)
        model = cls.build(best.values, settings)
        return Calibration(model, best.estimates, (quote_fit(quotes, prices),), search.start_errors)

    @property
    def _year(self) -> Year:
        speeds = (self.short_mean_reversion, self.long_mean_reversion)
        return Year.of(*speeds, self.short_volatility, self.long_volatility)

    def _shifted_forwards(self, curve: Curve, years: int) -> Floats:
        forwards = -np.diff(np.log(curve.discount(np.arange(years + 1))))
        if np.any(forwards + self.shift <= 0):
            lowest = int(np.argmin(forwards))
            raise InputError(
                f"The forward rate of year {lowest + 1} is {forwards[lowest]:.3%}, and with a shift of "
                f"{self.shift:g} rates stay above {-self.shift:.3%}. Raise models.{self.name}.fixed.shift, "
                "or its lower bound if it is fitted. It must also cover the curve after the down shock."
            )
        return forwards + self.shift

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        if not len(swaptions):
            return np.zeros(0)
        forwards = self._shifted_forwards(swaptions.curve, int(np.max(swaptions.expiry + swaptions.tenor)))
        return lattice_prices(Lattice.fit(self._year, forwards, self._grid), self.shift, swaptions)

    def drivers(self) -> Sequence[Driver]:
        return tuple(Driver(name) for name in _DRIVERS)

    def correlations(self) -> Pairs:
        return {_DRIVERS: 0.0}

    def bond_loadings(self, curve: Curve, times: Floats, maturity: float) -> Loadings:
        """Constant within each year, as the scheme draws one pair of shocks a year."""
        years = max(int(np.ceil(maturity)), 1)
        exposure = self._shifted_forwards(curve, years) * np.minimum(maturity - np.arange(years), 1)
        echoes = self._year.echoes(years)
        by_year = np.array([exposure[t:] @ echoes[: years - t] for t in range(years)])
        year = np.minimum(np.asarray(times).astype(int), years - 1)
        return {name: by_year[year, k] for k, name in enumerate(_DRIVERS)}

    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> RatePaths:
        years, terms = noise.years, np.arange(1, maturities + 1)
        with _FITTING:
            forwards = tuple(self._shifted_forwards(curve, years + maturities))
            lattice, tables = _checked_lattice(self, forwards, years)
        state, growth = self._year.paths(np.stack([noise.increments(name) for name in _DRIVERS], axis=-1))
        deflator = np.ones((noise.paths, years + 1))
        deflator[:, 1:] = np.exp(-np.cumsum(lattice.levels[:years] * growth - self.shift, axis=1))

        bonds, coordinates = np.ones((noise.paths, years + 1, maturities + 1)), lattice.coordinates(state)
        bonds[:, 0, 1:] = curve.discount(terms)
        for t in range(1, years + 1):
            integral = np.exp(lattice.grid.interpolate(tables[t], coordinates[:, t]))
            bonds[:, t, 1:] = np.exp(self.shift * terms - integral)
        if not np.all(deflator * bonds[:, :, -1] > 1e-280):
            raise self._too_wild(
                f"on some paths, rates explode beyond what can be computed within {years} years"
            )
        return RatePaths(deflator, bonds)

    def _too_wild(self, symptom: str) -> InputError:
        return InputError(
            f"models.{self.name}: {symptom}. Raise the shift or the mean reversions, lower the volatilities, "
            "or shorten scenarios.horizon_years."
        )


@lru_cache(maxsize=8)
def _checked_lattice(
    model: BlackKarasinski2f, forwards: tuple[float, ...], years: int
) -> tuple[Lattice, list[Floats]]:
    """The lattice and its bonds at each year, if together they give the curve back."""
    terms, integral = np.arange(1, len(forwards) - years + 1), np.cumsum([0.0, *forwards])
    with np.errstate(all="ignore"):
        lattice = Lattice.fit(model._year, np.array(forwards), model._grid)
        tables = lattice.bonds(np.full(years + 1, terms.size))
        drifts = [
            (np.log(lattice.weights[t] @ np.exp(-np.exp(table))) + integral[t + terms] - integral[t]) / terms
            for t, table in enumerate(tables)
        ]
    if not np.all(np.abs(drifts) <= _LARGEST_DRIFT):
        raise model._too_wild(
            f"rates spread too widely over {len(forwards)} years for the lattice to give the curve back "
            f"within {1e4 * _LARGEST_DRIFT:g} bp a year"
        )
    return lattice, tables
