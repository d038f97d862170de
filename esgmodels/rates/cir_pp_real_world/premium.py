"""The risk premium lambda, from the long-run excess log return of the risky asset over today's forward rates:

    excess = k theta / (k - lambda) (1 + lambda^2 / (2 sigma^2)) - k theta (h - k) / sigma^2.

This is a quadratic in lambda. The excess is least, and zero, at lambda = k - h, so any positive excess has
two roots, and the one nearer zero is taken. Tested against table 3 of the paper, and by simulation.
"""

import math

import numpy as np

from esgmodels.arrays import Ints
from esgmodels.errors import InputError
from esgmodels.market.quotes import History, Market
from esgmodels.notes import Note, assumption
from esgmodels.rates.cir_pp.factor import Factor

_PAPERS_EXCESS = 0.027
_FEWEST_YEARS = 5
_DAYS_A_YEAR = 365.25
_KEY = "models.cir_pp_real_world.excess_return_pct"


def premium_for(factor: Factor, excess_return: float) -> float:
    """For an excess of zero or more, and a factor with a volatility and an inflow."""
    target, variance = excess_return + factor.long_yield, factor.volatility**2
    constant = factor.inflow - target * factor.mean_reversion
    discriminant = target**2 - 2 * factor.inflow * constant / variance
    return -2 * constant / (target + math.sqrt(max(discriminant, 0)))


def excess_return(given_pct: float | None, market: Market) -> tuple[float, tuple[Note, ...]]:
    """The user's figure, else that of history, else the paper's; and what was assumed."""
    if given_pct is not None:
        return given_pct / 100, ()
    if "equity" not in market.history:
        text = (
            f"The risky asset's excess return is assumed to be {_PAPERS_EXCESS:.1%} a year, a published "
            f"figure for French equity and property over 2011-2018. Set {_KEY}, or give "
            "market.history.equity."
        )
        return _PAPERS_EXCESS, (assumption("excess_return", text),)
    index = _known(market.history["equity"])
    years = _days(index)[-1] / _DAYS_A_YEAR if index.values.size else 0.0
    if years < _FEWEST_YEARS or np.any(index.values <= 0):
        raise InputError(
            f"market.history.equity needs index levels above zero over at least {_FEWEST_YEARS} years to "
            f"give an excess return. Or set {_KEY}."
        )
    moves = np.diff(np.log(index.values))
    rate, source = _risk_free_rate(market, index)
    excess, error = moves.sum() / years - rate, np.sqrt(np.sum(moves**2)) / years
    note = assumption(
        "excess_return",
        f"The excess return is {excess:.2%} a year, with a standard error of {error:.2%}: the log return of "
        f"market.history.equity from {index.dates[0]} to {index.dates[-1]}, taken to include dividends, less "
        f"{source}, {rate:.2%}. Set {_KEY} to choose another.",
    )
    if excess < 0:
        text = "The model cannot give a negative excess return, so the nearest, zero, is used."
        return 0.0, (
            note,
            assumption("no_risk_premium", text),
        )
    return float(excess), (note,)


def _risk_free_rate(market: Market, index: History) -> tuple[float, str]:
    """Continuously compounded, over the dates of the index."""
    if "rates" in market.history:
        rates = _known(market.history["rates"])
        slack = np.timedelta64(366, "D")
        if (
            rates.values.size
            and rates.dates[0] <= index.dates[0] + slack
            and rates.dates[-1] >= index.dates[-1] - slack
        ):
            every_day = np.arange(_days(index)[-1] + 1)
            daily = np.interp(every_day, _days(rates, index.dates[0]), np.log1p(rates.values))
            return float(daily.mean()), "the mean of market.history.rates"
    source = "today's one-year rate (market.history.rates does not cover these dates)"
    return float(np.log1p(market.curve_without_va.spot_rates[0])), source


def _known(history: History) -> History:
    known = np.isfinite(history.values)
    return History(history.dates[known].astype("datetime64[D]"), history.values[known])


def _days(history: History, origin: np.datetime64 | None = None) -> Ints:
    return (history.dates - (history.dates[0] if origin is None else origin)).astype(np.int64)
