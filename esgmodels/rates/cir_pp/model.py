"""CIR++: r = x + phi(t), dx = k (theta - x) dt + sigma sqrt(x) dW, with phi fitted to the curve.

Swaptions and caplets are options on coupon bonds, priced by Jamshidian's decomposition and the non-central
chi-square law of x. Prices are tested against QuantLib and by Monte Carlo, also where Feller fails.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from esgmodels.arrays import Floats, Ints
from esgmodels.calibration.least_squares import Values
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.rate_quotes import RateSettings
from esgmodels.calibration.result import Calibration
from esgmodels.errors import InputError
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.notes import assumption
from esgmodels.numerics import solve_increasing
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.rates.cir_pp.factor import Factor
from esgmodels.rates.cir_pp.scheme import PriceOfRisk, driver_names, factor_paths, stepped_bonds
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise

_HIGHEST_FACTOR = 50.0
_DILUTION_NEAR_ZERO = 0.05  # of correlations: a step from near zero is far from linear in its draw


class CirPpSettings(RateSettings):
    steps_per_year: int = Field(default=4, ge=1, le=52)
    """Steps of the factor."""


@dataclass(frozen=True)
class CirPp(RateModel):
    name: ClassVar[str] = "cir_pp"
    Settings: ClassVar[type[RateSettings]] = CirPpSettings

    mean_reversion: float
    long_run_mean: float
    volatility: float
    initial_value: float
    steps_per_year: int = 4

    def __post_init__(self) -> None:
        for name, value in vars(self.factor).items():
            if not value >= 0:
                raise InputError(f"models.{self.name}: {name} cannot be {value}.")

    @property
    def correlation_tolerance(self) -> float:
        return _DILUTION_NEAR_ZERO if self.factor.touches_zero else 0.0

    @property
    def factor(self) -> Factor:
        return Factor(self.mean_reversion, self.long_run_mean, self.volatility, self.initial_value)

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            Parameter("mean_reversion", 0.03, 0.001, 1.0, domain=(0.0, 5.0)),
            Parameter("long_run_mean", 0.1, 0.001, 1.0, domain=(0.0, 2.0)),
            Parameter("volatility", 0.03, 0.001, 0.5, domain=(0.0, 1.0)),
            Parameter("initial_value", 0.05, 0.001, 0.2, domain=(0.0, 1.0)),
        )

    @classmethod
    def starts(cls, settings: Any) -> Sequence[Values]:
        return ({"mean_reversion": 0.05, "long_run_mean": 0.5, "volatility": 0.05, "initial_value": 0.01},)

    @classmethod
    def build(cls, values: Values, settings: Any) -> Self:
        return cls(**values, steps_per_year=settings.steps_per_year)

    @classmethod
    def calibrate(cls, settings: Any, market: Market) -> Calibration[Self]:
        result = super().calibrate(settings, market)
        if not result.model.factor.touches_zero:
            return result
        note = assumption(
            "feller",
            "The CIR factor fails the Feller condition, so it can touch zero, where rates stop falling. "
            "Prices remain exact, but near zero rates are less correlated with other drivers than was set.",
        )
        return replace(result, notes=(note,))

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        owner, _, years, amount, _ = swaptions.legs
        expiry = swaptions.expiry.astype(float)
        return self._bond_options(swaptions.curve, expiry, swaptions.side, owner, years.astype(float), amount)

    def cap_prices(self, caps: Caps) -> Floats:
        owner, fixing, accrual, _, _ = caps.caplets
        each, amount = np.arange(owner.size), 1 + accrual * caps.strike[owner]
        return caps.total(self._bond_options(caps.curve, fixing, caps.side[owner], each, accrual, amount))

    def _bond_options(
        self, curve: Curve, expiry: Floats, side: Floats, owner: Ints, term: Floats, amount: Floats
    ) -> Floats:
        """Puts (side +1) or calls at par on bonds that pay each `amount`, `term` years after the expiry."""
        factor, start = self.factor, expiry[owner]
        par, payments = curve.discount(expiry), amount * curve.discount(start + term)

        def total(by_payment: Floats) -> Floats:
            return np.bincount(owner, by_payment, expiry.size).astype(float)

        if not self.volatility:
            return np.maximum(side * (par - total(payments)), 0)
        at_zero = amount * np.exp(factor.log_fitted_bond_at_zero(curve, start, term))
        duration = factor.duration(term)

        def discount_to_par(x: Floats) -> tuple[Floats, Floats]:
            values = at_zero * np.exp(-duration * x[owner])
            return 1 - total(values), total(duration * values)

        boundary = solve_increasing(discount_to_par, factor.forward_mean(expiry, 0.0), 0.0, _HIGHEST_FACTOR)
        boundary = np.where(discount_to_par(np.zeros_like(expiry))[0] < 0, boundary, -1.0)
        call = total(payments * factor.probability_below(boundary[owner], start, term))
        call -= par * factor.probability_below(boundary, expiry, 0.0)
        return np.maximum(call + (side > 0) * (par - total(payments)), 0)

    def drivers(self) -> Sequence[Driver]:
        return tuple(Driver(name, self.steps_per_year) for name in driver_names(self.factor))

    def correlations(self) -> Pairs:
        return dict.fromkeys(combinations(driver_names(self.factor), 2), 0.0)

    def bond_loadings(self, curve: Curve, times: Floats, maturity: float) -> Loadings:
        """With x averaged under the bond's own measure.

        Covariances with other motions see the mean of sqrt(x), but the variance sees the mean of x. The
        difference goes to "rates_2", which is independent of them.
        """
        factor, term = self.factor, maturity - times
        size, root = self.volatility * factor.duration(term), factor.forward_mean_root(times, term)
        rest = np.sqrt(np.maximum(factor.forward_mean(times, term) - root**2, 0))
        return {"rates": size * root, "rates_2": size * rest}

    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> RatePaths:
        return self._diffuse(curve, noise, maturities, PriceOfRisk())[0]

    def _diffuse(
        self, curve: Curve, noise: Noise, maturities: int, price_of_risk: PriceOfRisk
    ) -> tuple[RatePaths, Floats]:
        """Paths deflated by the bank account alone, and the premium added to each draw of "rates"."""
        factor, t, m = self.factor, np.arange(noise.years + 1), np.arange(maturities + 1)
        if not self.volatility:
            bonds = np.tile(curve.forward_discounts(noise.years, maturities), (noise.paths, 1, 1))
            paths = RatePaths(np.tile(curve.discount(t), (noise.paths, 1)), bonds)
            return paths, np.zeros((noise.paths, noise.years, self.steps_per_year))
        increments = np.stack([noise.substeps(name) for name in driver_names(factor)], axis=-1)
        x, integral, premium = factor_paths(factor, increments * np.sqrt(self.steps_per_year), price_of_risk)
        log_level, duration = stepped_bonds(factor, self.steps_per_year, noise.years + maturities)
        # Minus the integral of phi: what the curve asks for beyond the factor's own bonds.
        shift = np.log(curve.discount(np.arange(duration.size))) - log_level + duration * self.initial_value
        exponent = x[:, :, None] * -duration[m]
        exponent += shift[t[:, None] + m] - shift[t, None] + log_level[m]
        return RatePaths(np.exp(shift[t] - integral), np.exp(exponent, out=exponent)), premium
