"""What every chunk of a valuation is given. It is small: a worker makes its own scenarios."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from esgmodels.alm.assets.indexation import IndexationLag
from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.opening import PreparedBook
from esgmodels.close.build.models import Models
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.comparisons import comparisons
from esgmodels.generator.validation.plan import Plan, ValidationSettings, plan_for
from esgmodels.generator.validation.statistics import SHORTEST_SCENARIO_CURVE, Sums, collect
from esgmodels.market.curve import Curve
from esgmodels.scenarios.noise import draw_noise
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet, certainty_equivalent, moved_to, part_of

_LONGEST_TENOR_TESTED = 30


@dataclass(frozen=True, eq=False)
class Chunk:
    numbers: range
    imported: Mapping[str, ScenarioSet] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A book ready to project, and how to make and test the scenarios with these numbers."""

    prepared: PreparedBook
    generator: Generator | None
    curves: Mapping[str, Curve]
    sampling: Sampling
    numbers: range
    maturities: int
    plan: Plan
    thresholds: ValidationSettings
    imported: Mapping[str, ScenarioSet] = field(default_factory=dict)
    keeps_detail: bool = True  # the central run's tests and quantiles
    makes_controls: bool = False

    @property
    def count(self) -> int:
        return len(self.numbers)

    def chunk(self, numbers: range) -> Chunk:
        return Chunk(numbers, {name: part_of(paths, numbers) for name, paths in self.imported.items()})

    def chunks(self, size: int, start: int = 0) -> list[Chunk]:
        return [self.chunk(self.numbers[first : first + size]) for first in range(start, self.count, size)]

    def for_workers(self) -> "Simulation":
        """Without a vendor's paths, which travel in their chunks."""
        return replace(self, imported={})

    def scenario_sets(self, chunk: Chunk, curves: Iterable[str]) -> Iterator[tuple[str, ScenarioSet]]:
        """One at a time, all from the same draws."""
        generator = self.generator
        years = self.prepared.years
        if generator is not None:
            noise = draw_noise(generator.drivers, generator.correlations, self.sampling, chunk.numbers, years)
        for name in curves:
            if generator is not None:
                yield name, generator.diffuse(self.curves[name], self.plan.breakeven, noise, self.maturities)
            elif name in chunk.imported:
                yield name, chunk.imported[name]
            elif chunk.imported:
                yield name, moved_to(chunk.imported[CENTRAL], self.curves[CENTRAL], self.curves[name])
            else:
                yield name, self.certainty_equivalent(name)

    def scenarios(self, numbers: range, curve: str = CENTRAL) -> ScenarioSet:
        return next(self.scenario_sets(self.chunk(numbers), [curve]))[1]

    def certainty_equivalent(self, curve: str = CENTRAL) -> ScenarioSet:
        shape = (self.prepared.years, self.maturities)
        return certainty_equivalent(self.curves[curve], self.plan.breakeven, *shape, self.plan.indices)

    def test_sums(self, scenarios: ScenarioSet, numbers: range) -> Sums:
        explosive = self.thresholds.explosive_rate_pct / 100
        return collect(scenarios, numbers, self.sampling, self.plan.curve, self.plan.options, explosive)

    def comparisons(self, sums: Sums) -> pd.DataFrame:
        return comparisons(sums, self.plan, self.sampling, self.thresholds, self.maturities)


def plan_simulation(snapshot: Snapshot, models: Models) -> Simulation:
    chosen = snapshot.settings.scenarios
    curve = snapshot.market.curve
    breakeven = snapshot.breakeven
    maturities = max(snapshot.book.longest_bond, SHORTEST_SCENARIO_CURVE + 1, _LONGEST_TENOR_TESTED)
    basis = Basis(curve, breakeven, np.zeros(maturities + 2))
    plan = Plan(curve, breakeven, snapshot.book.indices, has_real_bonds=snapshot.has_real_bonds)
    count = 1
    if generator := models.generator:
        count = chosen.count
        plan = plan_for(generator, list(models.calibrations.values()), curve, breakeven)
        basis = Basis(curve, breakeven, generator.index_variance(curve, chosen.horizon_years, maturities)[0])
    elif central := snapshot.imported.get(CENTRAL):
        count, maturities = central.paths, central.maturities
        basis = Basis.of(central)
    if (months := snapshot.settings.projection.indexation_lag_months) and snapshot.book.has_indexed_bonds:
        convexity = generator.index_convexity(curve, chosen.horizon_years, maturities) if generator else None
        basis = replace(
            basis, lag=IndexationLag(months / 12, convexity, *snapshot.book.carried.inflation[-1:])
        )
    return Simulation(
        prepared=PreparedBook(snapshot.book, basis, chosen.horizon_years),
        generator=generator,
        curves=snapshot.curves,
        sampling=Sampling(chosen.sampling, chosen.seed),
        numbers=range(count),
        maturities=maturities,
        plan=plan,
        thresholds=snapshot.settings.validation,
        imported=snapshot.imported,
        makes_controls=chosen.control_variates and generator is not None,
    )
