"""What grouping changes in the BEL, against the policies themselves on a few scenarios.

All the policies at once could take gigabytes. So each job opens some of the groups and leaves the rest
merged, and the jobs' gaps are added up. Only the life shocks are run: a market shock has the central gap.

A few scenarios cannot tell which policies a life shock should take. They only say how a policy differs from
its group, whose own rise in BEL is that of the whole run.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from esgmodels.alm.grouping.merging import Members
from esgmodels.alm.grouping.run_off import sizes
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.alm.projection import best_estimate
from esgmodels.arrays import Floats
from esgmodels.close.simulate.chunks import run_here
from esgmodels.close.simulate.paths import FirstRound, first_round
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.shocks import Shock

SCENARIOS = 4
_POLICIES_A_JOB = 25_000
_JOBS_A_WORKER = 3  # sent at a time, since a cluster holds several copies of each

Gaps = dict[str, float]  # by shock: the grouped book's BEL less the ungrouped one's


class Shared(NamedTuple):
    few: Simulation
    shocks: Sequence[Shock]
    merged: FirstRound  # the groups on those few scenarios
    rises: Mapping[str, Floats]  # theirs on all the scenarios


Mapper = Callable[[Callable[[Shared, Members], Gaps], Shared, Sequence[Members]], Iterable[Gaps]]


def grouping_gaps(
    simulation: Simulation,
    members: Members,
    shocks: Sequence[Shock],
    rises: Mapping[str, Floats],
    mapper: Mapper,
    workers: int,
) -> Gaps:
    numbers = simulation.numbers[:SCENARIOS]
    few = replace(
        simulation,
        sampling=Sampling("antithetic", simulation.sampling.seed),
        numbers=numbers,
        imported=simulation.chunk(numbers).imported,
        keeps_detail=False,
        makes_controls=False,
    )
    job_of = (np.cumsum(np.bincount(members.group)) // _POLICIES_A_JOB)[members.group]
    places = (np.flatnonzero(job_of == job) for job in np.unique(job_of))
    jobs = (Members(members.points.where(rows), members.group[rows]) for rows in places)
    shared = Shared(few, shocks, first_round(few, shocks, SCENARIOS, run_here), rises)
    parts: list[Gaps] = []
    while wave := list(islice(jobs, _JOBS_A_WORKER * workers)):
        parts += mapper(gaps_of_some, shared, wave)
    return {shock.name: sum(part[shock.name] for part in parts) for shock in shocks}


def gaps_of_some(shared: Shared, opened: Members) -> Gaps:
    """`opened` has all the policies of some groups."""
    few, shocks, merged, rises = shared
    book = few.prepared.book
    is_open = np.isin(np.arange(len(book.model_points)), opened.group)
    points, places = _in_one_book(opened.points, book.model_points.where(~is_open))
    mixed = replace(few, prepared=replace(few.prepared, book=replace(book, model_points=points)))
    found = first_round(mixed, shocks, SCENARIOS, run_here)

    gaps = {shock.name: _bel(merged, shock.name) - _bel(found, shock.name) for shock in shocks}
    size = sizes(opened.points, 5.0)
    share = size / np.bincount(opened.group, size)[opened.group]
    for name, of_groups in rises.items():
        unseen = of_groups - merged.rises[name] / few.count
        of_policies = found.rises[name][places] / few.count + share * unseen[opened.group]
        gaps[name] = gaps[CENTRAL] + float(of_groups[is_open].clip(0).sum() - of_policies.clip(0).sum())
    return gaps


def _in_one_book(policies: ModelPoints, groups: ModelPoints) -> tuple[ModelPoints, np.ndarray]:
    """With the annuities last, and the place of each of the policies."""
    points = policies.joined(groups)
    order = np.argsort(points.is_annuity, kind="stable")
    return points.where(order), np.argsort(order)[: len(policies)]


def _bel(valued: FirstRound, shock: str) -> float:
    """Less deflated investment gains, whose true mean is nil, since they are most of its noise."""
    totals = valued.whole.totals[shock]
    return float(np.mean(best_estimate(totals) - totals["investment_gain"]))
