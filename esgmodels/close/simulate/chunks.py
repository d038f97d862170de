"""The work of one chunk: draw, diffuse, and project the central run and every shock."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from esgmodels.alm.frictional_cost import frictional_tax
from esgmodels.alm.projection import Projector, best_estimate
from esgmodels.alm.state import PRODUCT_YEAR, YEAR, Records
from esgmodels.arrays import Floats
from esgmodels.close.simulate.controls import control_variates
from esgmodels.close.simulate.simulation import Chunk, Simulation
from esgmodels.generator.validation.statistics import Sums
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet
from esgmodels.scenarios.spreads import GROUPS
from esgmodels.solvency.shocks import Shock

FAN_PATHS = 2048  # quantiles are drawn from the first scenarios only, so that little leaves a worker


@dataclass(eq=False)
class ChunkResult:
    """Present values by path; all else is summed over paths."""

    totals: dict[str, Records] = field(default_factory=dict)  # by shock
    model_point_values: dict[str, Floats] = field(default_factory=dict)  # central and selective shocks
    by_year: dict[str, Floats] = field(default_factory=dict)  # central flows and accounts
    by_product: dict[str, Floats] = field(default_factory=dict)  # central flows by (year, product)
    validation: Sums | None = None
    fans: dict[str, Floats] = field(default_factory=dict)  # (path, year)
    controls: Floats | None = None  # (path, control variate)


def run_chunk(simulation: Simulation, chunk: Chunk, shocks: Sequence[Shock]) -> ChunkResult:
    """Without any shock, it only tests the scenarios."""
    result = ChunkResult()
    if not shocks:
        result.validation = simulation.test_sums(simulation.scenarios(chunk.numbers), chunk.numbers)
        return result
    for curve, scenarios in simulation.scenario_sets(chunk, dict.fromkeys(shock.curve for shock in shocks)):
        projector = Projector(simulation.prepared, scenarios)
        for shock in (shock for shock in shocks if shock.curve == curve):
            is_central = shock.name == CENTRAL
            projection = projector.project(shock.stress, is_central or shock.selective, ledger=is_central)
            result.totals[shock.name] = projection.totals
            if projection.model_point_values.size:
                result.model_point_values[shock.name] = projection.model_point_values
            if is_central:
                _describe(result, simulation, chunk.numbers, scenarios, projection.ledger)
                result.by_product = {name: projection.products[name] for name in PRODUCT_YEAR.names or ()}
    return result


def run_here(
    simulation: Simulation, chunks: Sequence[Chunk], shocks: Sequence[Shock]
) -> Iterator[ChunkResult]:
    return (run_chunk(simulation, chunk, shocks) for chunk in chunks)


def run_shocks(shared: tuple[Simulation, Sequence[Shock]], chunk: Chunk) -> ChunkResult:
    return run_chunk(shared[0], chunk, shared[1])


def run_pickled(job: bytes, shared: tuple[Callable[[Any, Any], Any], Any]) -> Any:
    """What a worker is sent. As bytes, the job is not searched for other tasks."""
    return shared[0](shared[1], pickle.loads(job))


def _describe(
    result: ChunkResult, simulation: Simulation, numbers: range, scenarios: ScenarioSet, ledger: Records
) -> None:
    sums = ledger.view(float).sum(axis=0).view(YEAR)
    result.by_year = {name: sums[name] for name in YEAR.names or ()}
    result.by_year["deflated_bel_flows"] = np.sum(scenarios.deflator * best_estimate(ledger), axis=0)
    premiums = ledger["euro_premiums"] + ledger["unit_linked_premiums"]
    result.by_year["deflated_premiums"] = np.sum(scenarios.deflator * premiums, axis=0)
    reserves = ledger["euro_reserve"] + ledger["unit_linked_reserve"]
    result.by_year["deflated_reserves"] = np.sum(scenarios.deflator * reserves, axis=0)
    if simulation.makes_controls:
        result.controls = control_variates(scenarios, ledger, simulation.curves[CENTRAL])
    if not simulation.keeps_detail:
        return
    book = simulation.prepared.book
    tax = frictional_tax(ledger, scenarios, book.tax_rate, book.carried.tax_losses)
    result.by_year["deflated_frictional_tax"] = np.sum(scenarios.deflator * tax, axis=0)
    result.validation = simulation.test_sums(scenarios, numbers)
    kept = max(FAN_PATHS - numbers.start, 0)
    result.fans = {name: values[:kept].copy() for name, values in market_series(scenarios).items()}
    result.fans["credited_rate"] = np.where(
        np.arange(scenarios.years + 1) > 0, ledger["credited_rate"][:kept], np.nan
    )


def market_series(scenarios: ScenarioSet) -> dict[str, Floats]:
    """What an actuary looks at in a scenario, shaped (path, year). A spread is the five-year one's change."""
    index = scenarios.price_index
    spreads = {}
    if scenarios.spreads:
        five_years = scenarios.spreads.spread(5)
        spreads = {f"{g}_spread": five_years[:, k] - five_years[:, k, :1] for k, g in enumerate(GROUPS)}
    return {
        "one_year_rate": scenarios.spot_rate(1),
        "ten_year_rate": scenarios.spot_rate(10),
        "inflation": np.insert(index[:, 1:] / index[:, :-1] - 1, 0, np.nan, axis=1),
        "deflator": scenarios.deflator,
        **scenarios.indices,
        **spreads,
    }
