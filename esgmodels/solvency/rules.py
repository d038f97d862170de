"""Rule sets: every regulatory figure as data, with its source. The files are in rule_sets/."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.errors import InputError, suggest
from esgmodels.solvency.rule_sets import LAWS, RULE_SETS

# Lists that are read together, the first of which must rise.
_SAME_LENGTH = (
    ("interest.years", "interest.up_pct", "interest.down_pct"),
    ("interest.shift_years", "interest.up_shift_bp", "interest.down_shift_bp"),
    ("interest.floor_years", "interest.floor_pct"),
    ("extrapolation.weight_years", "extrapolation.weights"),
    ("extrapolation.ufr_from_year", "extrapolation.ufr_pct"),
)
_CHOICES = {
    "interest.method": ("relative", "shifted"),
    "extrapolation.method": ("smith_wilson", "smoothing_point"),
}
_MAY_BE_NEGATIVE = ("correlation", "floor_pct", "low_rate_range_pct")


@dataclass(frozen=True)
class Figure:
    value: Any
    source: str
    checked: str
    overridden: bool = False


@dataclass(frozen=True, eq=False)
class RuleSet:
    """Figures are read by key. Those whose key ends in `_pct` or `_bp` come back as decimals."""

    name: str
    figures: Mapping[str, Figure]

    def __contains__(self, key: str) -> bool:
        return key in self.figures

    def value(self, key: str) -> Any:
        if key not in self.figures:
            raise InputError(
                f"These settings need the figure {key}, which rule set {self.name} does not have."
            )
        return self.figures[key].value

    def number(self, key: str) -> float:
        return self.value(key) / _unit(key)

    def array(self, key: str) -> Floats:
        return np.array(self.value(key), dtype=float) / _unit(key)

    def correlation(self, a: str, b: str) -> float:
        given = self.figures.get(f"correlation.{a}_{b}") or self.figures.get(f"correlation.{b}_{a}")
        return 1.0 if a == b else given.value if given else 0.0


def first_law(method: str) -> RuleSet:
    """The rules under which EIOPA began to publish curves of this extrapolation."""
    return next(law for law in map(load_rules, LAWS) if law.value("extrapolation.method") == method)


def load_rules(name: str, overrides: Mapping[str, Any] | None = None) -> RuleSet:
    """A rule set with the user's overrides, which may bring in a figure that only another set has."""
    if name not in RULE_SETS:
        raise InputError(f"Unknown rule set '{name}'. {suggest(name, RULE_SETS)}")
    figures = dict(_published(name))
    every = {key: figure for other in RULE_SETS for key, figure in _published(other).items()}
    for key, value in flatten(overrides or {}):
        if key not in every:
            raise InputError(f"solvency.overrides.{key}: unknown figure. {suggest(key, every)}")
        if value == "none" and key not in _published(LAWS[0]):  # only a figure that the review adds can go
            figures.pop(key, None)
            continue
        _check_override(key, value, every[key].value)
        figures[key] = Figure(value, "close.toml", "the user's own", overridden=True)
    for keys in _SAME_LENGTH:
        lists = [figures[key].value for key in keys if key in figures]
        if lists and (len({len(values) for values in lists}) > 1 or np.any(np.diff(lists[0]) <= 0)):
            raise InputError(
                f"solvency.overrides: {', '.join(keys)} must have one length, and the first must rise."
            )
    return RuleSet(name, figures)


def flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables as dotted keys."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


@cache
def _published(name: str) -> dict[str, Figure]:
    data = RULE_SETS[name]
    figures = dict(_published(data["extends"])) if "extends" in data else {}
    for block in data["figures"]:
        values = {key: value for key, value in block.items() if key not in ("source", "checked")}
        figures |= {key: Figure(value, block["source"], block["checked"]) for key, value in flatten(values)}
    return figures


def _unit(key: str) -> float:
    return 100.0 if key.endswith("_pct") else 1e4 if key.endswith("_bp") else 1.0


def _check_override(key: str, value: Any, published: Any) -> None:
    if isinstance(published, str | bool):
        choices = _CHOICES.get(key, (True, False))
        if type(value) is not type(published) or value not in choices:
            raise InputError(
                f"solvency.overrides.{key}: choose from {', '.join(str(c).lower() for c in choices)}."
            )
        return
    given = np.array(value, dtype=object)
    any_length = any(key in keys for keys in _SAME_LENGTH) or key.endswith("phase_in_alpha_pct")
    shaped = given.ndim == 1 and given.size > 0 if any_length else given.shape == np.shape(published)
    if not shaped or not all(type(x) in (int, float) and np.isfinite(x) for x in given.flat):
        raise InputError(f"solvency.overrides.{key}: expected numbers laid out like {published}.")
    if key.endswith(("step", "steps")) and not all(x in range(8) for x in given.flat):
        raise InputError(f"solvency.overrides.{key}: a step is a whole number from 0 to 6, or 7 for unrated.")
    if "correlation" in key and abs(value) > 1:
        raise InputError(f"solvency.overrides.{key}: a correlation lies between -1 and 1.")
    if np.any(given < 0) and not any(word in key for word in _MAY_BE_NEGATIVE):
        raise InputError(f"solvency.overrides.{key}: give it as a positive figure, like {published}.")
    if key.endswith("_pct") and not key.startswith("interest") and "rise" not in key and np.any(given > 100):
        raise InputError(f"solvency.overrides.{key}: {value} is above 100%.")
