"""Fitting the market model: its correlations first, then each pillar's volatility to caps and floors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol, Self, TypeVar

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.inflation_quotes import quote_fits, residual_function, select_quotes
from esgmodels.calibration.least_squares import Values, minimise
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Calibration, Estimate, QuoteFit
from esgmodels.inflation.market_model import correlations
from esgmodels.inflation.market_model.settings import (
    MarketModelSettings,
    factor_weights_from,
    volatility_name,
)
from esgmodels.inflation.market_model.stripping import first_volatilities
from esgmodels.inflation.market_model.volatility import IndexVolatility, attainable
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import Market
from esgmodels.notes import Note, assumption
from esgmodels.rates.lmm import Lmm
from esgmodels.scenarios.correlation import Pairs


class Priced(Protocol):
    @classmethod
    def parameters(cls, settings: MarketModelSettings) -> tuple[Parameter, ...]: ...
    @classmethod
    def build(cls, values: Values, settings: MarketModelSettings, rates: Lmm) -> Self: ...
    def option_prices(self, rates: Lmm, options: InflationCaps) -> Floats: ...


M = TypeVar("M", bound=Priced)

_NOTABLE_MISS = 5e-4  # of volatility

Pillars = dict[int, Parameter]  # by year


def calibrate(
    kind: type[M], settings: MarketModelSettings, market: Market, rates: Lmm, given: Pairs
) -> Calibration[M]:
    parameters, count = kind.parameters(settings), len(settings.pillars_years)
    pillars = dict(zip(settings.pillars_years, parameters[:count], strict=True))
    chosen, notes = correlations.choose(parameters[count:], settings, market, given, rates.factor_names)
    held = tuple(Estimate(name, value, fixed=True) for name, value in chosen.items())
    if all(parameter.fixed for parameter in pillars.values()):
        solution = minimise(lambda _: np.zeros(0), parameters[:count])
        model = kind.build(solution.values | chosen, settings, rates)
        return Calibration(model, solution.estimates + held, notes=tuple(notes))

    quotes, quote_notes = select_quotes(market, settings)
    known = _started(_identified(pillars, quotes), quotes, factor_weights_from(chosen, settings), settings)
    errors = residual_function(quotes, settings)

    def residuals(values: Values) -> Floats:
        trial = kind.build(_every_pillar(values, list(known), settings) | chosen, settings, rates)
        return errors(trial.option_prices(rates, quotes))

    solution = minimise(residuals, list(known.values()))
    # The user's fixed values are restored, so that one which the fit had to raise is refused, not changed.
    values = _every_pillar(solution.values, list(known), settings) | settings.fixed | chosen
    model = kind.build(values, settings, rates)
    at_bound = {estimate.name for estimate in solution.estimates if estimate.at_bound}
    estimates = tuple(Estimate(p.name, values[p.name], p.name in at_bound, p.fixed) for p in pillars.values())
    fits = quote_fits(quotes, model.option_prices(rates, quotes))
    notes += [*quote_notes, *_notes([p.name for year, p in pillars.items() if year not in known], fits)]
    return Calibration(model, estimates + held, fits, solution.start_errors, tuple(notes))


def _identified(pillars: Pillars, quotes: InflationCaps) -> Pillars:
    """The pillars that are fixed, or are the nearest to some quote."""
    years = np.array(list(pillars))
    nearest = years[np.argmin(np.abs(np.log(quotes.maturity[:, None] / years)), axis=1)]
    return {year: parameter for year, parameter in pillars.items() if parameter.fixed or year in nearest}


def _started(
    pillars: Pillars, quotes: InflationCaps, weights: Floats, settings: MarketModelSettings
) -> Pillars:
    """Start from the stripped volatilities, except where the user has a say."""
    stripped = first_volatilities(quotes, np.array(list(pillars)), weights, settings.volatility_form)
    return {
        year: p
        if p.fixed or p.name in settings.start
        else replace(p, start=float(np.clip(vol, p.low, p.high)))
        for (year, p), vol in zip(pillars.items(), stripped, strict=True)
    }


def _every_pillar(values: Values, known: Sequence[int], settings: MarketModelSettings) -> dict[str, float]:
    """The known pillars' volatilities, and the others' from the spline through them."""
    years, form = tuple(known), settings.volatility_form
    vols = attainable(years, tuple(values[volatility_name(year)] for year in years), form)
    filled = IndexVolatility(years, tuple(vols), form).at(np.array(settings.pillars_years))
    return {
        volatility_name(year): float(vol) for year, vol in zip(settings.pillars_years, filled, strict=True)
    }


def _notes(unquoted: Sequence[str], fits: Sequence[QuoteFit]) -> Iterator[Note]:
    if unquoted:
        text = f"No inflation option is near these pillars, so they follow the others: {', '.join(unquoted)}."
        yield assumption("unquoted_pillars", text)
    miss = max(np.abs(fit.model_vol - fit.market_vol).max() for fit in fits)
    if miss > _NOTABLE_MISS:
        yield (
            assumption(
                "option_missed",
                f"The market model misses an inflation option by {1e4 * miss:.0f} bp of volatility. It has "
                f"no smile, and one volatility for each of pillars_years. Year-on-year volatilities that "
                f"fall with "
                'maturity need models.market_model.volatility_form = "by_maturity".',
            )
        )
