"""From revaluations to the basic SCR, gross and net of future discretionary benefits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.rules import RuleSet
from esgmodels.solvency.shocks import PHASED_OUT

MARKET = ("interest", "equity", "property", "spread", "concentration", "currency")
LIFE = ("mortality", "longevity", "lapse", "expense", "catastrophe")
_SCENARIOS = {"interest": ("interest_down", "interest_up"), "lapse": ("lapse_up", "lapse_down", "lapse_mass")}
_INFRASTRUCTURE = ("equity_infrastructure_project", "equity_infrastructure_corporate")
_IF_HELD = (*_INFRASTRUCTURE, "spread_bonds", "securitisation")
PARENTS = (
    dict.fromkeys(("market", "default", "life"), "bscr")
    | dict.fromkeys(MARKET, "market")
    | dict.fromkeys(LIFE, "life")
    | dict.fromkeys(("interest_up", "interest_down"), "interest")
    | dict.fromkeys(("equity_type1", "equity_type2", *_INFRASTRUCTURE), "equity")
    | dict.fromkeys(("spread_bonds", "securitisation"), "spread")
    | dict.fromkeys(("lapse_up", "lapse_down", "lapse_mass"), "lapse")
)


class Revaluation(NamedTuple):
    assets: float
    bel: float
    bel_guaranteed: float
    bel_unit_linked: float

    @property
    def discretionary(self) -> float:
        return self.bel - self.bel_guaranteed - self.bel_unit_linked


class Charge(NamedTuple):
    gross: float
    net: float


NO_CHARGE = Charge(0.0, 0.0)


@dataclass(frozen=True)
class Modules:
    charges: dict[str, Charge]  # the keys of PARENTS, but for kinds that are not held, and "bscr"
    retained: dict[str, str]  # the scenario kept for "interest", for "lapse" and for each currency
    rivals: dict[str, dict[str, Charge]] = field(
        default_factory=dict
    )  # the scenarios that each was chosen from


def charge(central: Revaluation, shocked: Revaluation) -> Charge:
    """The net charge lets discretionary benefits move; the gross one holds them. A gain counts as zero."""
    net = (central.assets - central.bel) - (shocked.assets - shocked.bel)
    return Charge(max(net + central.discretionary - shocked.discretionary, 0.0), max(net, 0.0))


def aggregate(
    revaluations: Mapping[str, Revaluation],
    default: float,
    rules: RuleSet,
    phased_in: float = 1.0,
    imposed: Mapping[str, str] | None = None,
) -> Modules:
    """`revaluations` is by shock; one that is absent changes nothing. `phased_in` weighs the new down shock.

    `imposed` retains other scenarios than the worst, to show what a near tie is worth.
    """
    central = revaluations[CENTRAL]
    by_shock = {name: charge(central, valuation) for name, valuation in revaluations.items()}
    if "securitisation" in by_shock:
        by_shock["spread_bonds"] = by_shock.get("spread", NO_CHARGE)
        by_shock["spread"] = _added([by_shock["spread_bonds"], by_shock["securitisation"]])
    charges = {n: by_shock.get(n, NO_CHARGE) for n in PARENTS if n in by_shock or n not in _IF_HELD}
    if PHASED_OUT in by_shock:
        pairs = zip(by_shock[PHASED_OUT], by_shock["interest_down"], strict=True)
        charges["interest_down"] = Charge(*(old + phased_in * (new - old) for old, new in pairs))

    rivals = {module: {name: charges[name] for name in names} for module, names in _SCENARIOS.items()}
    currencies = sorted({name.rsplit("_", 1)[0] for name in by_shock if name.startswith("currency_")})
    rivals |= {c: {name: by_shock[name] for name in (f"{c}_down", f"{c}_up")} for c in currencies}
    retained = {module: _worst(scenarios) for module, scenarios in rivals.items()} | dict(imposed or {})
    charges |= {module: charges[retained[module]] for module in _SCENARIOS}
    charges["currency"] = _added([by_shock[retained[currency]] for currency in currencies])

    correlation = rules.number("equity.correlation")
    others = _added([charges.get(name, NO_CHARGE) for name in ("equity_type2", *_INFRASTRUCTURE)])
    types = zip(charges["equity_type1"], others, strict=True)
    charges["equity"] = Charge(*(math.sqrt(a * a + 2 * correlation * a * b + b * b) for a, b in types))
    charges["market"] = diversified(charges, (retained["interest"], *MARKET[1:]), rules)
    charges["life"] = diversified(charges, LIFE, rules)
    charges["default"] = Charge(default, charges["default"].net)
    charges["bscr"] = diversified(charges, ("market", "default", "life"), rules)
    return Modules(charges, retained, rivals)


def _added(charges: Sequence[Charge]) -> Charge:
    return Charge(sum((each.gross for each in charges), 0.0), sum((each.net for each in charges), 0.0))


def _worst(charges: Mapping[str, Charge]) -> str:
    """The largest net charge picks the scenario, for the gross charge too."""
    return max(charges, key=lambda name: (charges[name].net, charges[name].gross))


def diversified(charges: Mapping[str, Charge], names: Sequence[str], rules: RuleSet) -> Charge:
    def total(side: int) -> float:
        terms = (rules.correlation(a, b) * charges[a][side] * charges[b][side] for a in names for b in names)
        return math.sqrt(max(sum(terms), 0.0))

    return Charge(total(0), total(1))
