"""The allocation over all asset classes that gives the best ratio, and the frontier of PVFP against it.

The search values each point in full, on a few shared draws. Whatever suits those draws by luck would flatter
the winner, so it is valued again, with today's allocation, on the full count and another seed.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from esgmodels.alm.assets.lines import ALLOCATED_CLASSES
from esgmodels.arrays import Floats
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.build.what_if import weights
from esgmodels.close.stages import Host, Stage, value_inputs
from esgmodels.config.close_file import Close
from esgmodels.config.inputs import read_inputs
from esgmodels.errors import InputError, suggest
from esgmodels.studies.linkers import require_opening_weights
from esgmodels.studies.study import Study, Variant, in_points

_SEARCH = Stage("search", "Search the allocations", "Valuing allocations")
_ALWAYS_LISTED = set(ALLOCATED_CLASSES) - {"floating_bond", "securitisation", "fund"}
_DEFAULT_MOVE_PCT = 10.0
_EVALUATIONS, _FRONTIER_EVALUATIONS = 90, 35
_FRONTIER_LEVELS = (1 / 3, 2 / 3)


def run(
    study: Study,
    close: Close,
    bound: list[str] | None = None,
    min_pvfp: float | None = None,
    search_count: int = 512,
) -> None:
    require_opening_weights(close)
    given = dict(map(_parse_bound, bound or ()))
    fresh = {"scenarios.seed": close.settings.scenarios.seed + 1}
    today, snapshot = study.base(close, "today", series="fresh draws", changes=fresh)
    search = Search(study.host, snapshot, close, given, search_count)
    study.host.heading = "Searching"
    winner = study.host.run(_SEARCH, lambda: _search(search, min_pvfp, today.figures["pvfp"]))

    frontier = search.frontier()
    for point in search.points.values():
        study.variants.append(replace(point, series="frontier") if point in frontier else point)
    if winner is None:
        study.findings.append(f"No allocation found within the bounds has a PVFP of {min_pvfp:,.0f} or more.")
        return
    best = study.value(close, "best", {**winner.changes, **fresh}, series="fresh draws", reference=today)
    mix = ", ".join(
        f"{name.replace('_', ' ')} {pct:.1f}%"
        for name, pct in winner.changes["what_if.allocation_pct"].items()
    )
    study.findings.append(f"The best of {len(search.points)} allocations: {mix}.")
    if not best.error:
        study.findings.append(
            f"On {'the same' if close.settings.scenarios.file else 'fresh'} draws its ratio is "
            f"{best.figures['solvency_ratio']:.1%}, "
            f"{in_points(best.change('solvency_ratio', today))} from today's, "
            f"and its PVFP {best.figures['pvfp']:,.0f}."
        )
        if min_pvfp is not None and best.figures["pvfp"] < min_pvfp:
            short = min_pvfp - best.figures["pvfp"]
            error = best.figures["pvfp_std_error"]
            study.findings.append(
                f"That is {short:,.0f} below the floor, with a standard error of {error:,.0f}."
            )


class Search:
    """Allocations in percent, in the order of `classes`, each valued once."""

    def __init__(
        self, host: Host, snapshot: Snapshot, close: Close, given: dict[str, tuple[float, float]], count: int
    ) -> None:
        self.host = host
        self.close = close.changed(
            {"scenarios.count": count, "scenarios.precision_pts": None, "solvency.without_va": False}
        )
        held = weights(snapshot.book.assets)
        self.classes = [name for name in held if name in _ALWAYS_LISTED or held[name] or name in given]
        self.held = 100 * np.array([held[name] for name in self.classes])
        # Only indexed bonds can be bought from nothing: other classes need a line to scale.
        movable = (self.held > 0) | (np.array(self.classes) == "indexed_bond")
        defaults = np.clip(
            self.held[:, None] + np.outer(movable, [-_DEFAULT_MOVE_PCT, _DEFAULT_MOVE_PCT]), 0, 100
        )
        self.low, self.high = np.array(
            [given.get(name, pair) for name, pair in zip(self.classes, defaults, strict=True)]
        ).T
        if absent := np.array(self.classes)[~movable & (self.high > 0)].tolist():
            raise InputError(f"--bound {absent[0]}: the portfolio has no such line to scale up.")
        if not self.low.sum() - 1e-9 <= 100 <= self.high.sum() + 1e-9:
            raise InputError(
                f"The bounds allow totals from {self.low.sum():.1f}% to {self.high.sum():.1f}%, and not 100%."
            )
        self.points: dict[tuple[float, ...], Variant] = {}

    def feasible(self, mix: Floats) -> Floats:
        """The nearest allocation within the bounds that adds up to 100."""
        levels = np.sort(np.r_[self.low - mix, self.high - mix])
        totals = [np.clip(mix + level, self.low, self.high).sum() for level in levels]
        return np.clip(mix + np.interp(100, totals, levels), self.low, self.high)

    def at(self, mix: Floats) -> Variant:
        mix = self.feasible(mix)
        key = tuple(mix.round(6))
        if key not in self.points:
            changes = {"what_if.allocation_pct": dict(zip(self.classes, map(float, mix), strict=True))}
            inputs = read_inputs(self.close.changed(changes), self.host.memo)
            point = Variant(f"point {len(self.points) + 1}", "search", changes=changes)
            self.points[key] = point.take(value_inputs(inputs, self.host))
        return self.points[key]

    def best(self, figure: str, least_pvfp: float = -np.inf) -> Variant | None:
        allowed = (point for point in self.points.values() if point.figures["pvfp"] >= least_pvfp)
        return max(allowed, key=lambda point: point.figures[figure], default=None)

    def climb(self, figure: str, least_pvfp: float, evaluations: int) -> None:
        """From the best point so far, without derivatives: the ratio has kinks between scenarios."""
        start = self.best(figure, least_pvfp) or self.best("pvfp")
        free = self.high > self.low
        assert start is not None
        if free.sum() < 2:
            return
        origin = np.array(list(start.changes["what_if.allocation_pct"].values()))
        per = start.figures["assets"] / 100

        def measured(name: str) -> Callable[[Floats], float]:
            def measure(x: Floats) -> float:
                mix = origin.copy()
                mix[free] = x
                return self.at(mix).figures[name] / (per if name == "pvfp" else 1)

            return measure

        total = origin[free].sum()
        constraints: list = [LinearConstraint(np.ones((1, free.sum())), total, total)]
        if np.isfinite(least_pvfp):
            constraints.append(NonlinearConstraint(measured("pvfp"), least_pvfp / per + 1e-4, np.inf))
        objective = measured(figure)
        options = {"maxfev": evaluations, "initial_tr_radius": 3.0, "final_tr_radius": 0.05}
        limits = Bounds(self.low[free], self.high[free])
        minimize(
            lambda x: -objective(x),
            origin[free],
            method="COBYQA",
            bounds=limits,
            constraints=constraints,
            options=options,
        )

    def frontier(self) -> list[Variant]:
        """The points that no other beats on both PVFP and the ratio."""
        kept: list[Variant] = []
        for point in sorted(self.points.values(), key=lambda point: -point.figures["pvfp"]):
            if not kept or point.figures["solvency_ratio"] > kept[-1].figures["solvency_ratio"]:
                kept.append(point)
        return kept


def _search(search: Search, min_pvfp: float | None, todays_pvfp: float) -> Variant | None:
    # The floor is meant for the full run, from which the search's fewer draws differ by a common error.
    floor = -np.inf if min_pvfp is None else min_pvfp
    if np.allclose(search.feasible(search.held), search.held):
        floor += search.at(search.held).figures["pvfp"] - todays_pvfp
    far = 100 * np.eye(search.held.size)
    for move in (np.zeros(search.held.size), *far, *-far):
        search.at(search.held + move)  # each class at each of its bounds

    search.climb("solvency_ratio", -np.inf, _EVALUATIONS)
    search.climb("pvfp", -np.inf, _FRONTIER_EVALUATIONS)
    ends = [point.figures["pvfp"] for point in (search.best("solvency_ratio"), search.best("pvfp")) if point]
    if ends[1] - ends[0] > 1e-4 * abs(todays_pvfp):
        for level in _FRONTIER_LEVELS:
            search.climb("solvency_ratio", ends[0] + level * (ends[1] - ends[0]), _FRONTIER_EVALUATIONS)
    if ends[0] < floor <= ends[1]:
        search.climb("solvency_ratio", floor, _EVALUATIONS)
    return search.best("solvency_ratio", floor)


def _parse_bound(written: str) -> tuple[str, tuple[float, float]]:
    found = re.fullmatch(r"(\w+)=(\d+\.?\d*):(\d+\.?\d*)", written.replace(" ", ""))
    if not found or not float(found[2]) <= float(found[3]) <= 100:
        raise InputError(f"--bound {written}: write it as CLASS=LOW:HIGH, in percent, such as property=0:15.")
    if found[1] not in ALLOCATED_CLASSES:
        raise InputError(f"--bound {written}: unknown class. {suggest(found[1], ALLOCATED_CLASSES)}")
    return found[1], (float(found[2]), float(found[3]))
