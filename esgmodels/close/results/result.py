"""The result of a close."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from esgmodels.close.build.models import Models
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.results import products, profile, tables, warnings
from esgmodels.close.results.assessment import Assessment
from esgmodels.close.simulate.paths import PathResults
from esgmodels.close.simulate.simulation import Simulation
from esgmodels.generator.validation.verdict import Validation
from esgmodels.notes import Note
from esgmodels.solvency.templates.cells import entries
from esgmodels.solvency.templates.filing import Filing


@dataclass(frozen=True, eq=False)
class CloseResult:
    """What each stage gave. `figures` holds the headline numbers, and `tables` all the rest."""

    snapshot: Snapshot
    models: Models
    simulation: Simulation
    paths: PathResults
    assessment: Assessment
    validation: Validation
    without_va: "CloseResult | None" = None

    @property
    def figures(self) -> dict[str, float]:
        basic = self.without_va if self.snapshot.settings.market.volatility_adjustment else self
        figures = dict(self.assessment.figures)
        for name in ("bel", "own_funds", "scr", "solvency_ratio"):
            figures[f"{name}_without_va"] = basic.assessment.figures[name] if basic else np.nan
        return figures

    @property
    def notes(self) -> list[Note]:
        notes = [*warnings.of_scenarios(self.validation, self.snapshot.settings.validation)]
        notes += warnings.of_ties(self.assessment.ties)
        notes += warnings.of_figures(self.assessment.figures, self.paths)
        notes += warnings.of_precision(
            self.snapshot.settings.scenarios, self.simulation.count, self.assessment.figures
        )
        notes += warnings.of_grouping(self.snapshot, self.assessment.figures)
        notes += [*self.snapshot.notes(), *self.models.notes]
        return sorted(dict.fromkeys(notes), key=lambda note: note.level != "warning")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "results": pd.DataFrame([self.figures]),
            **tables.of_solvency(self.assessment, self.snapshot.rules),
            "qrt": pd.DataFrame(entries(self._filing())),
            "notes": pd.DataFrame(self.notes, columns=Note._fields)[["level", "message", "code"]],
            **tables.of_market(self.snapshot, self.models),
            "validation": self.validation.tests,
            **tables.of_projection(self.snapshot.book, self.paths),
            **products.of_products(self.snapshot.book, self.paths),
            "policy_groups": tables.of_groups(self.snapshot),
            "book_profile": profile.of_book(self.snapshot.ungrouped_book, self.snapshot.exposures),
            "concentrations": tables.of_names(self.snapshot),
        }

    def _filing(self) -> Filing:
        snapshot, assessment = self.snapshot, self.assessment
        return Filing(
            snapshot.book,
            assessment.revaluations,
            assessment.modules,
            assessment.solvency,
            assessment.undertaking,
            snapshot.rules,
            shocks={shock.name: shock for shock in snapshot.shocks},
            default=snapshot.default_risk,
            phased_in=snapshot.phased_in,
            guaranteed_expenses=assessment.guaranteed_expenses,
            unit_linked_expenses=assessment.figures["pv_unit_linked_expenses"],
            premiums=(assessment.figures["pv_euro_premiums"], assessment.figures["pv_unit_linked_premiums"]),
            profit_in_premiums=assessment.figures["profit_in_premiums"],
            share_capital=snapshot.settings.solvency.share_capital,
            uses_va=snapshot.settings.market.volatility_adjustment,
            provisions_without_va=self.without_va._filing().provisions if self.without_va else None,
        )
