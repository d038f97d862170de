"""Any list or grid of settings."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any

from esgmodels.config.assignments import parse_value
from esgmodels.config.close_file import Close
from esgmodels.errors import InputError
from esgmodels.generator import registry
from esgmodels.studies.study import Study, in_points

_MOST_VARIANTS = 500
_DEFAULTS = {
    "what_if.rates_bp": [-50, 50],
    "what_if.rate_volatility_pct": [-25, 25],
    "what_if.inflation_bp": [-50, 50],
    "what_if.equity_values_pct": [-25, 25],
}
_SHIFTS = [0.05, 0.1, 0.2]
_SHIFT_BOUNDS = [[0.03, 0.05], [0.03, 0.1], [0.03, 0.4]]


def run(study: Study, close: Close, vary: list[str] | None = None, grid: bool = False) -> None:
    axes = dict(map(_axis, vary)) if vary else _default_axes(close)
    if (math.prod if grid else sum)(map(len, axes.values())) > _MOST_VARIANTS:
        raise InputError(f"That makes more than the limit of {_MOST_VARIANTS} variants.")
    variants = list(_variants(axes, grid))
    _refuse_if_all_wrong(close, variants)
    base, _ = study.base(close)
    valued = []
    for changes in variants:
        name = ", ".join(f"{key.removeprefix('what_if.')} = {value}" for key, value in changes.items())
        (first, *others) = changes.values()
        x = float(first) if not others and isinstance(first, int | float) else math.nan
        variant = study.value(close, name, changes, x=x, reference=base)
        valued += [] if variant.error else [variant]
    if valued:
        worst, best = (
            pick(valued, key=lambda variant: variant.figures["solvency_ratio"]) for pick in (min, max)
        )
        for word, variant in (("lowest", worst), ("highest", best)):
            study.findings.append(
                f"The ratio is {word} with {variant.name}: "
                f"{in_points(variant.change('solvency_ratio', base))}."
            )


def _axis(written: str) -> tuple[str, list[Any]]:
    key, equals, values = written.partition("=")
    if not equals or not values.strip():
        raise InputError(f"--vary {written}: write it as key.path=A,B.")
    for candidate in (values, f"[{values}]"):
        if isinstance(parsed := parse_value(candidate), list) and parsed:
            return key.strip(), parsed
    return key.strip(), [parse_value(value) for value in values.split(",")]


def _default_axes(close: Close) -> dict[str, list[Any]]:
    chosen = close.settings.scenarios
    axes = dict[str, list[Any]](_DEFAULTS)
    model = registry.MODELS[chosen.rates]
    settings = close.settings.of_model(chosen.rates)
    if chosen.file:
        return {key: axes[key] for key in ["what_if.equity_values_pct"]}  # imported scenarios hold one market
    if chosen.deterministic or model.all_fixed(settings):
        del axes["what_if.rate_volatility_pct"]  # it scales quotes, and none is fitted
    if not chosen.deterministic and any(
        parameter.name == "shift" for parameter in model.parameters(settings)
    ):
        axes[f"models.{chosen.rates}.fixed.shift"] = _SHIFTS
        if "shift" not in settings.fixed:
            axes[f"models.{chosen.rates}.bounds.shift"] = _SHIFT_BOUNDS
    if chosen.credit_model and chosen.generated:
        axes[f"models.{chosen.credit_model}.fixed.scale"] = [2]  # its history lacks 2008 and 2011
    return axes


def _variants(axes: dict[str, list[Any]], grid: bool) -> Iterator[dict[str, Any]]:
    if grid:
        return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    return ({key: value} for key, values in axes.items() for value in values)


def _refuse_if_all_wrong(close: Close, variants: list[dict[str, Any]]) -> None:
    """A misspelt key is better refused before any computing."""
    errors = []
    for changes in variants:
        try:
            close.changed(changes)
        except InputError as error:
            errors.append(error)
    if len(errors) == len(variants):
        raise errors[0]
