"""The shifted LIBOR market model, on yearly forwards, under the spot measure.

    dF_j / (F_j + shift_j) = lambda_j . (dW + sum of lambda_i (F_i + shift_i) / (1 + F_i) dt)

where the sum is over the forwards up to j that are not yet fixed, and lambda_j is the forward's volatility
times its weights on the factors (Brace, Gatarek and Musiela). A swap rate is taken as shifted lognormal, with
frozen weights, which is exact for a caplet. The formula is tested against the model's own scenarios.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Calibration, QuoteFit
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.market.formulas import black
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.notes import Note, assumption
from esgmodels.rates.base import RateModel
from esgmodels.rates.lmm import settings as keys
from esgmodels.rates.lmm.correlation import driver_names
from esgmodels.rates.lmm.scheme import LmmPaths, evolve
from esgmodels.rates.lmm.swaps import frozen_swaps
from esgmodels.rates.lmm.volatility import Shift, Volatility, whole_years_left
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise

_NEARLY_ONE_FACTOR = 0.98


@dataclass(frozen=True, eq=False)
class Lmm(RateModel):
    name: ClassVar[str] = "lmm"
    Settings: ClassVar[type[keys.LmmSettings]] = keys.LmmSettings
    formula_tolerance: ClassVar[float] = 0.03  # reached by the 30-year option on the 30-year swap
    correlation_tolerance: ClassVar[float] = 0.002

    volatility: Volatility
    shift: Shift
    factor_weights: Floats  # (whole years left to the fixing, factor); the last row holds from there on
    steps_per_year: int = 4

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            *keys.volatility_parameters(settings),
            *keys.correlation_parameters(settings),
            *keys.shift_parameters(settings),
        )

    @classmethod
    def starts(cls, settings: Any) -> Sequence[Values]:
        return keys.further_starts(settings)

    @classmethod
    def fits_smile(cls, settings: Any) -> bool:
        return any(p.name in ("shift", "long_shift") and not p.fixed for p in cls.parameters(settings))

    @classmethod
    def build(cls, values: Values, settings: Any) -> Self:
        return cls(
            keys.volatility_from(values),
            keys.shift_from(values),
            keys.factor_weights_from(values, settings),
            settings.steps_per_year,
        )

    @classmethod
    def calibrate(cls, settings: Any, market: Market) -> Calibration[Self]:
        calibration = super().calibrate(settings, market)
        calibration.model.forwards_and_shifts(market.curve, market.curve.spot_rates.size)
        return replace(calibration, notes=tuple(cls._notes(settings, calibration)))

    @classmethod
    def _notes(cls, settings: Any, calibration: Calibration[Self]) -> Iterator[Note]:
        held = [e for e in calibration.estimates if e.fixed and e.name not in settings.fixed]
        if held:
            values = ", ".join(f"{e.name} = {e.value:g}" for e in held)
            text = f"The LMM holds these at their defaults, without fitting them: {values}."
            yield assumption("parameters_held", text)
        if cls.fits_smile(settings) and not any(map(_has_smile, calibration.fits)):
            text = "The LMM's shift is fitted without a smile, so the quotes say little about it."
            yield assumption("no_smile", text)
        weights = calibration.model.factor_weights
        fitted = {e.name for e in calibration.estimates if not e.fixed}
        lead = fitted & {"correlation_decay", "long_correlation"}
        if lead and (share := np.mean(weights[:, 0] ** 2)) > _NEARLY_ONE_FACTOR:
            yield (
                assumption(
                    "one_factor",
                    f"The quotes are fitted best by forwards that move together, so the LMM's first factor "
                    f"carries {share:.1%} of their variance. To make the curve twist more, set "
                    f"models.lmm.fixed.{lead.pop()}.",
                )
            )

    @property
    def factor_names(self) -> list[str]:
        return driver_names("rates", self.factor_weights.shape[1])

    def rank_reduction(self, values: Values, settings: Any) -> tuple[Floats, Floats] | None:
        weights = self.factor_weights
        return (
            (keys.correlations_from(values, settings), weights @ weights.T) if settings.factors > 1 else None
        )

    def drivers(self) -> Sequence[Driver]:
        return [Driver(name, self.steps_per_year) for name in self.factor_names]

    def correlations(self) -> Pairs:
        return dict.fromkeys(combinations(self.factor_names, 2), 0.0)

    def forwards_and_shifts(self, curve: Curve, count: int) -> tuple[Floats, Floats]:
        """Today's first `count` forwards, and their shifts. The first is fixed, so needs no shift."""
        start = np.arange(count)
        forwards, shifts = curve.forward(start, start + 1), self.shift.table(count)
        if np.any(forwards[1:] + shifts[1:] <= 0):
            j = 1 + np.argmin(forwards[1:] + shifts[1:])
            raise InputError(
                f"models.{self.name}: the forward rate from year {j} to {j + 1} is {forwards[j]:.3%}, at or "
                f"below minus its shift of {shifts[j]:.3%}. The shift must clear every forward, on the "
                f"shocked curves too: raise models.{self.name}.fixed.shift, or its lower bound."
            )
        return forwards, shifts

    def loadings(self, years: int, count: int) -> Floats:
        """lambda, the volatility of ln(F + shift) on each factor, shaped (year, forward, factor)."""
        row = np.clip(whole_years_left(years, count), 0, len(self.factor_weights) - 1)
        return self.volatility.table(years, count)[:, :, None] * self.factor_weights[row]

    def mean_loadings(self, years: int, count: int) -> Floats:
        """The same on average, where the volatility is itself random."""
        return self.loadings(years, count)

    def level_correlations(self) -> dict[str, float]:
        """Of each of its motions with the first factor."""
        return {
            driver.name: self.correlations().get(("rates", driver.name), 1.0) for driver in self.drivers()
        }

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        swaps = frozen_swaps(swaptions)
        years, count = swaps.expiry.max(initial=0), swaps.weights.shape[1]
        forwards, shifts = self.forwards_and_shifts(swaptions.curve, count)
        loadings = swaps.normal_loadings(forwards + shifts, self.loadings(years, count))
        normal_deviation = np.sqrt(np.sum(loadings**2, axis=(1, 2)))[swaps.of_option]
        shift = (swaps.weights @ shifts)[swaps.of_option]
        rate, strike = swaptions.forward + shift, swaptions.strike + shift
        return swaptions.annuity * black(rate, strike, normal_deviation / rate, swaptions.side)

    def bond_loadings(self, curve: Curve, times: Floats, maturity: float) -> Loadings:
        count = int(np.ceil(maturity))
        forwards, shifts = self.forwards_and_shifts(curve, count)
        covered = np.minimum(maturity - np.arange(count), 1)  # the bond may end within its last year
        by_year = (covered * (forwards + shifts) / (1 + forwards)) @ self.loadings(count + 1, count)
        return {name: by_year[times.astype(int), k] for k, name in enumerate(self.factor_names)}

    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> LmmPaths:
        count = noise.years + maturities
        increments = np.stack([noise.substeps(name) for name in self.factor_names])
        forwards, shifts = self.forwards_and_shifts(curve, count)
        return evolve(forwards, shifts, self.loadings(noise.years, count), increments, maturities)


def _has_smile(fit: QuoteFit) -> bool:
    """Whether some option is quoted at more than one strike."""
    return len(set(zip(fit.expiry, fit.tenor, strict=True))) < fit.expiry.size
