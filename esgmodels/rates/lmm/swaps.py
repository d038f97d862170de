"""Swap rates as sums of forward rates, with weights frozen at today's curve.

S = sum of w_j F_j exactly, where w_j = P(j + 1) / annuity. The weights move with the forwards, so the
volatility of S comes from dS/dF_j, which equals w_j only on a flat curve (Hull and White's refinement of
Rebonato's formula). Tested against differences of the swap rate.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.market.swaptions import Swaptions


class FrozenSwaps(NamedTuple):
    """The distinct swaps under some swaptions. Options that differ only by their strike share one."""

    of_option: Ints  # each swaption's swap
    expiry: Ints
    weights: Floats  # w_j, shaped (swap, forward)
    sensitivities: Floats  # dS/dF_j, shaped (swap, forward)

    def normal_loadings(self, shifted_forwards: Floats, loadings: Floats) -> Floats:
        """The volatility of S on each factor, shaped (swap, year, factor), and zero after the expiry.

        `loadings` are those of the shifted forwards' logarithms, shaped (year, forward, factor).
        """
        of_rate = np.tensordot(self.sensitivities * shifted_forwards, loadings, axes=(1, 1))
        return of_rate * (np.arange(len(loadings)) < self.expiry[:, None])[:, :, None]


@lru_cache(maxsize=4)
def frozen_swaps(swaptions: Swaptions) -> FrozenSwaps:
    dates = np.column_stack([swaptions.expiry, swaptions.expiry + swaptions.tenor])
    distinct, of_option = np.unique(dates, axis=0, return_inverse=True)
    start, end = distinct[:, :1], distinct[:, 1:]
    discount = swaptions.curve.discount(np.arange(end.max(initial=0) + 1))
    forward = np.arange(discount.size - 1)
    inside = (start <= forward) & (forward < end)

    annuity = np.sum(inside * discount[1:], axis=1, keepdims=True)
    weights = inside * discount[1:] / annuity
    rate = (discount[start] - discount[end]) / annuity
    # A rise in F_j lowers every discount factor from j + 1 on by the share 1 / (1 + F_j).
    later_weights = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1]
    sensitivities = inside * discount[1:] / discount[:-1] * (discount[end] / annuity + rate * later_weights)
    return FrozenSwaps(of_option, start[:, 0], weights, sensitivities)
