"""What every chunk of a valuation is given. It is small: a worker makes its own scenarios."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.opening import PreparedBook
from esgmodels.close.build.models import Models
from esgmodels.close.build.snapshot import Setup
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.plan import Plan, plan_for
from esgmodels.generator.validation.statistics import SHORTEST_SCENARIO_CURVE
from esgmodels.market.curve import Curve
from esgmodels.notes import Note, assumption
from esgmodels.scenarios.noise import draw_noise
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet, certainty_equivalent, moved_to, part_of
from esgmodels.scenarios.tables import read_scenarios

_LONGEST_TENOR_TESTED = 30
_CURVE_MISMATCH = 1e-4  # between an imported set's rates at year 0 and the close's


@dataclass(frozen=True, eq=False)
class Chunk:
    numbers: range
    imported: Mapping[str, ScenarioSet] = field(default_factory=dict)  # a vendor's paths have to travel


@dataclass(frozen=True, eq=False)
class Job:
    prepared: PreparedBook
    generator: Generator | None
    curves: Mapping[str, Curve]
    breakeven: Curve
    sampling: Sampling
    maturities: int
    plan: Plan
    explosive_rate: float

    def scenario_sets(self, chunk: Chunk, curves: Iterable[str]) -> Iterator[tuple[str, ScenarioSet]]:
        """One at a time, all from the same draws."""
        generator, years = self.generator, self.prepared.years
        if generator is not None:
            noise = draw_noise(generator.drivers, generator.correlations, self.sampling, chunk.numbers, years)
        for name in curves:
            if generator is not None:
                yield name, generator.diffuse(self.curves[name], self.breakeven, noise, self.maturities)
            elif name in chunk.imported:
                yield name, chunk.imported[name]
            elif chunk.imported:
                yield name, moved_to(chunk.imported[CENTRAL], self.curves[CENTRAL], self.curves[name])
            else:
                yield name, self.certainty_equivalent(name)

    def certainty_equivalent(self, curve: str = CENTRAL) -> ScenarioSet:
        prepared = self.prepared
        return certainty_equivalent(
            self.curves[curve], self.breakeven, prepared.years, self.maturities, prepared.indices
        )


@dataclass(frozen=True, eq=False)
class Work:
    job: Job
    count: int
    imported: Mapping[str, ScenarioSet] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()

    def chunk(self, numbers: range) -> Chunk:
        return Chunk(
            numbers, {name: part_of(scenarios, numbers) for name, scenarios in self.imported.items()}
        )

    def chunks(self, size: int) -> list[Chunk]:
        return [self.chunk(range(self.count)[first : first + size]) for first in range(0, self.count, size)]


def plan_work(setup: Setup, models: Models) -> Work:
    chosen, curve, generator = setup.settings.scenarios, setup.market.curve, models.generator
    years, indices = chosen.horizon_years, ("equity", "property", *chosen.indices)
    maturities = max(setup.book.longest_bond, SHORTEST_SCENARIO_CURVE + 1, _LONGEST_TENOR_TESTED)
    basis, plan = (
        Basis(curve, setup.breakeven, np.zeros(maturities + 2)),
        Plan(curve, setup.breakeven, indices),
    )
    count, imported, notes = 1, dict[str, ScenarioSet](), list[Note]()

    if generator is not None:
        count, plan = (
            chosen.count,
            plan_for(generator, list(models.calibrations.values()), curve, setup.breakeven),
        )
        basis = Basis(curve, setup.breakeven, generator.index_variance(curve, years, maturities)[0])
    elif chosen.file:
        imported, notes = _imported(setup, indices)
        central = imported[CENTRAL]
        count, maturities, nominal = central.paths, central.maturities, central.zero_coupon[0, 0, 1:]
        breakeven = Curve.from_discounts(nominal / central.real_zero_coupon[0, 0, 1:])
        basis = Basis(Curve.from_discounts(nominal), breakeven, central.index_variance[0])

    sampling, explosive = (
        Sampling(chosen.sampling, chosen.seed),
        setup.settings.validation.explosive_rate_pct / 100,
    )
    job = Job(
        PreparedBook(setup.book, basis, years),
        generator,
        setup.curves,
        setup.breakeven,
        sampling,
        maturities,
        plan,
        explosive,
    )
    return Work(job, count, imported, tuple(notes))


def _imported(setup: Setup, indices: tuple[str, ...]) -> tuple[dict[str, ScenarioSet], list[Note]]:
    file = setup.inputs.files["scenarios.file"]
    sets = read_scenarios(file, indices, setup.settings.scenarios.horizon_years)
    shortest = max(setup.book.longest_bond, SHORTEST_SCENARIO_CURVE)
    if sets[CENTRAL].maturities < shortest:
        raise file.error(
            f"bond prices stop at {sets[CENTRAL].maturities} years, and this close needs {shortest}."
        )
    sets = {name: scenarios for name, scenarios in sets.items() if name in setup.curves}
    for name, scenarios in sets.items():
        m = np.arange(1, scenarios.maturities + 1)
        nominal, real = scenarios.zero_coupon[:, 0, 1:], scenarios.real_zero_coupon[:, 0, 1:]
        for what, rates, curve in (
            ("rate", nominal, setup.curves[name]),
            ("breakeven rate", nominal / real, setup.breakeven),
        ):
            gaps = np.abs(rates ** (-1 / m) - 1 - curve.spot(m)).max(axis=0)
            if gaps.max() > _CURVE_MISMATCH:
                raise file.error(
                    f"at year 0, the {m[gaps.argmax()]}-year {what} of curve {name} is "
                    f"{gaps.max() * 1e4:.1f} bp from "
                    "this close's. The scenarios must start from the same curves."
                )
    notes = []
    if absent := [name for name in setup.curves if name not in sets]:
        text = (
            f"{file.name} has no {' or '.join(absent)} scenarios: the central ones are moved to those curves."
        )
        notes.append(assumption("scenarios_moved", text))
    if "indexed_bond" in setup.book.assets.asset_class and not sets[CENTRAL].index_variance.any():
        text = "The scenarios give no index variance, so indexed bonds' floors have no time value."
        notes.append(assumption("no_index_variance", text))
    return sets, notes
