"""Black-Scholes on the deflator: D(t) S(t) = exp(integral of sigma dW - integral of sigma^2 dt / 2).

The volatility is constant within each year. An option's variance is that of S / P(t, T), so it adds the
bond's variance and twice their covariance; the fit takes these out. Tested against QuantLib's
Black-Scholes-Hull-White engine and by Monte Carlo.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Calibration, Estimate
from esgmodels.equity.base import IndexModel, option_fit
from esgmodels.errors import InputError
from esgmodels.io.tables.layouts import NEARLY_WHOLE_YEARS
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import EquityOptions, Market
from esgmodels.notes import Note
from esgmodels.numerics import quadrature
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.correlation import Correlations, Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise


@dataclass(frozen=True)
class BlackScholes(IndexModel):
    name: ClassVar[str] = "black_scholes"

    volatilities: tuple[float, ...]  # of years 1, 2...; the last holds from there on
    index: str = "equity"

    def __post_init__(self) -> None:
        if not self.volatilities or not all(vol >= 0 for vol in self.volatilities):
            raise InputError(f"The volatility of {self.index} must be zero or more.")

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (Parameter("volatility", 0.2, 0.0, 1.5, domain=(0.0, 1.5)),)

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        return set() if cls.all_fixed(settings) else {"equity_options"}

    @classmethod
    def constant(cls, index: str, volatility: float, *notes: Note) -> Calibration[Self]:
        return Calibration(
            cls((volatility,), index), (Estimate("volatility", volatility, fixed=True),), notes=notes
        )

    @classmethod
    def calibrate(cls, settings: Any, market: Market, rates: RateModel, given: Pairs) -> Calibration[Self]:
        """Match each whole-year expiry's at-the-money volatility in turn."""
        (parameter,) = cls.parameters(settings)
        if parameter.fixed:
            return cls.constant("equity", parameter.start)
        options = _at_the_money(market.equity_options)
        vols: list[float] = []
        estimates = []
        for expiry, target in zip(options.expiry, options.market_vol**2 * options.expiry, strict=True):
            new_years = int(expiry) - len(vols)
            # The variance is a quadratic in the new volatility, so three values give it.
            down, level, up = (
                _option_variance((*vols, trial), "equity", expiry, rates, market.curve, given)
                for trial in (-1, 0, 1)
            )
            half_slope = (up - down) / 4
            root = np.sqrt(max(half_slope**2 + new_years * (target - level), 0))
            exact = (root - half_slope) / new_years
            vol = float(np.clip(exact, parameter.low, parameter.high))
            vols += [vol] * new_years
            estimates.append(Estimate(f"volatility_to_{expiry:g}y", vol, at_bound=vol != exact or root == 0))
        model = cls(tuple(vols))
        fit = option_fit(options, model.black_vols(options, rates, market.curve, given))
        return Calibration(model, tuple(estimates), (fit,))

    def black_vols(self, options: EquityOptions, rates: RateModel, curve: Curve, given: Pairs) -> Floats:
        variance = [
            _option_variance(self.volatilities, self.index, t, rates, curve, given) for t in options.expiry
        ]
        return np.sqrt(variance / options.expiry)

    def drivers(self) -> Sequence[Driver]:
        return (Driver(self.index),)

    def loadings(self, times: Floats) -> Loadings:
        return {self.index: _by_year(self.volatilities, times)}

    def simulate(self, noise: Noise) -> Floats:
        vol = _by_year(self.volatilities, np.arange(noise.years, dtype=float))
        log_index = np.cumsum(vol * noise.increments(self.index) - vol**2 / 2, axis=1)
        return np.exp(np.pad(log_index, ((0, 0), (1, 0))))


def _by_year(vols: Sequence[float], times: Floats) -> Floats:
    return np.array(vols, dtype=float)[np.minimum(times.astype(int), len(vols) - 1)]


def _option_variance(
    vols: Sequence[float], index: str, expiry: float, rates: RateModel, curve: Curve, given: Pairs
) -> float:
    times, weights = quadrature(np.append(np.arange(np.ceil(expiry)), expiry))
    forward = {**rates.bond_loadings(curve, times, expiry), index: _by_year(vols, times)}
    pairs = {**given, **rates.correlations()}
    correlations = Correlations.complete(
        sorted({*forward, *(name for pair in pairs for name in pair)}), pairs
    )
    return float(np.sum(weights * correlations.covariance_rate(forward, forward)))


def _at_the_money(options: EquityOptions | None) -> EquityOptions:
    """One volatility for each whole-year expiry, interpolated at the forward."""
    if options is not None:
        whole = options.expiry.round()
        near = (
            (np.abs(options.expiry - whole) <= NEARLY_WHOLE_YEARS)
            & (whole > 0)
            & ~np.isin(whole, options.expiry)
        )
        options = replace(options, expiry=np.where(near, whole, options.expiry))
        options = options.where((options.expiry % 1 == 0) & (options.weight > 0))
    if options is None or not len(options):
        raise InputError(
            "market.equity_options needs a quote with a whole-year expiry, or set scenarios.equity_vol_pct."
        )
    expiries, vols = np.unique(options.expiry), []
    for expiry in expiries:
        smile = options.where(options.expiry == expiry)
        strikes = smile.strike_over_forward
        if strikes.min() > 1.05 or strikes.max() < 0.95:
            raise InputError(f"market.equity_options: no strike is near the forward at {expiry:g} years.")
        vols.append(np.interp(1.0, np.sort(strikes), smile.market_vol[np.argsort(strikes)]))
    return EquityOptions(expiries, np.ones(expiries.size), np.array(vols), np.ones(expiries.size))
