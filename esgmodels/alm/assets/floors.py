"""The floor at par on indexed bonds' principal, valued along each path.

The forward price index is lognormal in every inflation model, so Black's formula is exact and the floor's
deflated value is a martingale.
"""

import numpy as np

from esgmodels.alm.assets.ladders import Floors
from esgmodels.arrays import Floats
from esgmodels.market.formulas import black
from esgmodels.scenarios.scenario_set import ScenarioSet


def opening_floors(floors: Floors, scenarios: ScenarioSet) -> Floats:
    """The floors held today, shaped (path, year, 2): their value after the year's payments, and these."""
    values = np.zeros((scenarios.paths, scenarios.years + 1, 2))
    for year in np.unique(floors.year):
        t = np.arange(min(year, scenarios.years) + 1)
        bond, forward, deviation = _terms(scenarios, t, year - t)
        due = floors.year == year
        puts = sum(
            n * black(forward, k, deviation, -1)
            for k, n in zip(floors.strike[due], floors.amount[due], strict=True)
        )
        values[:, t, (t == year).astype(int)] += bond * puts
    return values


def new_floors(scenarios: ScenarioSet, maturity: int) -> Floats:
    """The floor on one unit of nominal issued `age` years ago, shaped (path, year, age up to `maturity`)."""
    values = np.zeros((scenarios.paths, scenarios.years + 1, maturity + 1))
    for age in range(min(maturity, scenarios.years) + 1):
        t = np.arange(age, scenarios.years + 1)
        bond, forward, deviation = _terms(scenarios, t, np.full(t.size, maturity - age))
        values[:, t, age] = bond * black(forward / scenarios.price_index[:, t - age], 1.0, deviation, -1)
    return values


def _terms(scenarios: ScenarioSet, t: np.ndarray, left: np.ndarray) -> tuple[Floats, Floats, Floats]:
    bond = scenarios.zero_coupon[:, t, left]
    forward = scenarios.price_index[:, t] * scenarios.real_zero_coupon[:, t, left] / bond
    return bond, forward, np.sqrt(scenarios.index_variance[t, left])
