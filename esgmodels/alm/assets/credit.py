"""Kernel steps for spreads that move.

They change the flows that bonds are expected to pay, and so their market value at once. The books keep the
flows as they were bought, and take the difference as income when it is received.
"""

from esgmodels.alm.state import FLOATING, OUTSTANDING, MarketPaths, Portfolio, SpreadExposures
from esgmodels.jit import step


@step
def move_spreads(portfolio: Portfolio, exposures: SpreadExposures, market: MarketPaths, t: int) -> None:
    """Revise each flow due from year t on, by what the year has shown of its issuers."""
    for k in range(exposures.row.size):
        row = exposures.row[k]
        group = exposures.group[k]
        kept = market.survival[group, t] / market.survival[group, t - 1]
        now = market.credit_discount[group, t]
        before = market.credit_discount[group, t - 1, 1:]
        exposed = portfolio.exposed[k, t:]
        flows = portfolio.flows[row, t:]
        unbooked = portfolio.unbooked[row, t:]
        for m in range(portfolio.last_flow[FLOATING if row == OUTSTANDING else row] - t + 1):
            change = exposed[m] * (kept * now[m] / before[m] - 1)
            exposed[m] += change
            flows[m] += change
            unbooked[m] += change


@step
def sell_exposures(
    portfolio: Portfolio, exposures: SpreadExposures, row: int, kept: float, t: int, last: int
) -> None:
    for due in range(t + 1, last + 1):
        portfolio.unbooked[row, due] *= kept
    for k in range(exposures.row.size):
        if exposures.row[k] == row:
            for due in range(t + 1, last + 1):
                portfolio.exposed[k, due] *= kept


@step
def buy_exposures(
    portfolio: Portfolio,
    exposures: SpreadExposures,
    row: int,
    coupon: float,
    nominal: float,
    t: int,
    last: int,
) -> None:
    for k in range(exposures.row.size):
        if exposures.row[k] == row:
            for due in range(t + 1, last + 1):
                portfolio.exposed[k, due] += exposures.share[k] * coupon
            portfolio.exposed[k, last] += exposures.share[k] * nominal
