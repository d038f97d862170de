"""The standard formula's scenarios, each a change to the book that is then revalued in full."""

from dataclasses import dataclass, field

import numpy as np

from esgmodels.alm.assets.lines import Assets
from esgmodels.alm.book import Book, Stress
from esgmodels.arrays import Floats
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.credit import concentration_losses, spread_losses
from esgmodels.solvency.rules import RuleSet

PHASED_OUT = "interest_down_2016"  # the old down shock, while a new one is phased in


@dataclass(frozen=True, eq=False)
class Shock:
    name: str
    stress: Stress = field(default_factory=Stress)
    curve: str = CENTRAL
    selective: bool = False  # applies only to the model points whose BEL it raises

    def exposure(self, book: Book) -> float:
        """The market value of the assets that it moves."""
        factors = self.stress.asset_factors
        assets = book.assets
        moved = assets.is_bond & (self.curve != CENTRAL) if factors is None else factors != 1
        equity, property = (share @ book.model_points.unit_linked_reserve for share in book.unit_linked_mix)
        linked = equity * (self.stress.unit_linked_equity_factor != 1)
        linked += property * (self.stress.unit_linked_property_factor != 1)
        return float(assets.market_value[moved].sum() + linked)


def symmetric_adjustment(given: float, rules: RuleSet) -> float:
    limit = rules.number("equity.symmetric_adjustment_limit_pct")
    return min(max(given, -limit), limit)


def adjustment_after(given: float, move: float, rules: RuleSet) -> float:
    """Art. 172 before its limits, once the index has moved at a stroke. Its 36-month average stands still."""
    share = rules.number("equity.symmetric_adjustment_share_pct")
    offset = rules.number("equity.symmetric_adjustment_offset_pct")
    return given + move * (given + share * (1 + offset))


def market_shocks(
    assets: Assets, rules: RuleSet, adjustment: float, linked_property: bool = False
) -> list[Shock]:
    """Those that move market values. One that moves nothing is left out, and charges nothing."""

    def fall(
        name: str, losses: Floats, linked_equity: float = 0.0, linked_property: float = 0.0
    ) -> list[Shock]:
        moves = np.any(losses * assets.market_value) or linked_equity or linked_property
        return [Shock(name, Stress(1 - losses, 1 - linked_equity, 1 - linked_property))] if moves else []

    shocks = []
    for kind in ("type1", "type2"):
        loss = min(rules.number(f"equity.{kind}_pct") + symmetric_adjustment(adjustment, rules), 1.0)
        losses = np.where(assets.strategic, rules.number("equity.strategic_pct"), loss)
        shocks += fall(
            f"equity_{kind}", losses * (assets.asset_class == f"equity_{kind}"), loss * (kind == "type1")
        )
    loss = rules.number("property.shock_pct")
    shocks += fall("property", loss * (assets.asset_class == "property"), 0.0, loss * linked_property)
    shocks += fall("spread", spread_losses(assets, rules))
    shocks += fall("concentration", concentration_losses(assets, rules))
    for currency in np.unique(assets.currency[assets.currency != ""]):
        losses = rules.number("currency.shock_pct") * (assets.currency == currency)
        shocks += fall(f"currency_{currency}_down", losses) + fall(f"currency_{currency}_up", -losses)
    return shocks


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
