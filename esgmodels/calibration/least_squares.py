"""Bounded least squares from several fixed starts."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares

from esgmodels.arrays import Floats
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Estimate
from esgmodels.errors import InputError

Values = Mapping[str, float]

_STEP = 2.0**-26
_UNPRICEABLE = 1e4  # the residual of a quote that some trial parameters cannot price


@dataclass(frozen=True)
class Solution:
    estimates: tuple[Estimate, ...]
    start_errors: tuple[float, ...]  # the RMS residual reached from each start, best first

    @property
    def values(self) -> dict[str, float]:
        return {estimate.name: estimate.value for estimate in self.estimates}


def minimise(
    residuals: Callable[[Values], Floats],
    parameters: Sequence[Parameter],
    starts: Sequence[Values] = (),
    max_evaluations: int = 200,
    tolerance: float = 1e-9,
) -> Solution:
    """Fit the free parameters from their own start, then from each of `starts`, and keep the best.

    Residuals should be of order one, such as basis points. A start names only the parameters that it moves.
    """
    free = [parameter for parameter in parameters if not parameter.fixed]
    if not free:
        return Solution(tuple(Estimate(p.name, p.start, fixed=True) for p in parameters), ())
    low, high = np.array([(p.low, p.high) for p in free]).T

    def named(x: Iterable[float]) -> dict[str, float]:
        return {p.name: p.start for p in parameters} | {
            p.name: float(v) for p, v in zip(free, x, strict=True)
        }

    @lru_cache(maxsize=1)  # the slopes are asked for at the point just valued
    def errors_at(point: tuple[float, ...]) -> Floats:
        values = residuals(named(point))
        return np.where(np.isfinite(values), values, _UNPRICEABLE)

    def errors(x: Floats) -> Floats:
        return errors_at(tuple(x))

    def slopes(x: Floats) -> Floats:
        """Forward differences. SciPy's own cost as much in checks as a Hull-White pricing does."""
        here, steps = errors(x), _STEP * np.maximum(np.abs(x), 1)
        steps = np.where(x + steps > high, -steps, steps)
        return np.column_stack([errors(x + move) - here for move in np.diag(steps)]) / steps

    points = [np.clip([start.get(p.name, p.start) for p in free], low, high) for start in [{}, *starts]]
    with np.errstate(all="ignore"):
        fits = [
            least_squares(
                errors,
                np.array(point),
                slopes,
                (low, high),
                x_scale="jac",
                ftol=tolerance,
                xtol=tolerance,
                gtol=tolerance,
                max_nfev=max_evaluations,
            )
            for point in dict.fromkeys(map(tuple, points))
        ]
    best = min(fits, key=lambda fit: fit.cost)
    if np.any(best.fun == _UNPRICEABLE):
        raise InputError("The model cannot price every quote within these parameter bounds.")
    near = np.minimum(best.x - low, high - best.x) <= 1e-5 * (high - low)
    at_bound = {p.name for p, is_near in zip(free, near, strict=True) if is_near}
    values = named(best.x)
    return Solution(
        tuple(Estimate(p.name, values[p.name], p.name in at_bound, p.fixed) for p in parameters),
        tuple(sorted(float(np.sqrt(np.mean(fit.fun**2))) for fit in fits)),
    )
