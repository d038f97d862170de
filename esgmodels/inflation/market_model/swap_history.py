"""The market model's correlations, from past curves of zero-coupon inflation swaps.

A swap of n years at the rate K gives the forward index I (1 + K)^n. All through one month, the swaps start
from the same published index I and end on the same one. So a move of n ln(1 + K) within a month is exactly
that of a log forward index, and moves across a month's end are left out where others remain. They are taken
over a week, since quotes of different maturities are not struck at the same time of day.

Tested on curves simulated with known correlations.
"""

from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Values, minimise
from esgmodels.calibration.parameters import Parameter
from esgmodels.errors import InputError
from esgmodels.market.quotes import History, SwapHistory
from esgmodels.rates.lmm.correlation import SIZE, exponential

KEY = "market.history.inflation_swaps"
_FEWEST_MOVES = 20
_FEWEST_MATURITIES = 3
_USUALLY_QUOTED = 0.8  # of the dates
_SAME_DAY = 3  # days between a swap curve and the rate that goes with it


class Moves(NamedTuple):
    dates: np.ndarray  # (move, start or end)
    places: np.ndarray  # of each maturity in the model's matrix
    sizes: Floats  # (move, maturity), of the log forward index, with a mean of 0 and a deviation of 1

    @property
    def span(self) -> str:
        return (
            f"{len(self.dates)} moves of the inflation swap curve, {self.dates[0, 0]} to {self.dates[-1, 1]}"
        )


def moves_of(history: SwapHistory, years: float | None) -> Moves:
    """Over the last so many years, or all."""
    days = history.dates.astype(np.int64)
    if not days.size:
        raise InputError(f"{KEY} has no rate on or before the valuation date.")
    recent = days >= days[-1] - 365.25 * (years or np.inf)
    rates, maturities = history.rates[recent], history.maturities
    kept = (maturities % 1 == 0) & (maturities >= 1) & (maturities <= SIZE)
    kept &= np.isfinite(rates).mean(axis=0) >= _USUALLY_QUOTED
    complete = np.isfinite(rates[:, kept]).all(axis=1)
    dates, levels = history.dates[recent][complete], maturities[kept] * np.log1p(rates[complete][:, kept])

    months = dates.astype("datetime64[M]")
    weeks = 5 * months.astype(np.int64) + (dates - months).astype(np.int64) // 7
    rows = np.unique(weeks, return_index=True)[1]
    pairs = np.column_stack([rows[:-1], rows[1:]])
    within = months[pairs[:, 0]] == months[pairs[:, 1]]
    pairs = pairs[within] if within.sum() >= _FEWEST_MOVES else pairs
    if len(pairs) < _FEWEST_MOVES or kept.sum() < _FEWEST_MATURITIES:
        raise InputError(
            f"{KEY} gives {len(pairs)} weekly or longer moves of {kept.sum()} whole maturities. An estimate "
            f"takes {_FEWEST_MOVES} of {_FEWEST_MATURITIES}."
        )
    sizes = levels[pairs[:, 1]] - levels[pairs[:, 0]]
    if (still := sizes.std(axis=0) < 1e-9).any():
        raise InputError(f"{KEY}: the swap of {maturities[kept][still][0]:g} years never moves.")
    standard = (sizes - sizes.mean(axis=0)) / sizes.std(axis=0)
    return Moves(dates[pairs], maturities[kept].astype(int) - 1, standard)


def fit_exponential(moves: Moves, parameters: list[Parameter]) -> dict[str, float]:
    """Least squares on every pair of quoted maturities."""
    observed, pairs = np.corrcoef(moves.sizes.T), np.triu_indices(moves.places.size, 1)

    def residuals(values: Values) -> Floats:
        form = exponential(values["correlation_decay"], values["long_correlation"])
        return 100 * (form[np.ix_(moves.places, moves.places)] - observed)[pairs]

    return minimise(residuals, parameters).values


def correlation_with_rates(moves: Moves, factor_weights: Floats, rates: History) -> float | None:
    """Of the first factor with the nominal rate. None if that rate is too seldom known on the same days."""
    known = np.isfinite(rates.values)
    dates, values = rates.dates[known], rates.values[known]
    last = np.searchsorted(dates, moves.dates, side="right") - 1
    usable = ((last >= 0) & ((moves.dates - dates[last]).astype(np.int64) <= _SAME_DAY)).all(axis=1)
    changes = np.diff(values[last[usable]])[:, 0]
    if usable.sum() < _FEWEST_MOVES or changes.std() < 1e-9:
        return None
    weights = factor_weights[np.minimum(moves.places, len(factor_weights) - 1)]
    factors = np.linalg.lstsq(weights, moves.sizes[usable].T)[0]
    return float(np.clip(np.corrcoef(factors[0], changes)[0, 1], -0.99, 0.99))
