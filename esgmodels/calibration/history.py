"""Volatilities and correlations estimated from past series.

A series is read as a Brownian motion with drift: the logarithm of an index, or a rate itself. Its moves x
over intervals dt that add up to T give

    variance a year = sum of w (x - drift dt)^2 / sum of w dt (1 - dt / T),    drift = sum of x / T,

which is unbiased for any spacing, and is the sample variance over dt when the spacing is even. The weight w
is 1, except across a gap, where it makes the long move count as one ordinary move. Tested on simulated
series with known parameters, including the coverage of the interval.
"""

from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from esgmodels.arrays import Floats, Ints
from esgmodels.errors import InputError
from esgmodels.market.quotes import History

_DAYS_A_YEAR = 365.25
_LONGEST_HOLIDAY_DAYS = 7  # a shorter break in a daily series is no gap
_FEWEST_MOVES = 8
_SMALLEST_EIGENVALUE = 1e-6
_STANDSTILL = 1e-9  # a volatility below this is rounding


class _Series(NamedTuple):
    days: Ints
    levels: Floats  # a rate, or the logarithm of an index

    @property
    def usual_step(self) -> float:
        return float(np.median(np.diff(self.days)))


def historical_volatility(
    history: History, name: str, upper_bound: bool = False, years: float | None = None
) -> float:
    """The yearly volatility of log returns (of changes for "rates"), over the series' last `years`.

    With `upper_bound`, the upper end of its two-sided 95% confidence interval.
    """
    days, levels = _series(history, name)
    window = _window(days, years, f"market.history.{name} has")
    covariance, freedom = _yearly_covariance(days[window], levels[None, window])
    widening = freedom / chdtri(freedom, 0.975) if upper_bound else 1.0
    return float(np.sqrt(covariance[0, 0] * widening))


def historical_correlations(
    history: Mapping[str, History], years: float | None = None
) -> dict[tuple[str, str], float]:
    """The correlation of each pair of series, over the last `years` of the dates that they all share.

    Every pair is measured on the same dates, which is what keeps the matrix valid.
    """
    names = list(history)
    if len(names) < 2:
        raise InputError("scenarios.correlations_from_history needs two series or more in market.history.")
    keys = ", ".join(f"market.history.{name}" for name in names)
    days, levels = _on_common_dates([_series(history[name], name) for name in names])
    window = _window(days, years, f"{keys} share")
    covariance, _ = _yearly_covariance(days[window], levels[:, window])
    deviations = np.sqrt(np.diag(covariance))
    for name, deviation in zip(names, deviations, strict=True):
        if deviation < _STANDSTILL:
            raise InputError(f"market.history.{name} has no volatility, so it has no correlation.")
    matrix = covariance / np.outer(deviations, deviations)
    if np.linalg.eigvalsh(matrix)[0] < _SMALLEST_EIGENVALUE:
        raise InputError(
            f"The correlations of {keys} are not positive definite: on their {days[window].size} common "
            "dates, one series repeats or combines others. Remove it, or set scenarios.correlations."
        )
    return {(names[i], names[j]): float(matrix[i, j]) for i, j in combinations(range(len(names)), 2)}


def _series(history: History, name: str) -> _Series:
    """The series without its missing values."""
    known = np.isfinite(history.values)
    dates, values = history.dates[known].astype("datetime64[D]"), history.values[known]
    days = dates.astype(np.int64)
    _require_enough(days.size, f"market.history.{name} has")
    if np.any(np.diff(days) <= 0):
        culprit = dates[1:][np.diff(days) <= 0][0]
        raise InputError(f"market.history.{name}: the date {culprit} is repeated or out of order.")
    if name == "rates":
        return _Series(days, values)
    if np.any(values <= 0):
        raise InputError(
            f"market.history.{name}: the value on {dates[values <= 0][0]} is not above zero. "
            "Give index levels, not returns."
        )
    return _Series(days, np.log(values))


def _window(days: Ints, years: float | None, subject: str) -> slice:
    _require_enough(days.size, subject)
    if years is None:
        return slice(None)
    if not years > 0:
        raise InputError(f"scenarios.history_years must be above zero, not {years:g}.")
    first = int(np.searchsorted(days, days[-1] - years * _DAYS_A_YEAR - 1))  # a day's grace for leap years
    _require_enough(days.size - first, f"Within scenarios.history_years = {years:g}, {subject}")
    return slice(first, None)


def _require_enough(dates: int, subject: str) -> None:
    if dates <= _FEWEST_MOVES:
        raise InputError(f"{subject} only {dates} date(s). An estimate needs at least {_FEWEST_MOVES + 1}.")


def _on_common_dates(series: list[_Series]) -> tuple[Ints, Floats]:
    """The dates of the least frequent series at which all are observed, and levels shaped (series, date).

    A quarter may end on a Sunday, so an observation counts if it is within a quarter of a step of the date:
    the last one up to the date, or failing that the next one.
    """
    coarsest = max(series, key=lambda one: one.usual_step)
    wanted, slack = coarsest.days, coarsest.usual_step / 4
    levels = np.full((len(series), wanted.size), np.nan)
    for row, (days, values) in zip(levels, series, strict=True):
        following = np.searchsorted(days, wanted, side="right")
        for place in (np.minimum(following, days.size - 1), np.maximum(following - 1, 0)):
            near = np.abs(days[place] - wanted) <= slack
            row[near] = values[place[near]]
    shared = np.isfinite(levels).all(axis=0)
    return wanted[shared], levels[:, shared]


def _yearly_covariance(days: Ints, levels: Floats) -> tuple[Floats, float]:
    """The covariance of the rows' moves, and its degrees of freedom by Satterthwaite's rule."""
    steps, moves = np.diff(days), np.diff(levels, axis=1)
    share = steps / steps.sum()
    surprises = moves - np.outer(moves.sum(axis=1), share)
    counted = np.minimum(steps, max(1.1 * float(np.median(steps)), _LONGEST_HOLIDAY_DAYS))  # months vary
    years_counted = np.sum(counted * (1 - share)) / _DAYS_A_YEAR
    freedom = counted.sum() ** 2 / np.sum(counted**2) - 1
    return (surprises * counted / steps) @ surprises.T / years_counted, float(freedom)
