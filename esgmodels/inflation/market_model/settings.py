"""The keys of `[models.market_model]`: options, parameters, and the pieces that their values make."""

from functools import lru_cache

import numpy as np
from pydantic import Field, field_validator

from esgmodels.arrays import Floats
from esgmodels.calibration.inflation_quotes import InflationSettings
from esgmodels.calibration.least_squares import Values
from esgmodels.calibration.parameters import Parameter
from esgmodels.inflation.market_model.volatility import Form, IndexVolatility
from esgmodels.rates.lmm.correlation import SIZE, exponential, factor_weights

NOMINAL = "nominal_index_correlation"


class MarketModelSettings(InflationSettings):
    factors: int = Field(2, ge=1, le=SIZE)
    """Of the forward indices."""
    volatility_form: Form = "by_time_left"
    """When an index earns its variance."""
    pillars_years: list[int] = [1, 2, 3, 5, 7, 10, 12, 15, 20, 30]
    """The maturities that have a volatility parameter."""
    history_years: float | None = Field(default=None, gt=0)
    """The last years of `market.history.inflation_swaps` that are used. By default, all."""

    @field_validator("pillars_years")
    @classmethod
    def _rising(cls, pillars: list[int]) -> list[int]:
        if not pillars or pillars != sorted(set(pillars)) or not 1 <= pillars[0] <= pillars[-1] <= 150:
            raise ValueError("give one year or more, from 1 to 150, in rising order")
        return pillars


def volatility_name(pillar: int) -> str:
    return f"volatility_{pillar}y"


def volatility_parameters(settings: MarketModelSettings) -> list[Parameter]:
    return [
        Parameter(volatility_name(pillar), 0.01 * pillar**0.5, 1e-5, 0.3, domain=(0.0, 0.5))
        for pillar in settings.pillars_years
    ]


def correlation_parameters(settings: MarketModelSettings) -> list[Parameter]:
    """Options do not identify them. These values hold only if neither the user nor history gives any."""
    between_indices = [
        Parameter("long_correlation", 0.9, 0.0, 1.0, fixed=True, domain=(0.0, 1.0)),
        Parameter("correlation_decay", 0.1, 0.0, 5.0, fixed=True, domain=(0.0, 5.0)),
    ]
    with_rates = Parameter(NOMINAL, 0.0, -0.99, 0.99, fixed=True, domain=(-0.99, 0.99))
    return [*between_indices, with_rates] if settings.factors > 1 else [with_rates]


def volatility_from(values: Values, settings: MarketModelSettings) -> IndexVolatility:
    vols = tuple(values[volatility_name(pillar)] for pillar in settings.pillars_years)
    return IndexVolatility(tuple(settings.pillars_years), vols, settings.volatility_form)


def factor_weights_from(values: Values, settings: MarketModelSettings) -> Floats:
    if settings.factors == 1:
        return np.ones((1, 1))
    return _factor_weights(values["correlation_decay"], values["long_correlation"], settings.factors)


@lru_cache(maxsize=8)
def _factor_weights(decay: float, floor: float, factors: int) -> Floats:
    weights = factor_weights(exponential(decay, floor), factors)
    weights.flags.writeable = False
    return weights
