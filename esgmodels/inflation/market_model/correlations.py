"""Where each of the market model's correlations comes from: the user, else past swap curves, else the
past index, else a default.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product

from esgmodels.arrays import Floats
from esgmodels.calibration.parameters import Parameter
from esgmodels.errors import InputError
from esgmodels.inflation.market_model import history as past
from esgmodels.inflation.market_model import swap_history
from esgmodels.inflation.market_model.settings import NOMINAL, MarketModelSettings, factor_weights_from
from esgmodels.market.quotes import History, Market
from esgmodels.notes import Note, assumption
from esgmodels.rates.lmm.correlation import driver_names
from esgmodels.scenarios.correlation import Pairs, lookup

_KEY = "models.market_model"

Chosen = tuple[dict[str, float], list[Note]]


def choose(
    parameters: Sequence[Parameter],
    settings: MarketModelSettings,
    market: Market,
    given: Pairs,
    rate_drivers: Sequence[str],
) -> Chosen:
    for parameter in parameters:
        if not parameter.fixed:
            raise InputError(
                f"{_KEY}: {parameter.name} takes no start or bounds, since options do not identify it. "
                f"Set {_KEY}.fixed.{parameter.name}, or give market.history.inflation."
            )
    _refuse_other_pairs(given, rate_drivers, driver_names("inflation", settings.factors))
    *between, nominal = parameters
    curves = market.swap_history
    moves = swap_history.moves_of(curves, settings.history_years) if curves else None
    first, first_notes = _between_indices(between, settings, market.history, moves)
    estimate = partial(_rho_from_history, market.history, moves, factor_weights_from(first, settings))
    second, second_notes = _with_rates(nominal, settings, estimate, lookup(given, "rates", "inflation"))
    return first | second, first_notes + second_notes


def _between_indices(
    parameters: Sequence[Parameter],
    settings: MarketModelSettings,
    history: Mapping[str, History],
    moves: swap_history.Moves | None,
) -> Chosen:
    values = {parameter.name: parameter.start for parameter in parameters}
    unset = [name for name in values if name not in settings.fixed]
    if not unset:
        return values, []
    free = [replace(p, fixed=p.name not in unset) for p in parameters]
    if moves:
        values, source = swap_history.fit_exponential(moves, free), f"are fitted to {moves.span}"
    elif "inflation" not in history:
        source = "are defaults, since there is no market.history.inflation or inflation_swaps"
    else:
        adjusted = past.seasonally_adjusted(history["inflation"])
        inferred = past.forward_index_correlations(*past.persistence(adjusted))
        values = past.fit_exponential(inferred, free)
        source = (
            f"are inferred from the seasonally adjusted index, {adjusted.dates[0]} to {adjusted.dates[-1]}"
        )
    figures = ", ".join(f"{name} = {values[name]:.3g}" for name in unset)
    text = f"Correlations between forward indices {source}: {figures}. {_KEY}.fixed sets them."
    return values, [assumption("correlation_assumed", text)]


def _with_rates(
    parameter: Parameter,
    settings: MarketModelSettings,
    estimate: Callable[[], tuple[float, str] | None],
    given: float | None,
) -> Chosen:
    if given is not None:
        if settings.fixed.get(NOMINAL, given) != given:
            raise InputError(
                f"{_KEY}.fixed.{NOMINAL} is {parameter.start:g}, but scenarios.correlations.rates_inflation "
                f"sets the same correlation to {given:g}. Keep one of them."
            )
        if not parameter.low <= given <= parameter.high:
            raise InputError(f"scenarios.correlations.rates_inflation: {given:g} is outside -0.99 to 0.99.")
        return {NOMINAL: given}, []
    if NOMINAL in settings.fixed:
        return {NOMINAL: parameter.start}, []
    value, source = estimate() or (
        parameter.start,
        "by default, since estimating it takes market.history.rates and a history of inflation",
    )
    text = f"{NOMINAL} is {value:.2f} {source}. scenarios.correlations.rates_inflation sets it."
    return {NOMINAL: value}, [assumption("correlation_assumed", text)]


def _rho_from_history(
    history: Mapping[str, History], moves: swap_history.Moves | None, weights: Floats
) -> tuple[float, str] | None:
    if "rates" not in history:
        return None
    if moves and (value := swap_history.correlation_with_rates(moves, weights, history["rates"])) is not None:
        return value, f"from the nominal rate and {moves.span}"
    if "inflation" not in history:
        return None
    value = past.correlation_with_rates(past.seasonally_adjusted(history["inflation"]), history["rates"])
    return value, "from monthly changes of the nominal rate and of the seasonally adjusted index"


def _refuse_other_pairs(given: Pairs, rate_drivers: Sequence[str], own: Sequence[str]) -> None:
    for a, b in [*product(rate_drivers, own), *combinations(own, 2)]:
        if (a, b) != ("rates", "inflation") and lookup(given, a, b):
            raise InputError(
                f"scenarios.correlations.{a}_{b} must be 0 in the market model, whose factors are tied by "
                "rates_inflation alone."
            )
