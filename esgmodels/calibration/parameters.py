"""A model's parameters, and the user's say on them in `[models.NAME]`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from esgmodels.errors import InputError, require_known
from esgmodels.section import Section


class ModelSettings(Section):
    """The keys of `[models.NAME]`. A model adds its own options in a subclass."""

    fixed: dict[str, float] = {}
    """Parameters that are given, and not fitted."""
    start: dict[str, float] = {}
    """Where the fit starts from."""
    bounds: dict[str, tuple[float, float]] = {}
    """Each parameter's lowest and highest value."""


@dataclass(frozen=True)
class Parameter:
    name: str
    start: float
    low: float
    high: float
    fixed: bool = False  # held at `start`, unless the user gives it a start or bounds
    domain: tuple[float, float] = (-math.inf, math.inf)  # the values that a user may ask for


def resolve(model: str, defaults: Sequence[Parameter], settings: ModelSettings) -> tuple[Parameter, ...]:
    """Apply the user's fixed values, starts and bounds to a model's defaults."""
    known = {parameter.name: parameter for parameter in defaults}
    for table in ("fixed", "start", "bounds"):
        require_known(getattr(settings, table), known, f"models.{model}.{table}.{{}}", "parameter")
        for name, given in getattr(settings, table).items():
            key = f"models.{model}.{table}.{name}"
            low, high = known[name].domain
            if not all(low <= value <= high for value in (given if table == "bounds" else [given])):
                raise InputError(f"{key}: {given} is outside {low:g} to {high:g}. Parameters are decimals.")
    return tuple(_resolve_one(model, parameter, settings) for parameter in defaults)


def _resolve_one(model: str, default: Parameter, settings: ModelSettings) -> Parameter:
    name = default.name
    if name in settings.fixed:
        return replace(default, start=settings.fixed[name], fixed=True)
    if name not in settings.start and name not in settings.bounds:
        return default
    low, high = settings.bounds.get(name, (default.low, default.high))
    if low >= high:
        raise InputError(f"models.{model}.bounds.{name}: the lower bound must be below the upper one.")
    start = settings.start.get(name, min(max(default.start, low), high))
    if not low <= start <= high:
        raise InputError(f"models.{model}.start.{name}: {start:g} is outside the bounds {low:g} to {high:g}.")
    return replace(default, start=start, low=low, high=high, fixed=False)
