"""From the basic SCR to the SCR, the risk margin, own funds, the MCR and the ratio."""

import math
from dataclasses import dataclass

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.market.curve import Curve
from esgmodels.solvency.aggregation import Charge, Modules, Revaluation
from esgmodels.solvency.own_funds import Tiers, eligible_for_mcr, eligible_for_scr
from esgmodels.solvency.rules import RuleSet


@dataclass(frozen=True, eq=False)
class Undertaking:
    """What the formula needs besides the revaluations."""

    book_equity: float
    tax_rate: float
    run_off: Floats  # the non-market SCR at each year from 0, as a share of today's
    basic_curve: Curve
    earned_premiums: float = 0.0  # of the last twelve months, without unit-linked ones
    previous_earned_premiums: float = 0.0
    unit_linked_expenses: float = 0.0  # of the last twelve months
    capital_at_risk: float = 0.0
    surplus_funds: float = 0.0
    tax_losses: float = 0.0
    foreseeable_dividends: float = 0.0
    subordinated_debt: tuple[float, float, float] = (0.0, 0.0, 0.0)  # by tier


@dataclass(frozen=True)
class Solvency:
    bscr: float
    scr_operational: float
    adjustment_provisions: float
    adjustment_tax: float
    scr: float
    risk_margin_scr: float
    risk_margin: float
    deferred_tax: float
    surplus_funds: float
    own_funds: float
    mcr_linear: float
    mcr: float
    available: Tiers
    eligible: Tiers
    eligible_for_mcr: Tiers

    @property
    def ratio(self) -> float:
        return sum(self.eligible) / self.scr if self.scr > 0 else math.nan


def assess(
    central: Revaluation,
    modules: Modules,
    undertaking: Undertaking,
    rules: RuleSet,
    without_va: tuple[Revaluation, Modules] | None = None,
) -> Solvency:
    """`without_va` holds the central run and the life shocks on the basic curve, if the VA is used."""
    provisions = _provisions(central, undertaking)
    surplus = _surplus(central, undertaking)
    margin_scr = non_market_scr(*(without_va or (central, modules)), undertaking, rules)
    margin = risk_margin(margin_scr, undertaking, rules)
    net_assets = central.assets - central.bel - margin
    deferred_tax = undertaking.tax_rate * max(
        net_assets - undertaking.book_equity - undertaking.tax_losses, 0.0
    )

    bscr = modules.charges["bscr"].gross
    operational_risk = operational(bscr, provisions, undertaking, rules)
    adjustment = -_absorbed(modules.charges["bscr"], provisions)
    loss = bscr + operational_risk + adjustment
    tax_adjustment = -min(undertaking.tax_rate * loss, deferred_tax)
    scr = loss + tax_adjustment

    linear = linear_mcr(provisions, undertaking.capital_at_risk, rules)
    low, high = rules.array("mcr.corridor_pct") * scr
    mcr = float(max(min(max(linear, low), high), rules.number("mcr.absolute_floor")))

    own_funds = net_assets - deferred_tax + surplus - undertaking.foreseeable_dividends
    available = Tiers(own_funds - sum(undertaking.subordinated_debt), *undertaking.subordinated_debt)
    return Solvency(
        bscr=bscr,
        scr_operational=operational_risk,
        adjustment_provisions=adjustment + 0.0,
        adjustment_tax=tax_adjustment + 0.0,
        scr=scr,
        risk_margin_scr=margin_scr,
        risk_margin=margin,
        deferred_tax=deferred_tax,
        surplus_funds=surplus,
        own_funds=own_funds,
        mcr_linear=linear,
        mcr=mcr,
        available=available,
        eligible=eligible_for_scr(available, scr, rules),
        eligible_for_mcr=eligible_for_mcr(available, mcr, rules),
    )


def _surplus(central: Revaluation, undertaking: Undertaking) -> float:
    return min(undertaking.surplus_funds, max(central.discretionary, 0.0))


def _provisions(central: Revaluation, undertaking: Undertaking) -> Revaluation:
    """Surplus funds leave the best estimate. They no longer count in the cap on what benefits absorb."""
    return central._replace(bel=central.bel - _surplus(central, undertaking))


def _absorbed(charge: Charge, provisions: Revaluation) -> float:
    return max(min(charge.gross - charge.net, provisions.discretionary), 0.0)


def non_market_scr(central: Revaluation, modules: Modules, undertaking: Undertaking, rules: RuleSet) -> float:
    """Of whoever took over the book, who would hedge its market risks and keep no cash at a bank.

    It never falls below the net charge. Fewer lapses can cost shareholders much and have no gross charge.
    """
    provisions = _provisions(central, undertaking)
    life = modules.charges["life"]
    basic = max(life)
    return basic - _absorbed(life, provisions) + operational(basic, provisions, undertaking, rules)


def operational(bscr: float, provisions: Revaluation, undertaking: Undertaking, rules: RuleSet) -> float:
    premiums = undertaking.earned_premiums
    allowed = 1 + rules.number("operational.premium_growth_pct")
    growth = max(premiums - allowed * undertaking.previous_earned_premiums, 0.0)
    on_premiums = rules.number("operational.premium_pct") * (premiums + growth)
    on_provisions = rules.number("operational.provisions_pct") * max(
        provisions.bel - provisions.bel_unit_linked, 0.0
    )
    capped = min(rules.number("operational.cap_pct") * bscr, max(on_premiums, on_provisions))
    return capped + rules.number("operational.unit_linked_expenses_pct") * undertaking.unit_linked_expenses


def risk_margin(scr: float, undertaking: Undertaking, rules: RuleSet) -> float:
    """The cost of holding the non-market SCR until the book has run off."""
    t = np.arange(undertaking.run_off.size)
    weight = np.maximum(rules.number("risk_margin.decay") ** t, rules.number("risk_margin.decay_floor_pct"))
    held = np.sum(weight * undertaking.run_off * undertaking.basic_curve.discount(t + 1))
    return float(rules.number("risk_margin.cost_of_capital_pct") * scr * held)


def linear_mcr(provisions: Revaluation, capital_at_risk: float, rules: RuleSet) -> float:
    return (
        rules.number("mcr.guaranteed_pct") * max(provisions.bel_guaranteed, 0.0)
        - rules.number("mcr.discretionary_pct") * max(provisions.discretionary, 0.0)
        + rules.number("mcr.unit_linked_pct") * max(provisions.bel_unit_linked, 0.0)
        + rules.number("mcr.capital_at_risk_pct") * capital_at_risk
    )
