"""The standard formula on all the paths, and on all but one batch of them for its sampling errors."""

import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esgmodels.alm.projection import best_estimate, unit_linked_estimate
from esgmodels.alm.state import Records
from esgmodels.arrays import Floats
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.simulate.grouping_error import Gaps
from esgmodels.close.simulate.paths import PathResults
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.statistics import group_sums
from esgmodels.solvency.aggregation import Modules, Revaluation, aggregate
from esgmodels.solvency.balance_sheet import Solvency, Undertaking, assess

Imposed = Mapping[str, str] | None

_PVFP = len(Revaluation._fields)  # its place in `path_values`, after the fields of a revaluation
_BEL_AND_GUARANTEED = [Revaluation._fields.index(name) for name in ("bel", "bel_guaranteed")]
_TIE_OF_SCR = 0.05
_TIE_STD_ERRORS = 3
_TIE_MOVE = 0.01  # of the ratio


def path_values(totals: Records, book_equity: float) -> dict[str, Floats]:
    return {
        "assets": totals["opening_assets"],
        "bel": best_estimate(totals),
        "bel_guaranteed": totals["guaranteed_flows"],
        "bel_unit_linked": unit_linked_estimate(totals),
        "pvfp": totals["shareholder_flow"] - book_equity,
        "pv_tax": totals["tax"],
    }


def jackknife_error(left_out: Floats) -> float:
    """The standard error of a figure, from its values with each independent batch left out in turn."""
    return float(np.sqrt((left_out.size - 1) * np.var(left_out))) if left_out.size > 1 else np.nan


class Batches:
    """Sums of each shock's present values by independent batch of scenarios."""

    def __init__(self, paths: PathResults, simulation: Simulation, book_equity: float) -> None:
        batches = simulation.sampling.batches(np.arange(simulation.count))
        count = simulation.sampling.batch_count
        self.sizes = np.bincount(batches, minlength=count)
        self.sums = {
            shock: group_sums(
                np.column_stack(list(path_values(totals, book_equity).values())), batches, count
            )
            for shock, totals in paths.totals.items()
        }

    def less(self, gaps: Gaps) -> "Batches":
        """With these gaps taken off the guaranteed BEL. A shock without one has the central gap."""
        moved = copy.copy(self)
        moved.sums = {shock: sums.copy() for shock, sums in self.sums.items()}
        for shock, sums in moved.sums.items():
            sums[:, _BEL_AND_GUARANTEED] -= self.sizes[:, None] * gaps.get(shock, gaps[CENTRAL])
        return moved

    def means(self, left_out: int | None) -> dict[str, Floats]:
        if left_out is None:
            return {shock: sums.sum(axis=0) / self.sizes.sum() for shock, sums in self.sums.items()}
        size = self.sizes.sum() - self.sizes[left_out]
        return {shock: (sums.sum(axis=0) - sums[left_out]) / size for shock, sums in self.sums.items()}

    def revaluations(self, left_out: int | None) -> dict[str, Revaluation]:
        return {shock: Revaluation(*map(float, mean[:_PVFP])) for shock, mean in self.means(left_out).items()}


class Solution(NamedTuple):
    revaluations: dict[str, Revaluation]
    modules: Modules
    margin_modules: Modules  # those that the risk margin uses
    solvency: Solvency
    pvfp: float


class Tie(NamedTuple):
    """A scenario whose net charge is nearly that of the one retained."""

    module: str
    retained: str
    other: str
    retained_charge: float
    other_charge: float
    other_ratio: float
    in_margin: bool  # between the life shocks without the VA


@dataclass(frozen=True, eq=False)
class Formula:
    snapshot: Snapshot
    undertaking: Undertaking
    batches: Batches
    without_va: Batches | None

    def solve(
        self, left_out: int | None = None, imposed: Imposed = None, in_margin: Imposed = None
    ) -> Solution:
        rules = self.snapshot.rules
        revaluations = self.batches.revaluations(left_out)
        modules = aggregate(
            revaluations, self.snapshot.default_risk.total, rules, self.snapshot.phased_in, imposed
        )
        basic, margin_modules = revaluations, modules
        if self.without_va:
            basic = self.without_va.revaluations(left_out)
            margin_modules = aggregate(basic, 0.0, rules, imposed=in_margin)
        solvency = assess(
            revaluations[CENTRAL], modules, self.undertaking, rules, (basic[CENTRAL], margin_modules)
        )
        return Solution(
            revaluations, modules, margin_modules, solvency, self.batches.means(left_out)[CENTRAL][_PVFP]
        )

    def ungrouped(self, gaps: Gaps) -> Solution:
        """What the policies themselves would give."""
        basic = self.without_va and self.without_va.less(gaps)
        return replace(self, batches=self.batches.less(gaps), without_va=basic).solve()

    @cached_property
    def whole(self) -> Solution:
        return self.solve()

    @cached_property
    def replicates(self) -> list[Solution]:
        """With each batch left out in turn."""
        present = np.flatnonzero(self.batches.sizes).tolist()
        return [self.solve(batch) for batch in present] if len(present) > 1 else []

    def near_ties(self) -> list[Tie]:
        """The nearest of each module. The retained scenario sets correlations and gross charges."""
        found = [*self._ties(self.whole.modules, [each.modules for each in self.replicates], False)]
        if self.without_va:
            found += self._ties(
                self.whole.margin_modules, [each.margin_modules for each in self.replicates], True
            )
        nearest: dict[str, Tie] = {}
        for tie in sorted(found, key=lambda tie: tie.retained_charge - tie.other_charge):
            nearest.setdefault(tie.module, tie)
        return list(nearest.values())

    def _ties(self, modules: Modules, replicates: list[Modules], in_margin: bool) -> Iterator[Tie]:
        solvency = self.whole.solvency
        for module, rivals in modules.rivals.items():
            kept = modules.retained[module]
            for other in (name for name in rivals if name != kept):
                gaps = [each.rivals[module][kept].net - each.rivals[module][other].net for each in replicates]
                error = np.nan_to_num(jackknife_error(np.array(gaps)))
                if rivals[kept].net - rivals[other].net > max(
                    _TIE_OF_SCR * solvency.scr, _TIE_STD_ERRORS * error
                ):
                    continue
                choice = {module: other}
                ratio = (
                    self.solve(in_margin=choice) if in_margin else self.solve(imposed=choice)
                ).solvency.ratio
                if abs(ratio - solvency.ratio) > _TIE_MOVE:
                    yield Tie(module, kept, other, rivals[kept].net, rivals[other].net, ratio, in_margin)
