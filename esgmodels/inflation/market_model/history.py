"""The market model's correlations, from past values of the price index and of a nominal rate.

Past forward indices are not observed, so they are inferred. Seasonally adjusted monthly inflation is read as
a persistent part, which is autoregressive with coefficient phi, plus noise. A month's news then moves the
index expected n months on by

    noise + innovation (1 - phi^n) / (1 - phi),

which gives the correlation of the nearest forward index with each later one. The exponential form with a
floor is fitted to these.
Tested on simulated series with known seasons, persistence and correlation.
"""

from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.calibration.history import historical_correlations
from esgmodels.calibration.least_squares import Values, minimise
from esgmodels.calibration.parameters import Parameter
from esgmodels.errors import InputError
from esgmodels.market.quotes import History
from esgmodels.rates.lmm.correlation import SIZE, exponential

_KEY = "market.history.inflation"
_FEWEST_YEARS = 5
_LAGS = np.arange(1, 25)  # months
_PERSISTENCES = np.linspace(0.005, 0.995, 199)


class Persistence(NamedTuple):
    phi: float
    share: float  # of the variance of monthly inflation


def seasonally_adjusted(index: History) -> History:
    """The index at each month's last date, less the pattern that a regression on the month finds in it."""
    known = np.isfinite(index.values)
    dates, values = index.dates[known], index.values[known]
    if np.any(values <= 0) or np.any(np.diff(dates).astype(np.int64) <= 0):
        raise InputError(f"{_KEY}: give levels of the price index, above zero, with dates in rising order.")
    last = np.diff(_months(dates), append=np.inf) > 0
    monthly = History(dates[last], values[last])
    months, rates = _monthly_inflation(monthly)
    counts = np.bincount(months % 12, minlength=12)
    if counts.min() < _FEWEST_YEARS:
        raise InputError(
            f"{_KEY}: seasonal adjustment takes {_FEWEST_YEARS} years of monthly values. Give more, or set "
            "the correlations in models.market_model.fixed."
        )
    means = np.bincount(months % 12, rates) / counts
    season = np.cumsum(means - means.mean())
    return History(
        monthly.dates, monthly.values * np.exp(season.mean() - season[_months(monthly.dates) % 12])
    )


def persistence(adjusted: History) -> Persistence:
    """Least squares of share x phi^lag on the autocorrelations of monthly inflation."""
    months, rates = _monthly_inflation(adjusted)
    if rates.std() < 1e-9:
        raise InputError(f"{_KEY} has no volatility, so it has no correlation.")
    surprises = np.zeros(np.ptp(months) + 1)  # a missing month adds nothing
    surprises[months - months[0]] = (rates - rates.mean()) / rates.std()
    present = surprises != 0
    observed = np.array(
        [surprises[lag:] @ surprises[:-lag] / max(np.sum(present[lag:] & present[:-lag]), 1) for lag in _LAGS]
    )
    shapes = _PERSISTENCES[:, None] ** _LAGS
    shares = np.clip(shapes @ observed / np.sum(shapes**2, axis=1), 0, 1)
    best = np.argmin(np.sum((shares[:, None] * shapes - observed) ** 2, axis=1))
    return Persistence(float(_PERSISTENCES[best]), float(shares[best]))


def forward_index_correlations(phi: float, share: float) -> Floats:
    """Of the forward index that has half a year left, with itself and with that of each later year."""
    months_left = 12 * np.arange(SIZE) + 6
    on_innovation = np.sqrt(share * (1 - phi**2)) * (1 - phi**months_left) / (1 - phi)
    angle = np.arctan2(on_innovation, np.sqrt(1 - share))
    return np.cos(angle - angle[0])


def fit_exponential(correlations: Floats, parameters: list[Parameter]) -> dict[str, float]:
    """`long_correlation` and `correlation_decay`, of which the user may have fixed one."""

    def residuals(values: Values) -> Floats:
        form = exponential(values["correlation_decay"], values["long_correlation"])
        return 100 * (form[0] - correlations)

    return minimise(residuals, parameters).values


def correlation_with_rates(adjusted: History, rates: History) -> float:
    """Of monthly inflation with the month's change in the nominal rate."""
    return historical_correlations({"rates": rates, "inflation": adjusted})["rates", "inflation"]


def _months(dates: np.ndarray) -> Ints:
    return dates.astype("datetime64[M]").astype(np.int64)


def _monthly_inflation(index: History) -> tuple[Ints, Floats]:
    """Each month that follows another of the series, and its change in the log index."""
    months = _months(index.dates)
    follows = np.diff(months) == 1
    return months[1:][follows], np.diff(np.log(index.values))[follows]
