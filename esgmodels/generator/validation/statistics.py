"""What a chunk of scenarios contributes to validation: a few sums for each independent batch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.result import QuoteFit
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.market.curve import Curve
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.scenario_set import ScenarioSet
from esgmodels.scenarios.spreads import GROUPS
from esgmodels.scenarios.statistics import Mean, group_sums, mean_of_sums

BOND_MATURITIES = (5, 10, 20)
LONG_RATE = 10
SHORTEST_SCENARIO_CURVE = max(BOND_MATURITIES)


@dataclass(frozen=True, eq=False)
class Sums:
    sizes: Floats  # scenarios in each batch
    totals: dict[str, Floats]  # each shaped (batch, ...)

    def __add__(self, other: "Sums") -> "Sums":
        totals = {name: total + other.totals[name] for name, total in self.totals.items()}
        return Sums(self.sizes + other.sizes, totals)

    def mean(self, name: str) -> Mean:
        return mean_of_sums(self.totals[name], self.sizes)


def collect(
    scenarios: ScenarioSet,
    numbers: range,
    sampling: Sampling,
    curve: Curve,
    options: Sequence[QuoteFit],
    explosive_rate: float,
) -> Sums:
    deflator = scenarios.deflator[:, 1:]
    index = scenarios.price_index[:, 1:]
    bonds = scenarios.zero_coupon[:, 1:]
    real_bonds = scenarios.real_zero_coupon[:, 1:]
    short_rate = scenarios.spot_rate(1)[:, 1:]
    long_rate = scenarios.spot_rate(LONG_RATE)[:, 1:]
    inflation = index / scenarios.price_index[:, :-1]
    moves = first_year_moves(scenarios, curve)
    payoffs = [deflated_payoffs(fit, scenarios, curve) for fit in options]
    values = {
        "deflator": deflator,
        "zero_coupon": deflator[:, :, None] * bonds[:, :, BOND_MATURITIES],
        "price_index": deflator * index,
        "real_zero_coupon": (deflator * index)[:, :, None] * real_bonds[:, :, BOND_MATURITIES],
        **{f"index {name}": deflator * paths[:, 1:] for name, paths in scenarios.indices.items()},
        **{f"options {k}": payoff for k, payoff in enumerate(payoffs)},
        **{f"exercised {k}": (payoff > 0) * 1.0 for k, payoff in enumerate(payoffs)},
        **{f"drift {name}": gains.mean(axis=1) - 1 for name, gains in _yearly_gains(scenarios).items()},
        **_of_spreads(scenarios),
        "moves": moves,
        "move_products": moves[:, :, None] * moves[:, None, :],
        "negative_rates": (short_rate < 0).astype(float),
        "explosive_rates": np.maximum.accumulate(np.maximum(short_rate, long_rate) > explosive_rate, axis=1)
        * 1.0,
        "fisher_implied": np.log(scenarios.real_zero_coupon[:, :-1, 1] / scenarios.zero_coupon[:, :-1, 1]),
        "fisher_realised": np.log(inflation),
    }
    batches = sampling.batches(np.arange(numbers.start, numbers.stop))
    count = sampling.batch_count
    totals = {name: group_sums(value, batches, count) for name, value in values.items()}
    return Sums(np.bincount(batches, minlength=count).astype(float), totals)


def _of_spreads(scenarios: ScenarioSet) -> dict[str, Floats]:
    """A deflated long bond, times all that spreads have done to a holding of that constant maturity.

    Its mean is today's price only if revisions have mean 1, and are independent of rates.
    """
    if scenarios.spreads is None:
        return {}
    bond = scenarios.deflator[:, 1:] * scenarios.zero_coupon[:, 1:, LONG_RATE]
    revisions = scenarios.spreads.revision(LONG_RATE)
    values = {}
    for k, group in enumerate(GROUPS):
        values[f"{group}_bond"] = bond * np.cumprod(revisions[:, k], axis=1)
        values[f"drift {group}_bond"] = revisions[:, k].mean(axis=1) - 1
    return values


def _yearly_gains(scenarios: ScenarioSet) -> dict[str, Floats]:
    """What one unit put into each asset at a year's start is worth at its end, deflated. Each has mean 1."""

    def growth(paths: Floats) -> Floats:
        return paths[:, 1:] / paths[:, :-1]

    discount = growth(scenarios.deflator)
    return {
        "deflator": discount / scenarios.zero_coupon[:, :-1, 1],
        "price_index": discount * growth(scenarios.price_index) / scenarios.real_zero_coupon[:, :-1, 1],
        **{name: discount * growth(paths) for name, paths in scenarios.indices.items()},
    }


def move_names(indices: Sequence[str]) -> list[str]:
    return ["rates", "inflation", "breakeven", *indices]


def first_year_moves(scenarios: ScenarioSet, curve: Curve) -> Floats:
    """The surprises of year 1, read from the scenarios themselves, shaped (path, name of `move_names`).

    They are the log changes of a long bond (reversed, so that a rise in rates is positive), of the price
    index, of the long forward index, and of each total-return index. Assets are measured against the
    one-year bond and not deflated, because a real-world deflator would add its own noise to them all.
    """
    discount = curve.discount(1)
    bond = scenarios.zero_coupon[:, 1, LONG_RATE]
    index = scenarios.price_index[:, 1]
    real_bond = scenarios.real_zero_coupon[:, 1, LONG_RATE]
    forward_index = scenarios.real_zero_coupon[:, 0] / scenarios.zero_coupon[:, 0]
    ratios = [
        curve.discount(1 + LONG_RATE) / (discount * bond),
        index / forward_index[:, 1],
        index * real_bond / bond / forward_index[:, 1 + LONG_RATE],
        *(discount * paths[:, 1] for paths in scenarios.indices.values()),
    ]
    return np.log(np.column_stack(ratios))
