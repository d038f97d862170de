"""Fan the chunks out, twice, and add their results up in scenario order.

Life shocks apply only to the model points whose BEL they raise, which is known only once all the paths are
in. So the first round shocks every model point, and the second runs again on those selected.
It also tries stopping every premium, since a mass lapse takes each contract's worst way to end (art. 142(6)).
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from esgmodels.alm.book import Stress
from esgmodels.alm.state import Records
from esgmodels.arrays import Floats, Mask
from esgmodels.close.simulate.chunks import ChunkResult
from esgmodels.close.simulate.simulation import Chunk, Simulation
from esgmodels.generator.validation.statistics import Sums
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.shocks import Shock

# Runs `run_chunk` on every chunk, wherever it likes, and yields the results in order.
Runner = Callable[[Simulation, Sequence[Chunk], Sequence[Shock]], Iterable[ChunkResult]]

PAID_UP = "lapse_paid_up"  # those of a mass lapse that stop paying, and stay

_RISE = 1e-9  # a smaller relative rise in a model point's BEL is rounding


@dataclass(frozen=True, eq=False)
class PathResults:
    totals: dict[str, Records]  # by shock, then path
    model_point_bel: Floats
    profit_in_premiums: Floats  # how much each model point's BEL rises if premiums stop
    rises: dict[str, Floats]  # the same under each selective shock
    controls: Floats | None  # (path, control variate), if they are asked for
    first_round: ChunkResult  # so that more paths can be added
    selected: dict[str, Mask]  # the model points that each selective shock applies to, and PAID_UP
    by_year: dict[str, Floats]  # central means
    by_product: dict[str, Floats]  # the same by (year, product), if there are several
    validation: Sums | None
    fans: dict[str, Floats]
    without_va: "PathResults | None" = None  # the central run and the life shocks, for the risk margin
    grouping_gaps: dict[str, float] | None = None  # in the BEL by shock, if policies are grouped


def default_chunk_size(count: int, threads: int) -> int:
    """Large enough to outweigh scheduling, small enough to keep every thread busy and memory low."""
    return int(np.clip(16 * -(-count // (32 * threads)), 16, 512))


class FirstRound(NamedTuple):
    whole: ChunkResult
    rises: dict[str, Floats]  # by selective shock: of each model point's BEL, summed over paths
    without_premiums: Floats  # the same if premiums stop
    paid_up: Mask  # where a mass lapse costs more that way


def first_round(
    simulation: Simulation,
    shocks: Sequence[Shock],
    chunk_size: int,
    runner: Runner,
    done: ChunkResult | None = None,
) -> FirstRound:
    points = simulation.prepared.book.model_points
    pays = points.premium > 0
    no_premiums = Shock(PAID_UP, Stress(mass_lapse=1.0, paid_up=pays, model_points=pays), selective=True)
    tried = [*shocks, no_premiums] if pays.any() else shocks
    whole = _run(simulation, tried, chunk_size, runner, done)
    central = whole.model_point_values[CENTRAL]
    without_premiums = (whole.model_point_values.get(PAID_UP, central) - central) * pays
    rises, paid_up = {}, np.zeros(len(points), dtype=bool)
    for shock in (shock for shock in shocks if shock.selective):
        rise = whole.model_point_values[shock.name] - central
        if shock.stress.mass_lapse:
            stopped = shock.stress.mass_lapse * without_premiums
            paid_up = stopped > np.maximum(rise, _RISE * np.abs(central))
            rise = np.where(paid_up, stopped, rise)
        rises[shock.name] = rise * ~(points.is_annuity & shock.stress.moves_lapses)
    return FirstRound(whole, rises, without_premiums, paid_up)


def project(
    simulation: Simulation,
    shocks: Sequence[Shock],
    chunk_size: int,
    runner: Runner,
    earlier: PathResults | None = None,
) -> PathResults:
    """`earlier` has the same shocks on the first of these scenarios, which are then not projected again."""
    first, rises, without_premiums, paid_up = first_round(
        simulation, shocks, chunk_size, runner, earlier.first_round if earlier else None
    )
    totals = {shock.name: first.totals[shock.name] for shock in shocks}
    central = first.model_point_values[CENTRAL]

    selected = {}
    again = []
    for shock in (shock for shock in shocks if shock.selective):
        if shock.stress.mass_lapse:
            selected[PAID_UP] = paid_up
        chosen = selected[shock.name] = rises[shock.name] > _RISE * np.abs(central)
        stress = narrowed(shock, selected)
        if not chosen.any():
            totals[shock.name] = totals[CENTRAL]
        elif not chosen.all() or np.any(stress.paid_up):
            again.append(Shock(shock.name, stress))
    if earlier and (same := [shock for shock in again if _selects_alike(shock, selected, earlier.selected)]):
        done = ChunkResult({shock.name: earlier.totals[shock.name] for shock in same})
        totals |= _run(simulation, same, chunk_size, runner, done).totals
        again = [shock for shock in again if shock.name not in done.totals]
    if again:
        totals |= _run(simulation, again, chunk_size, runner).totals

    count = simulation.count
    by_year = {name: total / count for name, total in first.by_year.items()}
    by_product = {name: total / count for name, total in first.by_product.items()}
    return PathResults(
        totals,
        central / count,
        without_premiums / count,
        {name: rise / count for name, rise in rises.items()},
        first.controls,
        first,
        selected,
        by_year,
        by_product,
        first.validation,
        first.fans,
    )


def narrowed(shock: Shock, selected: Mapping[str, Mask]) -> Stress:
    """A selective shock on the model points chosen for it."""
    paid_up = selected.get(PAID_UP) if shock.stress.mass_lapse else None
    return replace(shock.stress, model_points=selected[shock.name], paid_up=paid_up)


def _selects_alike(shock: Shock, now: Mapping[str, Mask], before: Mapping[str, Mask]) -> bool:
    names = [shock.name, PAID_UP] if shock.stress.mass_lapse else [shock.name]
    return all(np.array_equal(now[name], before[name]) for name in names)


def _run(
    simulation: Simulation,
    shocks: Sequence[Shock],
    chunk_size: int,
    runner: Runner,
    done: ChunkResult | None = None,
) -> ChunkResult:
    """On the scenarios that follow those `done`."""
    start = len(done.totals[shocks[0].name]) if done else 0
    results = runner(simulation.for_workers(), simulation.chunks(chunk_size, start), shocks)
    return _gather(chain([done] if done else [], results))


def _gather(results: Iterable[ChunkResult]) -> ChunkResult:
    whole = ChunkResult()
    totals = []
    fans = []
    controls = []
    for part in results:
        totals.append(part.totals)
        fans.append(part.fans)
        if part.controls is not None:
            controls.append(part.controls)
        _add(whole.model_point_values, part.model_point_values)
        _add(whole.by_year, part.by_year)
        _add(whole.by_product, part.by_product)
        if part.validation is not None:
            whole.validation = (
                part.validation if whole.validation is None else whole.validation + part.validation
            )
    whole.totals = {name: np.concatenate([part[name] for part in totals]) for name in totals[0]}
    whole.fans = {name: np.concatenate([part[name] for part in fans]) for name in fans[0]}
    whole.controls = np.concatenate(controls) if controls else None
    return whole


def _add(sums: dict[str, Floats], more: dict[str, Floats]) -> None:
    sums |= {name: sums.get(name, 0.0) + values for name, values in more.items()}
