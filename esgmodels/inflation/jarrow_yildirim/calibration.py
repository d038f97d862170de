"""Fitting Jarrow-Yildirim to inflation caps and floors: after the nominal model, or together with it."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Literal, Protocol, TypeVar

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration import inflation_quotes, rate_quotes
from esgmodels.calibration.least_squares import Solution, Values
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Calibration
from esgmodels.errors import InputError
from esgmodels.inflation.jarrow_yildirim.correlations import PAIRS, Constraints
from esgmodels.market.curve import Curve
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import Market
from esgmodels.notes import Note, assumption
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.correlation import Pairs


class Priced(Protocol):
    def option_prices(self, rates: HullWhite, options: InflationCaps) -> Floats: ...
    def breakeven_correlation(self, rates: HullWhite, curve: Curve, maturity: float) -> float: ...


M = TypeVar("M", bound=Priced)

# Breakevens are as volatile when real rates move less than nominal ones as when they move more, so the error
# can have a minimum on either side.
STARTS: tuple[Values, ...] = (
    {"real_mean_reversion": 0.02, "real_volatility": 0.004, "nominal_real_correlation": 0.8},
    {"real_mean_reversion": 0.05, "real_volatility": 0.015, "nominal_real_correlation": 0.9},
    {"real_mean_reversion": 0.05, "real_volatility": 0.006, "nominal_real_correlation": 0.2},
)


class Settings(inflation_quotes.InflationSettings):
    calibration: Literal["two_stage", "joint"] = "two_stage"
    """With `"joint"`, the fit moves Hull-White's free parameters too."""


def calibrate(
    kind: Callable[..., M],
    defaults: Sequence[Parameter],
    settings: Settings,
    market: Market,
    rates: HullWhite,
    rate_settings: rate_quotes.RateSettings,
    given: Pairs,
) -> Calibration[M]:
    constraints = Constraints.of(defaults, settings, given)
    parameters = constraints.parameters
    if all(parameter.fixed for parameter in parameters):
        solution = constraints.minimise(lambda _: np.zeros(0))
        return Calibration(kind(**solution.values), solution.estimates, notes=_assumed(constraints, solution))

    quotes, notes = inflation_quotes.select_quotes(market, settings)
    _check_enough(quotes, parameters)
    errors = inflation_quotes.residual_function(quotes, settings)

    def residuals(values: Values, nominal: HullWhite) -> Floats:
        return errors(kind(**{p.name: values[p.name] for p in parameters}).option_prices(nominal, quotes))

    solution = constraints.minimise(lambda values: residuals(values, rates), STARTS)
    revised = None
    if settings.calibration == "joint" and HullWhite.all_fixed(rate_settings):
        text = "Hull-White's parameters are all fixed, so the joint calibration is the two-stage one."
        notes += (assumption("unused_setting", text),)
    elif settings.calibration == "joint":
        solution, revised = _fit_jointly(residuals, constraints, solution, rates, rate_settings, market)
        rates = revised.model

    model = kind(**solution.values)
    fits = inflation_quotes.quote_fits(quotes, model.option_prices(rates, quotes))
    notes += (
        *_assumed(constraints, solution),
        _comovement(model.breakeven_correlation(rates, market.curve, 10)),
    )
    return Calibration(model, solution.estimates, fits, solution.start_errors, notes, revised)


def _fit_jointly(
    inflation_residuals: Callable[[Values, HullWhite], Floats],
    constraints: Constraints,
    two_stage: Solution,
    rates: HullWhite,
    rate_settings: rate_quotes.RateSettings,
    market: Market,
) -> tuple[Solution, Calibration[HullWhite]]:
    """Move both models from the two-stage fit, with the errors of all their quotes in one sum."""
    quotes = rate_quotes.select_quotes(market, rate_settings, smile_by_default=False)
    errors = rate_quotes.residual_function(quotes, rate_settings)

    def nominal(values: Values) -> HullWhite:
        return HullWhite(values["mean_reversion"], values["volatility"])

    def residuals(values: Values) -> Floats:
        model = nominal(values)
        return np.concatenate([inflation_residuals(values, model), errors(model.prices(quotes))])

    start = two_stage.values | asdict(rates)
    both = (*constraints.parameters, *HullWhite.parameters(rate_settings))
    started = tuple(replace(p, start=start[p.name]) for p in both)
    joint = replace(constraints, parameters=started).minimise(residuals)
    model, own = nominal(joint.values), len(constraints.parameters)
    fit = rate_quotes.quote_fit(quotes, model.prices(quotes))
    note = assumption(
        "joint_fit", "Hull-White is fitted together with Jarrow-Yildirim, so inflation options have moved it."
    )
    revised = Calibration(model, joint.estimates[own:], (fit,), joint.start_errors, (note,))
    return replace(joint, estimates=joint.estimates[:own]), revised


def _check_enough(quotes: InflationCaps, parameters: Sequence[Parameter]) -> None:
    """The model has no smile, so further strikes of one maturity say nothing more of its parameters."""
    free = [parameter.name for parameter in parameters if not parameter.fixed]
    count = len(set(zip(quotes.year_on_year, quotes.maturity, strict=True)))
    if count < len(free):
        raise InputError(
            f"market.inflation_options: fitting {', '.join(free)} takes {len(free)} maturities, and the "
            f"quotes have {count}. Add quotes, or set some of these in models.jarrow_yildirim.fixed."
        )


def _assumed(constraints: Constraints, solution: Solution) -> tuple[Note, ...]:
    return tuple(
        assumption(
            "correlation_assumed",
            f"{name} is taken as {solution.values[name]:.2f}, since options do not identify it. "
            f"scenarios.correlations.{'_'.join(PAIRS[name])} sets it.",
        )
        for name in constraints.assumed
    )


def _comovement(correlation: float) -> Note:
    text = f"The fit correlates moves of the ten-year breakeven and nominal rates at {correlation:+.2f}."
    if correlation < 0:
        text += (
            " For a positive figure, at some cost in fit, set models.jarrow_yildirim.fixed."
            "real_volatility below Hull-White's volatility."
        )
    return assumption("breakeven_correlation", text)
