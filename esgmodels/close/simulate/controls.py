"""Control variates: figures of each path whose true mean is nil, and which move with its values.

Most are the deflated gain of holding a class of assets for a year, in an amount known at the year's start,
added up over a period. They have a mean of nil wherever deflated prices are martingales.
"""

from collections.abc import Iterator

import numpy as np

from esgmodels.alm.state import Records
from esgmodels.arrays import Floats
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import ScenarioSet

_PERIODS = np.array([0, 2, 5, 10, 17, 28])  # the years from which each runs
_BOND_YEARS = (3, 10)


def control_variates(scenarios: ScenarioSet, ledger: Records, curve: Curve) -> Floats:
    """Shaped (path, control). `ledger` is that of the central run."""
    before, deflator = ledger[:, :-1], scenarios.deflator
    assets = before["market_assets"]
    fund = assets - before["unit_linked_reserve"]
    unrealised = fund - before["book_assets"]
    rate = scenarios.spot_rate(10)[:, :-1]
    starts = _PERIODS[scenarios.years > _PERIODS]
    columns = []
    for growth in _returns(scenarios):
        gain = deflator[:, 1:] * growth - deflator[:, :-1]
        columns += [
            np.add.reduceat(gain * held, starts, axis=1) for held in (assets, fund * rate, unrealised)
        ]
    gaps = deflator[:, 1:] - curve.discount(np.arange(1, scenarios.years + 1))
    return np.column_stack([*columns, np.add.reduceat(gaps, starts, axis=1)])


def _returns(scenarios: ScenarioSet) -> Iterator[Floats]:
    """What 1 grows to in each year, in cash, bonds and each index."""
    bonds = scenarios.zero_coupon
    for years in (1, *_BOND_YEARS):
        yield bonds[:, 1:, years - 1] / bonds[:, :-1, years]
    for index in scenarios.indices.values():
        yield index[:, 1:] / index[:, :-1]
