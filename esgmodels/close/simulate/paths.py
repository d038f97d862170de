"""Fan the chunks out, twice, and add their results up in scenario order.

Life shocks apply only to the model points whose BEL they raise, which is known only once all the paths are
in. So the first round shocks every model point, and the second runs again on those selected.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from esgmodels.alm.state import Records
from esgmodels.arrays import Floats, Mask
from esgmodels.close.simulate.chunks import ChunkResult
from esgmodels.close.simulate.simulation import Chunk, Simulation
from esgmodels.generator.validation.statistics import Sums
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.shocks import Shock

# Runs `run_chunk` on every chunk, wherever it likes, and yields the results in order.
Runner = Callable[[Simulation, Sequence[Chunk], Sequence[Shock]], Iterable[ChunkResult]]

_RISE = 1e-9  # a smaller relative rise in a model point's BEL is rounding


@dataclass(frozen=True, eq=False)
class PathResults:
    totals: dict[str, Records]  # by shock, then path
    model_point_bel: Floats
    selected: dict[str, Mask]  # the model points that each selective shock applies to
    by_year: dict[str, Floats]  # central means
    validation: Sums | None
    fans: dict[str, Floats]
    without_va: "PathResults | None" = None  # the central run and the life shocks, for the risk margin


def default_chunk_size(count: int, threads: int) -> int:
    """Large enough to outweigh scheduling, small enough to keep every thread busy and memory low."""
    return int(np.clip(16 * -(-count // (32 * threads)), 16, 512))


def project(simulation: Simulation, shocks: Sequence[Shock], chunk_size: int, runner: Runner) -> PathResults:
    run = partial(runner, simulation.for_workers(), simulation.chunks(chunk_size))
    first = _gather(run(shocks))
    totals = first.totals
    central = first.model_point_values[CENTRAL]

    rises = {
        shock.name: first.model_point_values[shock.name] - central for shock in shocks if shock.selective
    }
    selected = {name: rise > _RISE * np.abs(central) for name, rise in rises.items()}
    again = []
    for shock in (shock for shock in shocks if shock.selective):
        chosen = selected[shock.name]
        if not chosen.any():
            totals[shock.name] = totals[CENTRAL]
        elif not chosen.all():
            again.append(Shock(shock.name, replace(shock.stress, model_points=chosen)))
    if again:
        totals |= _gather(run(again)).totals

    by_year = {name: total / simulation.count for name, total in first.by_year.items()}
    return PathResults(totals, central / simulation.count, selected, by_year, first.validation, first.fans)


def _gather(results: Iterable[ChunkResult]) -> ChunkResult:
    whole = ChunkResult()
    totals = []
    fans = []
    for part in results:
        totals.append(part.totals)
        fans.append(part.fans)
        _add(whole.model_point_values, part.model_point_values)
        _add(whole.by_year, part.by_year)
        if part.validation is not None:
            whole.validation = (
                part.validation if whole.validation is None else whole.validation + part.validation
            )
    whole.totals = {name: np.concatenate([part[name] for part in totals]) for name in totals[0]}
    whole.fans = {name: np.concatenate([part[name] for part in fans]) for name in fans[0]}
    return whole


def _add(sums: dict[str, Floats], more: dict[str, Floats]) -> None:
    sums |= {name: sums.get(name, 0.0) + values for name, values in more.items()}
