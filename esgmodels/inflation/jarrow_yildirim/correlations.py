"""Jarrow-Yildirim's three correlations: set by the user, assumed, or fitted, and always a valid matrix.

Given the others, a correlation is valid on an interval. The fit moves each free one's position between the
ends of its interval, so it never tries an impossible matrix.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Solution, Values, minimise
from esgmodels.calibration.parameters import ModelSettings, Parameter
from esgmodels.errors import InputError
from esgmodels.scenarios.correlation import Correlations, Pairs, lookup

Pair = tuple[str, str]

PAIRS = {
    "nominal_index_correlation": ("rates", "inflation"),
    "real_index_correlation": ("real_rates", "inflation"),
    "nominal_real_correlation": ("rates", "real_rates"),
}
_KEY = "models.jarrow_yildirim"
_LARGEST_PARTIAL_CORRELATION = 0.99


@dataclass(frozen=True)
class Constraints:
    """The model's parameters, with what `[scenarios.correlations]` does to them.

    The index's two correlations are 0 if the user sets neither. If only one is set, 0 for the other could
    leave nominal and real rates no room to move together, so it follows: it takes the middle of its interval.
    """

    parameters: tuple[Parameter, ...]
    known: Pairs  # the user's correlations and the fixed ones
    assumed: tuple[str, ...]  # fixed by default, and not set by the user
    follower: str | None

    @classmethod
    def of(cls, parameters: Sequence[Parameter], settings: ModelSettings, given: Pairs) -> Self:
        pinned = _pinned(settings, given)
        parameters = [
            replace(p, start=pinned[p.name], fixed=True) if p.name in pinned else p for p in parameters
        ]
        fixed = {p.name: p.start for p in parameters if p.fixed and p.name in PAIRS}
        assumed = tuple(name for name in fixed if name not in pinned and name not in settings.fixed)
        follower = assumed[0] if len(assumed) == 1 else None
        own = {PAIRS[name]: value for name, value in fixed.items() if name != follower}
        try:
            Correlations.complete(["rates", "real_rates", "inflation"], own)
        except InputError as error:
            raise InputError(f"{_KEY}.fixed or scenarios.correlations: {error}") from None
        return cls(tuple(parameters), {**given, **own}, assumed, follower)

    @property
    def _free(self) -> list[Parameter]:
        return [p for name in PAIRS for p in self.parameters if p.name == name and not p.fixed]

    def minimise(self, residuals: Callable[[Values], Floats], starts: Sequence[Values] = ()) -> Solution:
        first = self._positions({p.name: p.start for p in self.parameters})
        unpriceable = np.full_like(residuals(self._values(first)), np.nan)

        def errors(positions: Values) -> Floats:
            try:
                values = self._values(positions)
            except InputError:  # one free correlation has left no room for the next
                return unpriceable
            return residuals(values)

        moved = [
            replace(p, start=first[p.name], low=0.0, high=1.0) if p in self._free else p
            for p in self.parameters
        ]
        solution = minimise(errors, moved, [self._positions(start) for start in starts])
        values = self._values(solution.values)
        return replace(
            solution, estimates=tuple(replace(e, value=values[e.name]) for e in solution.estimates)
        )

    def _values(self, positions: Values) -> dict[str, float]:
        values, pairs = dict(positions), dict(self.known)
        for p in self._free:
            low, high = _room(p, pairs)
            values[p.name] = pairs[PAIRS[p.name]] = low + positions[p.name] * (high - low)
        if self.follower:
            values[self.follower], _ = _interval(PAIRS[self.follower], tuple(pairs.items()))
        return values

    def _positions(self, values: Values) -> dict[str, float]:
        positions, pairs = dict(values), dict(self.known)
        for p in self._free:
            low, high = _room(p, pairs)
            pairs[PAIRS[p.name]] = value = min(max(values.get(p.name, p.start), low), high)
            positions[p.name] = (value - low) / (high - low)
        return positions


def _pinned(settings: ModelSettings, given: Pairs) -> dict[str, float]:
    pinned = {name: value for name, pair in PAIRS.items() if (value := lookup(given, *pair)) is not None}
    for name, value in pinned.items():
        if settings.fixed.get(name, value) != value:
            raise InputError(
                f"{_KEY}.fixed.{name} is {settings.fixed[name]:g}, but scenarios.correlations."
                f"{'_'.join(PAIRS[name])} sets the same correlation to {value:g}. Keep one of them."
            )
    return pinned


def _room(parameter: Parameter, pairs: Pairs) -> tuple[float, float]:
    """The part of a correlation's bounds in which it is valid."""
    middle, reach = _interval(PAIRS[parameter.name], tuple(pairs.items()))
    if parameter.low >= middle + reach or parameter.high <= middle - reach:
        raise InputError(
            f"{_KEY}.bounds.{parameter.name}: with the other correlations, it can only be "
            f"from {middle - reach:.3f} to {middle + reach:.3f}."
        )
    return max(parameter.low, middle - reach), min(parameter.high, middle + reach)


@lru_cache(maxsize=64)
def _interval(pair: Pair, known: tuple[tuple[Pair, float], ...]) -> tuple[float, float]:
    """The middle and half-width of a correlation's valid values, given the motions tied to both its own."""
    pairs = dict(known)
    names = sorted({name for key in pairs for name in key})
    tied = [name for name in names if all(lookup(pairs, end, name) is not None for end in pair)]
    matrix = Correlations.complete([*pair, *tied], pairs).matrix  # no partial correlation: the middle
    precision = np.linalg.inv(matrix)
    return float(matrix[0, 1]), float(
        _LARGEST_PARTIAL_CORRELATION / np.sqrt(precision[0, 0] * precision[1, 1])
    )
