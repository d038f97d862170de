"""Heston on the deflator: for X = D S, dX / X = sqrt(v) dW and dv = kappa (theta - v) dt + sigma sqrt(v) dZ.

W and Z have the correlation rho. The five parameters are fitted to Black volatilities, with the rate model's
contribution, among those that leave the index a finite variance at every horizon: without it, no Monte Carlo
mean has a standard error. Tested by recovering known parameters, and by the whole validation.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values, minimise
from esgmodels.calibration.parameters import ModelSettings, Parameter
from esgmodels.calibration.result import Calibration
from esgmodels.equity.base import IndexModel, option_fit
from esgmodels.equity.heston.dependence import (
    INDEX_DRIVER,
    VARIANCE_DRIVER,
    Dynamics,
    regression,
    yearly_returns,
)
from esgmodels.equity.heston.paths import discounted_index
from esgmodels.equity.heston.pricing import Bond, expiry_bonds, option_prices
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black_deviation
from esgmodels.market.quotes import EquityOptions, Market
from esgmodels.notes import Note, assumption
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.correlation import Correlations, Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise
from esgmodels.variance.process import Variance

_STARTS = (
    {"mean_reversion": 0.3, "variance_volatility": 0.2, "correlation": -0.8},
    {"mean_reversion": 4.0, "variance_volatility": 0.8, "correlation": -0.4},
)
_PENALTY = 1e3  # volatility points for each unit of mean reversion that a finite variance lacks
_MARGIN = 0.01  # of mean reversion, so that the penalty stops the fit on the finite side
_LONGEST_HORIZON = 150


class HestonSettings(ModelSettings):
    steps_per_year: int = Field(default=12, ge=1, le=64)
    """Steps of the variance."""
    correlations_of: Literal["yearly_returns", "drivers"] = "yearly_returns"
    """What the correlations given for `equity` describe."""


@dataclass(frozen=True)
class Heston(IndexModel):
    name: ClassVar[str] = "heston"
    Settings: ClassVar[type[ModelSettings]] = HestonSettings
    needs_risk_neutral: ClassVar[bool] = True
    formula_tolerance: ClassVar[float] = 0.01  # monthly steps, and the first-order term for correlated rates

    initial_variance: float
    mean_reversion: float
    long_run_variance: float
    variance_volatility: float
    correlation: float
    steps_per_year: int = 12
    correlations_of: str = "yearly_returns"
    index: str = INDEX_DRIVER

    def __post_init__(self) -> None:
        sizes = (self.initial_variance, self.long_run_variance, self.variance_volatility)
        if not (all(size >= 0 for size in sizes) and self.mean_reversion > 0 and abs(self.correlation) < 1):
            raise InputError(
                "models.heston: variances and their volatility must be zero or more, mean_reversion above "
                "zero, and correlation strictly between -1 and 1."
            )
        if 2 * self.correlation * self.variance_volatility >= self.steps_per_year:
            raise InputError(
                "models.heston.steps_per_year must exceed 2 x correlation x variance_volatility, or a step "
                "of the index may have no mean."
            )

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            Parameter("initial_variance", 0.04, 1e-4, 1.0, domain=(0.0, 2.0)),
            Parameter("mean_reversion", 1.5, 0.1, 10.0, domain=(1e-3, 20.0)),
            Parameter("long_run_variance", 0.04, 1e-3, 0.25, domain=(0.0, 1.0)),
            Parameter("variance_volatility", 0.4, 0.01, 1.5, domain=(0.0, 3.0)),
            Parameter("correlation", -0.6, -0.95, 0.5, domain=(-0.999, 0.999)),
        )

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        return set() if cls.all_fixed(settings) else {"equity_options"}

    @classmethod
    def _build(cls, values: Values, settings: Any) -> Self:
        return cls(**{**values, **settings.model_dump(include={"steps_per_year", "correlations_of"})})

    @classmethod
    def calibrate(cls, settings: Any, market: Market, rates: RateModel, given: Pairs) -> Calibration[Self]:
        if not rates.risk_neutral:
            raise InputError(f"scenarios.equity: heston needs a risk-neutral rate model, not {rates.name}.")
        if any(VARIANCE_DRIVER in pair for pair in given):
            raise InputError(
                f"scenarios.correlations: remove those with {VARIANCE_DRIVER}. Heston's variance is tied to "
                "the index alone, by the parameter correlation of models.heston."
            )
        parameters = cls.parameters(settings)

        if cls.all_fixed(settings):
            solution = minimise(lambda _: np.zeros(0), parameters)
            model = cls._build(solution.values, settings)
            return Calibration(
                model,
                solution.estimates,
                notes=(*model._moment_notes(), *model._correlation_notes(rates, given)),
            )

        options = _usable(market.equity_options, sum(not parameter.fixed for parameter in parameters))
        bonds = expiry_bonds(options, rates, market.curve, given)
        points = 100 * np.sqrt(options.weight / options.weight.mean())
        can_avoid_explosion = not {"mean_reversion", "variance_volatility", "correlation"} <= {
            *settings.fixed
        }

        def residuals(values: Values) -> Floats:
            trial = cls._build(values, settings)
            penalty = _PENALTY * max(trial._missing_reversion + _MARGIN, 0) * can_avoid_explosion
            return np.append(points * (trial._black_vols(options, bonds) - options.market_vol), penalty)

        solution = minimise(residuals, parameters, _STARTS, tolerance=1e-8)
        model = cls._build(solution.values, settings)
        notes = [
            assumption(
                "volatility_extrapolated",
                f"Heston's volatility tends to {math.sqrt(model.long_run_variance):.1%}. Beyond the last "
                f"option, at {options.expiry.max():g} years, that is an extrapolation.",
            ),
            *model._moment_notes(),
            *model._correlation_notes(rates, given),
        ]
        if can_avoid_explosion and -_MARGIN < model._missing_reversion <= 0:
            text = "Heston's fit is held back so that the index has a finite variance at every horizon."
            notes.append(assumption("fit_held_back", text))
        fit = option_fit(options, model._black_vols(options, bonds))
        return Calibration(model, solution.estimates, (fit,), solution.start_errors, tuple(notes))

    @property
    def _dynamics(self) -> Dynamics:
        variance = Variance(
            self.initial_variance, self.mean_reversion, self.long_run_variance, self.variance_volatility
        )
        return Dynamics(variance, self.correlation, self.correlations_of == "yearly_returns")

    @property
    def _missing_reversion(self) -> float:
        """E[X^2] is finite at every horizon if kappa is at least sigma (2 rho + sqrt(2))."""
        return self.variance_volatility * (2 * self.correlation + math.sqrt(2)) - self.mean_reversion

    def _moment_notes(self) -> tuple[Note, ...]:
        if self._missing_reversion <= 0:
            return ()
        # The time at which the Riccati equation of E[X^2], B' = 1 - decay B + sigma^2 B^2 / 2, blows up.
        decay = self.mean_reversion - 2 * self.correlation * self.variance_volatility
        speed = np.sqrt(complex(decay**2 - 2 * self.variance_volatility**2))
        horizon = abs(np.log((decay - speed) / (decay + speed)).real / speed)
        if speed.imag:
            horizon = 2 * math.atan2(speed.imag, -decay) / speed.imag
        text = (
            f"With these Heston parameters the equity index has an infinite variance from {horizon:.1f} "
            "years on, so standard errors and martingale tests are unreliable there. Raise mean_reversion, "
            "or lower variance_volatility or correlation, in models.heston."
        )
        return (assumption("heavy_tails", text),)

    def _correlation_notes(self, rates: RateModel, given: Pairs) -> tuple[Note, ...]:
        """Refuses correlations that the returns cannot realise, and says so if they are not asked to."""
        pairs = {**given, **rates.correlations(), **self.correlations()}
        correlations = Correlations.complete(sorted({name for pair in pairs for name in pair}), pairs)
        returns = yearly_returns(self._dynamics, _LONGEST_HORIZON)
        _, explained = regression(correlations, returns.tightening)
        if self._dynamics.tightened or not explained or not returns.deviation.all():
            return ()
        share = returns.covariance / returns.deviation
        text = (
            f"Heston's yearly returns show {share[0]:.0%} of the correlations given for equity at first, and "
            f"{share[-1]:.0%} in the long run."
        )
        return (assumption("correlation_diluted", text),)

    def black_vols(self, options: EquityOptions, rates: RateModel, curve: Curve, given: Pairs) -> Floats:
        return self._black_vols(options, expiry_bonds(options, rates, curve, given))

    def _black_vols(self, options: EquityOptions, bonds: list[Bond]) -> Floats:
        prices = option_prices(self._dynamics, options, bonds)
        return black_deviation(prices, 1.0, options.strike_over_forward, options.side) / np.sqrt(
            options.expiry
        )

    def drivers(self) -> Sequence[Driver]:
        return (Driver(INDEX_DRIVER), Driver(VARIANCE_DRIVER, self.steps_per_year))

    def correlations(self) -> Pairs:
        return {(INDEX_DRIVER, VARIANCE_DRIVER): self.correlation}

    def loadings(self, times: Floats) -> Loadings:
        """Those of a Gaussian with the variance of each year's log return, and its ties to other drivers."""
        year = times.astype(int)
        returns = yearly_returns(self._dynamics, int(year.max()) + 1)
        tied = returns.covariance * returns.tightening
        # The rest goes on the part of the variance's motion that is independent of every other driver.
        rest = np.sqrt(np.maximum(returns.deviation**2 - tied**2, 0) / (1 - self.correlation**2))
        return {INDEX_DRIVER: (tied - self.correlation * rest)[year], VARIANCE_DRIVER: rest[year]}

    def simulate(self, noise: Noise) -> Floats:
        return discounted_index(self._dynamics, noise)


def _usable(options: EquityOptions | None, free_parameters: int) -> EquityOptions:
    if options is not None:
        options = options.where(options.weight > 0)
    if options is None or len(options) < free_parameters:
        raise InputError(
            f"market.equity_options needs at least {free_parameters} quotes with a weight above zero to fit "
            "Heston. Or set parameters in models.heston.fixed."
        )
    return options
