"""Calibrate the chosen models in turn, and join them into a generator."""

from esgmodels.notes import Note, assumption
from esgmodels.notes import assumption, warning
import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from esgmodels.calibration.history import historical_correlations, historical_volatility
from esgmodels.calibration.result import Calibration
from esgmodels.close.build.market import build_breakeven, build_curves, build_market
from esgmodels.close.build.snapshot import Setup
from esgmodels.notes import Note
from esgmodels.equity.black_scholes import BlackScholes
from esgmodels.config.inputs import Memo
from esgmodels.market.quotes import Market
from esgmodels.scenarios.correlation import Pairs, lookup, parse_pairs
from esgmodels.generator.generator import Generator
from esgmodels.generator.registry import model_class

_QUOTES = ("breakeven", "swaptions", "caps", "inflation_options", "equity_options")


@dataclass(frozen=True, eq=False)
class Models:
    generator: Generator | None  # None if the scenarios are imported or deterministic
    calibrations: dict[str, Calibration[Any]]  # by model, or by index for property and further ones
    notes: tuple[Note, ...] = ()


def calibrate(setup: Setup, memo: Memo | None = None) -> Models:
    """`memo` spares a study each calibration whose quotes, curve and settings have not changed."""
    close, market, chosen = setup.inputs.close, setup.market, setup.settings.scenarios
    if chosen.deterministic or chosen.file:
        return Models(None, {})
    memo, given = {} if memo is None else memo, _correlations(setup)

    def fit(name: str, on: Market, *others: Any) -> Calibration[Any]:
        model, settings = model_class(name), close.model_settings(name)
        used = _only(on, model.needs(settings) | model.may_use(settings))
        return _remembered(
            memo, (name, settings, used, others), lambda: model.calibrate(settings, used, *others)
        )

    rates = fit(chosen.rates, market)
    inflation = fit(chosen.inflation, _as_quoted(setup), rates, close.model_settings(chosen.rates), given)
    if inflation.fits and (setup.settings.what_if.rates_bp or setup.settings.what_if.inflation_bp):
        inflation = replace(
            inflation, fits=(), notes=(*inflation.notes, assumption("calibrated_before_what_if", "Inflation is calibrated before the what-if shifts."))
        )
    rates = inflation.revised_rates or rates
    if chosen.equity == "black_scholes" and chosen.equity_vol_pct is not None:
        equity: Calibration[Any] = _constant(setup, "equity", chosen.equity_vol_pct)
    else:
        equity = fit(chosen.equity, market, rates.model, given)
    others = {"property": chosen.property_vol_pct or 0.0} | {
        name: index.vol_pct for name, index in chosen.indices.items()
    }
    indices = {name: _constant(setup, name, vol) for name, vol in others.items()}

    generator = Generator(
        rates.model, inflation.model, (equity.model, *(c.model for c in indices.values())), given
    )
    calibrations = {chosen.rates: rates, chosen.inflation: inflation, chosen.equity: equity, **indices}
    return Models(generator, calibrations, tuple(_notes(setup, calibrations, generator)))


def _as_quoted(setup: Setup) -> Market:
    """Inflation options are quoted as premiums, which mean nothing on a curve that a what-if has moved."""
    change = setup.settings.what_if
    if setup.market.inflation_options is None or not (change.rates_bp or change.inflation_bp):
        return setup.market
    curves = build_curves(setup.inputs, setup.rules)
    return build_market(setup.inputs, curves, build_breakeven(setup.inputs, curves))


def _correlations(setup: Setup) -> Pairs:
    chosen = setup.settings.scenarios
    given = parse_pairs(
        chosen.correlations, ["rates", "equity", "property", "inflation", "real_rates", *chosen.indices]
    )
    if not chosen.correlations_from_history:
        return given
    estimated = historical_correlations(setup.market.history, chosen.history_years)
    if chosen.inflation == "market_model":  # it makes its own estimate, on the seasonally adjusted index
        estimated = {pair: value for pair, value in estimated.items() if set(pair) != {"rates", "inflation"}}
    return {pair: value for pair, value in estimated.items() if lookup(given, *pair) is None} | given


def _constant(setup: Setup, index: str, vol_pct: float | str) -> Calibration[BlackScholes]:
    if not isinstance(vol_pct, str):
        return BlackScholes.constant(index, vol_pct / 100)
    prudent = index == "property"  # appraisals smooth its history
    vol = historical_volatility(
        setup.market.history[index], index, prudent, setup.settings.scenarios.history_years
    )
    how = (
        "the upper end of the 95% interval from its history, which a smoothed index understates"
        if prudent
        else "from its history"
    )
    return BlackScholes.constant(index, vol, assumption("volatility_from_history", f"The volatility of {index} is {vol:.2%}, {how}."))


def _notes(setup: Setup, calibrations: Mapping[str, Calibration[Any]], generator: Generator) -> list[Note]:
    notes: list[Note] = []
    chosen = setup.settings.scenarios
    for name, calibration in calibrations.items():
        notes += calibration.notes
        if bounded := [estimate.name for estimate in calibration.estimates if estimate.at_bound]:
            notes.append(warning("at_bound", f"{name} stops at a bound for: {', '.join(bounded)}."))
        for fit in calibration.fits:
            share = fit.rms_error / np.mean(fit.market_vol)
            if share > setup.settings.validation.fit_pct / 100:
                kind = fit.instrument.replace("_", " ")
                text = (f"{name} does not fit this market: its {kind} error is {share:.0%} of the mean "
                        "volatility.")
                notes.append(
                    warning("poor_fit", text)
                )
    if idle := [
        "_".join(pair)
        for pair, v in generator.given.items()
        if v and set(pair) - set(generator.correlations.names)
    ]:
        notes.append(assumption("unused_setting", f"These models have no use for the correlations {', '.join(idle)}."))
    if chosen.equity != "black_scholes" and chosen.equity_vol_pct is not None:
        notes.append(assumption("unused_setting", f"scenarios.equity_vol_pct is not used by {chosen.equity}."))
    return notes


def _only(market: Market, keys: set[str]) -> Market:
    """The market without the quotes that a model does not read."""
    wanted = keys | ({"breakeven"} if "inflation_swaps" in keys else set())
    if "inflation_options" in keys:
        wanted |= {"swaptions", "caps"}  # a joint fit moves the rate model too
    history = {name: series for name, series in market.history.items() if f"history.{name}" in keys}
    unused: dict[str, Any] = {name: None for name in _QUOTES if name not in wanted}
    return replace(market, history=history, **unused)


def _remembered(memo: Memo, inputs: Any, compute: Callable[[], Calibration[Any]]) -> Calibration[Any]:
    key = hashlib.sha256(repr(_plain(inputs)).encode()).hexdigest()
    if key not in memo:
        memo[key] = compute()
    return memo[key]


def _plain(value: Any) -> Any:
    """A value whose repr shows all of it."""
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    if is_dataclass(value):
        return [type(value).__name__, *(_plain(getattr(value, field.name)) for field in fields(value))]
    if isinstance(value, Mapping):
        return [(key, _plain(item)) for key, item in value.items()]
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
