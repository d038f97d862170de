"""The standard formula's scenarios, each a change to the book that is then revalued in full."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from esgmodels.alm.book import Book, Stress
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.rules import RuleSet

PHASED_OUT = "interest_down_2016"  # the old down shock, while a new one is phased in


class Moved(NamedTuple):
    before: float = 0.0
    after: float = 0.0


@dataclass(frozen=True, eq=False)
class Shock:
    name: str
    stress: Stress = field(default_factory=Stress)
    curve: str = CENTRAL
    selective: bool = False  # applies only to the model points whose BEL it raises
    moved: float = 0.0  # the market value of the lines that it moves, with funds looked through
    parts: Mapping[str, Moved] = field(default_factory=dict)  # those of them that a template shows apart

    def exposure(self, book: Book) -> float:
        """With the unit-linked assets that it moves."""
        equity, property = (share @ book.model_points.unit_linked_reserve for share in book.unit_linked_mix)
        linked = equity * (self.stress.unit_linked_equity_factor != 1)
        linked += property * (self.stress.unit_linked_property_factor != 1)
        return float(self.moved + linked)


def symmetric_adjustment(given: float, rules: RuleSet) -> float:
    limit = rules.number("equity.symmetric_adjustment_limit_pct")
    return min(max(given, -limit), limit)


def adjustment_after(given: float, move: float, rules: RuleSet) -> float:
    """Art. 172 before its limits, once the index has moved at a stroke. Its 36-month average stands still."""
    share = rules.number("equity.symmetric_adjustment_share_pct")
    offset = rules.number("equity.symmetric_adjustment_offset_pct")
    return given + move * (given + share * (1 + offset))


def default_shocks(charge: float) -> list[Shock]:
    """The net charge is that of losing the gross one at once (art. 206(2)(c))."""
    return [Shock("default", Stress(cash_loss=charge))] if charge else []


def life_shocks(rules: RuleSet) -> list[Shock]:
    def figure(name: str) -> float:
        return rules.number(f"life.{name}_pct")

    selective = {
        "mortality": Stress(mortality_factor=1 + figure("mortality_rise")),
        "longevity": Stress(mortality_factor=1 - figure("longevity_fall")),
        "lapse_up": Stress(lapse_factor=1 + figure("lapse_rise")),
        "lapse_down": Stress(
            lapse_factor=1 - figure("lapse_fall"), largest_lapse_fall=figure("largest_lapse_fall")
        ),
        "lapse_mass": Stress(mass_lapse=figure("mass_lapse")),
        "catastrophe": Stress(extra_first_year_mortality=figure("catastrophe")),
    }
    expense = Stress(
        expense_factor=1 + figure("expense_rise"), extra_expense_inflation=figure("expense_inflation")
    )
    return [
        *(Shock(name, stress, selective=True) for name, stress in selective.items()),
        Shock("expense", expense),
    ]
