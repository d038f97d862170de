"""The insurer's loss over one year, in a given state of the market.

A state is the first year's draws of the close's own generator, with risk premiums on the indices. Its paths
share that year and then branch, so every model values a state as it values today. Rolling the book there
and projecting the rest would give the same flows, far more slowly.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esgmodels.alm.projection import Projector
from esgmodels.arrays import Floats
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.close.stages import Host
from esgmodels.config.outlook import PlanSettings
from esgmodels.generator.generator import Generator
from esgmodels.scenarios.noise import draw_noise, in_order
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet
from esgmodels.scenarios.spreads import GROUPS, SOVEREIGN
from esgmodels.scenarios.statistics import Mean, mean_of_paths
from esgmodels.studies.outlook.quantile import Losses

_CHUNK = 1024  # paths


class Branches(NamedTuple):
    """Draws for `paths` paths from each state, in antithetic pairs."""

    states: Floats
    first: int  # the number of the first state
    paths: int
    seed: int | None  # None leaves out what happens within the year, and all that follows it

    def normals(self, streams: list[str], scenarios: range, years: int) -> Floats:
        draws = np.zeros((len(streams), len(scenarios), years))
        state = np.arange(scenarios.start, scenarios.stop) // self.paths - self.first
        if self.seed is not None:
            draws = Sampling("antithetic", self.seed).normals(streams, scenarios, years)
            numbers = range(self.first, self.first + len(self.states))
            draws[:, :, 0] = Sampling("plain", self.seed + 1).normals(streams, numbers, 1)[:, state, 0]
        draws[: self.states.shape[1], :, 0] = self.states[state].T
        return draws


@dataclass(frozen=True, eq=False)
class Market:
    """What a worker needs to value a state."""

    simulation: Simulation
    plan: PlanSettings

    @property
    def generator(self) -> Generator:
        assert self.simulation.generator is not None
        return self.simulation.generator

    def scenarios(self, branches: Branches, numbers: range) -> ScenarioSet:
        """A real-world rate model brings its own risk premiums."""
        simulation, generator = self.simulation, self.generator
        noise = draw_noise(
            generator.drivers, generator.correlations, branches, numbers, simulation.prepared.years
        )
        curve = simulation.curves[CENTRAL]
        scenarios = generator.diffuse(curve, simulation.plan.breakeven, noise, simulation.maturities)
        if generator.rates.risk_neutral:
            for name, paths in scenarios.indices.items():
                paths[:, 1:] *= 1 + self.plan.risk_premium(name) * curve.discount(1)
        if scenarios.spreads:
            is_sovereign = np.arange(len(GROUPS)) == SOVEREIGN
            premiums = np.where(
                is_sovereign, self.plan.sovereign_premium_pct, self.plan.corporate_premium_pct
            )
            scenarios.spreads.survival[:, :, 1:] *= 1 + premiums[:, None] / 100
        return scenarios


def values_in_a_year(market: Market, job: tuple[Branches, range]) -> Floats:
    """By path: assets less the BEL at year 1, with that year's tax and shareholder flow."""
    scenarios = market.scenarios(*job)
    return _net_assets(market.simulation, scenarios) / scenarios.deflator[:, 1]


def values_today(market: Market, numbers: range) -> Floats:
    return _net_assets(market.simulation, market.simulation.scenarios(numbers))


def _net_assets(simulation: Simulation, scenarios: ScenarioSet) -> Floats:
    """What does not go to policyholders. It is less noisy than assets less the BEL, which it equals."""
    totals = Projector(simulation.prepared, scenarios).project().totals
    return totals["shareholder_flow"] + totals["tax"]


@dataclass(frozen=True, eq=False)
class OneYearLoss:
    """Net assets today, less those in a year at today's one-year discount factor."""

    market: Market
    host: Host
    paths_today: int

    @property
    def drivers(self) -> list[str]:
        return [driver.name for driver in in_order(self.market.generator.drivers)]

    @property
    def factors(self) -> int:
        return len(self.drivers)

    @cached_property
    def today(self) -> Mean:
        """On more paths than the close has, since its error is in every loss."""
        simulation = self.market.simulation
        sampling = Sampling("sobol", simulation.sampling.seed)
        market = replace(self.market, simulation=replace(simulation, sampling=sampling))
        values = self.host.map("Valuing today", values_today, market, _chunks(self.paths_today))
        return mean_of_paths(np.concatenate(list(values)), sampling.units(np.arange(self.paths_today)))

    def losses(self, states: Floats, paths: int, seed: int) -> Losses:
        jobs = []
        for numbers in _chunks(len(states) * paths):
            first, last = numbers[0] // paths, numbers[-1] // paths
            jobs.append((Branches(states[first : last + 1], first, paths, seed), numbers))
        title = f"Valuing {len(states):,} states on {paths:,} paths each"
        values = np.concatenate(list(self.host.map(title, values_in_a_year, self.market, jobs)))
        pairs = self.market.simulation.curves[CENTRAL].discount(1) * values.reshape(len(states), -1, 2).mean(
            axis=2
        )
        variances = pairs.var(axis=1, ddof=1) / pairs.shape[1] if paths > 2 else np.full(len(states), np.nan)
        return Losses(self.today.value - pairs.mean(axis=1), variances)


def _chunks(count: int) -> list[range]:
    return [range(first, min(first + _CHUNK, count)) for first in range(0, count, _CHUNK)]
