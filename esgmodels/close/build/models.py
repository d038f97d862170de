"""Calibrate the chosen models in turn, and join them into a generator."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.history import historical_correlations, historical_volatility
from esgmodels.calibration.result import Calibration
from esgmodels.close.build.imported import import_notes
from esgmodels.close.build.left_out import left_out_notes
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.equity.base import IndexModel
from esgmodels.generator import registry
from esgmodels.generator.generator import Generator
from esgmodels.market.quotes import Market
from esgmodels.memo import Memo
from esgmodels.notes import Note, assumption, warning
from esgmodels.scenarios.correlation import Pairs, lookup, parse_pairs
from esgmodels.scenarios.model import Model
from esgmodels.scenarios.spreads import SOVEREIGN, UNRATED

M = TypeVar("M", bound=Model)

_QUOTES = ("breakeven", "swaptions", "caps", "inflation_options", "equity_options")


@dataclass(frozen=True, eq=False)
class Models:
    generator: Generator | None  # None if the scenarios are imported or deterministic
    calibrations: dict[str, Calibration[Any]]  # by model, or by index for property and further ones
    notes: tuple[Note, ...] = ()


def calibrate(snapshot: Snapshot, memo: Memo) -> Models:
    """`memo` spares a study each calibration whose quotes, curve and settings have not changed."""
    settings = snapshot.settings
    chosen = settings.scenarios
    if not chosen.generated:
        return Models(None, {}, tuple(import_notes(snapshot)) if snapshot.imported else ())
    given = _correlations(snapshot)

    def fit(name: str, method: Callable[..., Calibration[M]], on: Market, *others: object) -> Calibration[M]:
        model = registry.MODELS[name]
        own = settings.of_model(name)
        used = _only(on, model.needs(own) | model.may_use(own))
        return memo.remember((name, own, used, others), lambda: method(own, used, *others))

    rates = fit(chosen.rates, registry.RATES[chosen.rates].calibrate, snapshot.market)
    fit_inflation = registry.INFLATION[chosen.inflation].calibrate
    # Inflation options are quoted as premiums, which mean nothing on a curve that a what-if has moved.
    market = snapshot.market
    quoted = market.as_quoted if market.as_quoted and market.inflation_options is not None else market
    inflation = snapshot.inflation or fit(
        chosen.inflation, fit_inflation, quoted, rates, settings.of_model(chosen.rates), given
    )
    if inflation.fits and market.as_quoted:
        note = assumption("calibrated_before_what_if", "Inflation is calibrated before the what-if shifts.")
        inflation = replace(inflation, fits=(), notes=(*inflation.notes, note))
    rates = inflation.revised_rates or rates
    indices = {name: _constant(snapshot, name, vol) for name, vol in chosen.given_volatilities.items()}
    fit_equity = registry.EQUITY[chosen.equity].calibrate
    equity = indices.pop("equity", None) or fit(
        chosen.equity, fit_equity, snapshot.market, rates.model, given
    )

    index_models = (equity.model, *(each.model for each in indices.values()))
    calibrations: dict[str, Calibration[Any]] = {chosen.rates: rates, chosen.inflation: inflation}
    calibrations |= {chosen.equity: equity, **indices}
    credit = None
    if name := chosen.credit_model:
        calibrations[name] = registry.CREDIT[name].calibrate(settings.of_model(name), _held_by_step(snapshot))
        credit = calibrations[name].model
    generator = Generator(rates.model, inflation.model, index_models, given, credit)
    return Models(generator, calibrations, tuple(_notes(snapshot, calibrations, generator)))


def _held_by_step(snapshot: Snapshot) -> Floats:
    lines = snapshot.exposures.lines
    corporate = lines.is_bond & (lines.credit_group != SOVEREIGN) & (lines.market_value > 0)
    return np.bincount(lines.step, lines.market_value * corporate, UNRATED + 1).astype(float)


def _correlations(snapshot: Snapshot) -> Pairs:
    chosen = snapshot.settings.scenarios
    given = parse_pairs(
        chosen.correlations, ["rates", "equity", "property", "inflation", "real_rates", *chosen.indices]
    )
    if not chosen.correlations_from_history:
        return given
    estimated = historical_correlations(snapshot.market.history, chosen.history_years)
    if registry.INFLATION[chosen.inflation].estimates_rate_correlation:
        estimated = {pair: value for pair, value in estimated.items() if set(pair) != {"rates", "inflation"}}
    return {pair: value for pair, value in estimated.items() if lookup(given, *pair) is None} | given


def _constant(snapshot: Snapshot, index: str, vol_pct: float | str) -> Calibration[IndexModel]:
    model = registry.EQUITY[registry.AT_A_GIVEN_VOLATILITY]
    if not isinstance(vol_pct, str):
        return model.constant(index, vol_pct / 100)
    prudent = index == "property"  # appraisals smooth its history
    years = snapshot.settings.scenarios.history_years
    vol = historical_volatility(snapshot.market.history[index], index, prudent, years)
    how = "from its history"
    if prudent:
        how = "the upper end of the 95% interval from its history, which a smoothed index understates"
    text = f"The volatility of {index} is {vol:.2%}, {how}."
    return model.constant(index, vol, assumption("volatility_from_history", text))


def _notes(
    snapshot: Snapshot, calibrations: Mapping[str, Calibration[Any]], generator: Generator
) -> Iterator[Note]:
    for name, calibration in calibrations.items():
        yield from calibration.notes
        yield from left_out_notes(name, calibration.fits, snapshot.market)
        if bounded := [estimate.name for estimate in calibration.estimates if estimate.at_bound]:
            yield warning("at_bound", f"{name} stops at a bound for: {', '.join(bounded)}.")
        for fit in calibration.fits:
            share = fit.rms_error / np.mean(fit.market_vol)
            if share > snapshot.settings.validation.fit_pct / 100:
                error = f"its {fit.instrument.replace('_', ' ')} error is {share:.0%} of the mean volatility"
                yield warning("poor_fit", f"{name} does not fit this market: {error}.")
    drivers = set(generator.correlations.names)
    if idle := ["_".join(pair) for pair, value in generator.given.items() if value and set(pair) - drivers]:
        yield assumption(
            "unused_setting", f"These models have no use for the correlations {', '.join(idle)}."
        )
    chosen = snapshot.settings.scenarios
    if chosen.equity_vol_pct is not None and "equity" not in chosen.given_volatilities:
        yield assumption("unused_setting", f"scenarios.equity_vol_pct is not used by {chosen.equity}.")


def _only(market: Market, keys: set[str]) -> Market:
    """The market without the quotes that a model does not read."""
    wanted = keys | ({"breakeven"} if "inflation_swaps" in keys else set())
    if "inflation_options" in keys:
        wanted |= {"swaptions", "caps"}  # a joint fit moves the rate model too
    history = {name: series for name, series in market.history.items() if f"history.{name}" in keys}
    unused: dict[str, Any] = {name: None for name in _QUOTES if name not in wanted}
    swaps = market.swap_history if "history.inflation_swaps" in keys else None
    return replace(market, history=history, swap_history=swaps, as_quoted=None, **unused)
