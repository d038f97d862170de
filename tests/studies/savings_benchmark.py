"""A savings contract whose SCR is known exactly.

It is that of Boumezoued, Cherchali, Lemaire, Pages and Truc, arXiv 2510.18995 (2025), sections 5 and 6.
"""

import numpy as np
from scipy.stats import norm

from esgmodels.studies.outlook.quantile import Losses

RATE, DRIFT, VOLATILITY, SHARE, EXITS, TERM, RESERVE = 0.05, 0.08, 0.15, 0.85, 0.02, 10, 1000.0


def a_year_on(normal):
    """The stock held and the reserve, after the first exits."""
    log_return = DRIFT - VOLATILITY**2 / 2 + VOLATILITY * normal
    reserve = RESERVE * (1 + np.maximum(SHARE * log_return, 0))
    return RESERVE * np.exp(log_return) - EXITS * reserve, (1 - EXITS) * reserve


def payouts(years):
    """The share of the reserve that is paid in each year left."""
    return np.append(np.full(years - 1, EXITS), 1) * (1 - EXITS) ** np.arange(years)


def own_funds(stock, reserve, years):
    d = (RATE - VOLATILITY**2 / 2) / VOLATILITY
    growth = 1 + SHARE * VOLATILITY * (norm.pdf(d) + d * norm.cdf(d))
    return stock - reserve * (payouts(years) @ (growth * np.exp(-RATE)) ** np.arange(1, years + 1))


TODAY = own_funds(RESERVE, RESERVE, TERM)
SCR = TODAY - own_funds(*a_year_on(norm.ppf(0.005)), TERM - 1)


class Contract:
    factors = 1

    def losses(self, states, paths, seed):
        stock, reserve = a_year_on(states[:, 0])
        draws = np.random.default_rng(seed).standard_normal((len(states), paths // 2, TERM - 1))
        pairs = 0.0
        for sign in (1, -1):
            credited = 1 + np.maximum(SHARE * (RATE - VOLATILITY**2 / 2 + sign * VOLATILITY * draws), 0)
            pairs += np.cumprod(credited * np.exp(-RATE), axis=2) @ payouts(TERM - 1) * reserve[:, None] / 2
        variances = pairs.var(axis=1, ddof=1) / pairs.shape[1] if paths > 2 else np.nan * stock
        return Losses(TODAY - stock + pairs.mean(axis=1), variances)
