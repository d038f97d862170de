"""What the templates are filled from.

Surplus funds leave the best estimate here, as the templates ask.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from esgmodels.alm.book import Book
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.aggregation import Modules, Revaluation
from esgmodels.solvency.balance_sheet import Solvency, Undertaking
from esgmodels.solvency.default import DefaultRisk
from esgmodels.solvency.rules import RuleSet
from esgmodels.solvency.shocks import Shock

Row = tuple[str, str, Mapping[str, float]]  # code, label, and values by column code


@dataclass(frozen=True, eq=False)
class Filing:
    book: Book
    revaluations: Mapping[str, Revaluation]
    modules: Modules
    solvency: Solvency
    undertaking: Undertaking
    rules: RuleSet
    shocks: Mapping[str, Shock]
    default: DefaultRisk
    phased_in: float
    guaranteed_expenses: float  # present values; expenses on future bonuses go with those bonuses
    unit_linked_expenses: float
    premiums: tuple[float, float]  # with-profit and unit-linked
    profit_in_premiums: float
    share_capital: float
    uses_va: bool
    provisions_without_va: tuple[float, float] | None = None  # with-profit and unit-linked

    @property
    def best_estimates(self) -> tuple[float, float]:
        """With-profit and unit-linked."""
        central = self.revaluations[CENTRAL]
        return central.bel - central.bel_unit_linked - self.solvency.surplus_funds, central.bel_unit_linked

    @property
    def margins(self) -> tuple[float, float]:
        """The risk margin, shared in proportion to the best estimates."""
        euro, unit_linked = (max(each, 0.0) for each in self.best_estimates)
        linked = self.solvency.risk_margin * unit_linked / (euro + unit_linked or 1.0)
        return self.solvency.risk_margin - linked, linked

    @property
    def provisions(self) -> tuple[float, float]:
        return self.best_estimates[0] + self.margins[0], self.best_estimates[1] + self.margins[1]

    @property
    def discretionary(self) -> float:
        return self.revaluations[CENTRAL].discretionary - self.solvency.surplus_funds
