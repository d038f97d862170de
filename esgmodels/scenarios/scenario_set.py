"""What every generator returns, and all that the projection knows of the market."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.market.curve import Curve
from esgmodels.scenarios.spreads import Spreads

CENTRAL = "central"  # the curve, and the run, without a shock


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Yearly paths, indexed [path, year] or [path, year, years to maturity], all from 0.

    The deflator, the price index and the total-return indices start at 1. A real zero-coupon bond pays
    I(t + m) / I(t). `index_variance[t, m]` is the variance of ln I(t + m) as seen from year t, the same on
    every path: it values the floor on an indexed bond's principal.
    """

    deflator: Floats
    zero_coupon: Floats
    price_index: Floats
    real_zero_coupon: Floats
    index_variance: Floats
    indices: Mapping[str, Floats]  # "equity", "property" and any further ones
    spreads: Spreads | None = None  # None if they do not move

    @property
    def paths(self) -> int:
        return self.deflator.shape[0]

    @property
    def years(self) -> int:
        return self.deflator.shape[1] - 1

    @property
    def maturities(self) -> int:
        return self.zero_coupon.shape[2] - 1

    def spot_rate(self, maturity: int) -> Floats:
        """The annually compounded zero rate, [path, year]."""
        return self.zero_coupon[:, :, maturity] ** (-1 / maturity) - 1


def certainty_equivalent(
    curve: Curve, breakeven: Curve, years: int, maturities: int, indices: Iterable[str]
) -> ScenarioSet:
    """The one path on which every asset earns the forward rate and prices follow the forward index."""
    t = np.arange(years + 1)
    zero_coupon = curve.forward_discounts(years, maturities)
    return ScenarioSet(
        deflator=curve.discount(t)[None],
        zero_coupon=zero_coupon[None],
        price_index=breakeven.growth(t)[None],
        real_zero_coupon=(zero_coupon / breakeven.forward_discounts(years, maturities))[None],
        index_variance=np.zeros_like(zero_coupon),
        indices={name: curve.growth(t)[None] for name in indices},
    )


def part_of(scenarios: ScenarioSet, numbers: range) -> ScenarioSet:
    rows = slice(numbers.start, numbers.stop)
    return ScenarioSet(
        scenarios.deflator[rows],
        scenarios.zero_coupon[rows],
        scenarios.price_index[rows],
        scenarios.real_zero_coupon[rows],
        scenarios.index_variance,
        {name: paths[rows] for name, paths in scenarios.indices.items()},
        scenarios.spreads and Spreads(*(paths[rows] for paths in scenarios.spreads)),
    )


def moved_to(scenarios: ScenarioSet, old: Curve, new: Curve) -> ScenarioSet:
    """The same paths with a deterministic spread that fits another curve. Exact for a Gaussian rate model."""
    t, shape = np.arange(scenarios.years + 1), (scenarios.years, scenarios.maturities)
    spread, bond_spread = (
        new.discount(t) / old.discount(t),
        new.forward_discounts(*shape) / old.forward_discounts(*shape),
    )
    return ScenarioSet(
        scenarios.deflator * spread,
        scenarios.zero_coupon * bond_spread,
        scenarios.price_index,
        scenarios.real_zero_coupon * bond_spread,
        scenarios.index_variance,
        {name: paths / spread for name, paths in scenarios.indices.items()},
        scenarios.spreads,
    )


def from_year(scenarios: ScenarioSet, first: int, last: int | None = None) -> ScenarioSet:
    """The same paths between two years, as they are seen from the first."""
    years = slice(first, None if last is None else last + 1)

    def from_one(paths: Floats) -> Floats:
        return paths[..., years] / paths[..., first : first + 1]

    spreads = scenarios.spreads
    return ScenarioSet(
        from_one(scenarios.deflator),
        scenarios.zero_coupon[:, years],
        from_one(scenarios.price_index),
        scenarios.real_zero_coupon[:, years],
        scenarios.index_variance[years],
        {name: from_one(paths) for name, paths in scenarios.indices.items()},
        spreads and Spreads(from_one(spreads.survival), spreads.discount[:, :, years]),
    )
