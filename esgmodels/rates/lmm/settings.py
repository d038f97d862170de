"""The keys of `[models.lmm]`: options, parameters, and the pieces that their values make."""

from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic import Field

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.rate_quotes import RateSettings
from esgmodels.rates.lmm import correlation
from esgmodels.rates.lmm.volatility import Shift, Volatility

DEFAULT_SHIFT = 0.1
_TYPICAL_RATE = 0.025


class LmmSettings(RateSettings):
    factors: int = Field(2, ge=1, le=correlation.SIZE)
    """Of the forward rates."""
    correlation_form: Literal["exponential", "schoenmakers_coffey"] = "exponential"
    """Of the matrix between forward rates."""
    rank_reduction: correlation.Reduction = "principal_components"
    """`"hypersphere"` finds the nearest matrix of that rank with a unit diagonal. It is slow beyond about ten
    factors."""
    shift_form: Literal["flat", "parametric"] = "flat"
    """Whether the shift changes with the maturity."""
    fit_shift: bool = False
    """Whether the shift is fitted. A start or bounds for it do the same."""
    steps_per_year: int = Field(4, ge=1, le=52)
    """Steps of the forward rates."""


def volatility_parameters(settings: LmmSettings) -> list[Parameter]:
    unit = _typical_volatility(settings)
    # Caps give one number a maturity, which cannot tell the passing of time from the time left.
    held = settings.instruments == "caps"
    return [
        Parameter("short_volatility", unit, 0.0, 1.0, domain=(0.0, 2.0)),
        Parameter("long_volatility", 0.7 * unit, 0.0, 1.0, domain=(0.0, 2.0)),
        Parameter("volatility_hump", 0.05 * unit, 0.0, 1.0, domain=(0.0, 2.0)),
        Parameter("volatility_decay", 0.1, 0.01, 2.0, domain=(0.0, 10.0)),
        Parameter("modulation_level", 1.0 if held else 0.9, 0.2, 3.0, held, (0.0, 10.0)),
        Parameter("modulation_decay", 0.2, 0.01, 2.0, held, (0.0, 10.0)),
    ]


def correlation_parameters(settings: LmmSettings) -> list[Parameter]:
    held = settings.instruments == "caps"  # a cap's price does not depend on them
    if settings.factors == 1:
        return []
    if settings.correlation_form == "exponential":
        return [Parameter("correlation_decay", 0.02, 0.001, 0.2, held, (0.0, 1.0))]
    return [
        Parameter("long_correlation", 0.45, 0.01, 0.96, held, (1e-6, 1.0)),
        Parameter("correlation_steepness", 0.5, 0.0, 1.0, held, (0.0, 1.0)),
    ]


def shift_parameters(settings: LmmSettings) -> list[Parameter]:
    held = not settings.fit_shift
    parameters = [
        Parameter("shift", DEFAULT_SHIFT, 0.02, 1.0, held, (0.0, 1.0)),
        Parameter("long_shift", DEFAULT_SHIFT, 0.02, 1.0, held, (0.0, 1.0)),
        Parameter("shift_decay", 0.1, 0.01, 1.0, held, (0.0, 10.0)),
    ]
    return parameters if settings.shift_form == "parametric" else parameters[:1]


def further_starts(settings: LmmSettings) -> list[Values]:
    """A sharp hump that grows with time, and a high short end that fades."""
    unit = _typical_volatility(settings)
    return [
        {
            "short_volatility": 0.4 * unit,
            "volatility_hump": 0.4 * unit,
            "volatility_decay": 0.4,
            "modulation_level": 1.3,
        },
        {
            "short_volatility": 1.6 * unit,
            "volatility_decay": 0.05,
            "modulation_level": 0.5,
            "modulation_decay": 0.6,
        },
    ]


def volatility_from(values: Values) -> Volatility:
    return Volatility(
        values["short_volatility"],
        values["long_volatility"],
        values["volatility_hump"],
        values["volatility_decay"],
        values["modulation_level"],
        values["modulation_decay"],
    )


def shift_from(values: Values) -> Shift:
    return Shift(values["shift"], values.get("long_shift", values["shift"]), values.get("shift_decay", 0.0))


def factor_weights_from(values: Values, settings: LmmSettings) -> Floats:
    if settings.factors == 1:
        return np.ones((1, 1))
    shape = _shape(values, settings)
    return _factor_weights(settings.correlation_form, shape, settings.factors, settings.rank_reduction)


def correlations_from(values: Values, settings: LmmSettings) -> Floats:
    return _matrix(settings.correlation_form, _shape(values, settings))


def _shape(values: Values, settings: LmmSettings) -> tuple[float, ...]:
    return tuple(values[parameter.name] for parameter in correlation_parameters(settings))


def _matrix(form: str, shape: tuple[float, ...]) -> Floats:
    return (
        correlation.exponential(*shape) if form == "exponential" else correlation.schoenmakers_coffey(*shape)
    )


@lru_cache(maxsize=8)  # most of a fit's trials leave the correlation as it was
def _factor_weights(
    form: str, shape: tuple[float, ...], factors: int, reduction: correlation.Reduction
) -> Floats:
    weights = correlation.factor_weights(_matrix(form, shape), factors, reduction)
    weights.flags.writeable = False
    return weights


def _typical_volatility(settings: LmmSettings) -> float:
    """The volatility of a shifted rate that moves by 70 basis points a year."""
    shift = settings.fixed.get("shift", settings.start.get("shift", DEFAULT_SHIFT))
    return 0.007 / (_TYPICAL_RATE + max(shift, 0.0))
