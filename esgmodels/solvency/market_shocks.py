"""The shocks that move market values. They fall on each line held, directly or through a fund."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from esgmodels.alm.assets.funds import Exposures
from esgmodels.alm.assets.lines import HEDGED_SHOCKS, SECURITISATIONS
from esgmodels.alm.book import Stress
from esgmodels.arrays import Floats, Mask
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.concentration import concentration
from esgmodels.solvency.rules import RuleSet
from esgmodels.solvency.shocks import Moved, Shock, symmetric_adjustment
from esgmodels.solvency.spread import spread_losses

INFRASTRUCTURE = ("infrastructure_project", "infrastructure_corporate")
SMALL_CURRENCIES = "currency_others"
_SMALL = 1e-3  # of assets


def market_shocks(
    exposures: Exposures,
    rules: RuleSet,
    adjustment: float,
    linked_property: bool = False,
    reporting_currency: str = "EUR",
) -> list[Shock]:
    """One that moves nothing is left out, and charges nothing."""
    lines = exposures.lines
    fall = rules.number("property.shock_pct")
    losses = np.where(lines.is_in("property") & (lines.market_value > 0), fall, 0.0)
    shocks = [
        *_equity(exposures, rules, symmetric_adjustment(adjustment, rules)),
        _shock("property", exposures, losses, unit_linked_property_factor=1 - fall * linked_property),
        *_spread(exposures, rules),
        _shock("concentration", exposures, concentration(lines, rules).losses),
    ]
    return [*filter(_moves_anything, shocks), *_currency(exposures, rules, reporting_currency)]


def rate_shocks(exposures: Exposures, curves: Mapping[str, Curve], breakeven: Curve) -> Iterator[Shock]:
    """The projection prices direct bonds on each curve. The bonds that funds hold are priced here."""
    lines, holdings = exposures.lines, exposures.funds.holdings
    central = holdings.risk_free_prices(curves[CENTRAL], breakeven)
    for name in (name for name in curves if name != CENTRAL):
        in_funds = 1 - holdings.risk_free_prices(curves[name], breakeven) / central
        losses = np.concatenate([np.zeros(exposures.direct_count), in_funds])
        gains = _gains(exposures, "interest_up" if name == "interest_up" else "interest_down")
        moved = float(lines.market_value[lines.is_bond | (gains != 0)].sum())
        yield replace(_shock(name, exposures, losses, gains), curve=name, moved=moved)


def _equity(exposures: Exposures, rules: RuleSet, adjustment: float) -> Iterator[Shock]:
    """A short position gains nothing, since it may not count as a hedge."""
    lines = exposures.lines
    ordinary = ~np.isin(lines.category, INFRASTRUCTURE)
    classes = {kind: (lines.is_in(f"equity_{kind}") & ordinary, 1.0) for kind in ("type1", "type2")}
    for kind in INFRASTRUCTURE:
        held = lines.is_in("equity_type1", "equity_type2") & (lines.category == kind)
        classes[kind] = (held, rules.number(f"equity.{kind}_adjustment_pct"))
    for kind, (held, share) in classes.items():
        fall = min(rules.number(f"equity.{kind}_pct") + share * adjustment, 1.0)
        falls = np.where(lines.strategic, rules.number("equity.strategic_pct"), fall)
        is_listed = kind == "type1"
        yield _shock(
            f"equity_{kind}",
            exposures,
            falls * held * (lines.market_value > 0),
            _gains(exposures, "equity") * is_listed,
            {"strategic": lines.strategic},
            unit_linked_equity_factor=1 - fall * is_listed,
        )


def _spread(exposures: Exposures, rules: RuleSet) -> Iterator[Shock]:
    lines = exposures.lines
    losses = spread_losses(lines, rules)
    securitised = np.isin(lines.category, SECURITISATIONS)
    for name, held, kinds in (
        ("spread", ~securitised, INFRASTRUCTURE),
        ("securitisation", securitised, SECURITISATIONS),
    ):
        yield _shock(name, exposures, losses * held, parts={kind: lines.category == kind for kind in kinds})


def _currency(exposures: Exposures, rules: RuleSet, reporting: str) -> Iterator[Shock]:
    """Each currency falls and rises. A derivative's given change is for the fall, and holds for its value.

    Small ones that only funds hold are revalued together, each in the direction that loses.
    """
    lines = exposures.lines
    number, currencies = pd.factorize(lines.currency, sort=True)
    falls = np.array([_currency_shock(each, reporting, rules) for each in currencies])
    losses = falls[number] * np.isnan(lines.changes[:, HEDGED_SHOCKS.index("currency")])
    gains = _gains(exposures, "currency")
    lost = losses * lines.market_value - gains
    net = np.bincount(number, lost, currencies.size)
    is_moved = np.bincount(number, lost != 0, currencies.size) > 0
    is_small = np.abs(net) < _SMALL * falls * lines.market_value.sum()
    is_small &= ~np.isin(np.arange(currencies.size), number[: exposures.direct_count])

    moves = {f"currency_{currencies[k]}": (number == k) * 1.0 for k in np.flatnonzero(is_moved & ~is_small)}
    if (is_moved & is_small).any():
        moves[SMALL_CURRENCIES] = (np.sign(net) * is_small)[number]
    for name, move in moves.items():
        yield _shock(f"{name}_down", exposures, move * losses, move * gains)
        yield _shock(f"{name}_up", exposures, -move * losses, -move * gains)


def _currency_shock(currency: str, reporting: str, rules: RuleSet) -> float:
    if not currency:
        return 0.0
    other = {currency.lower(), reporting.lower()} - {"eur"}
    pegged = f"currency.pegged.{''.join(other)}_pct"
    return rules.number(pegged if pegged in rules else "currency.shock_pct")


def _gains(exposures: Exposures, shock: str) -> Floats:
    return np.nan_to_num(exposures.lines.changes[:, HEDGED_SHOCKS.index(shock)])


def _shock(
    name: str,
    exposures: Exposures,
    losses: Floats,
    gains: Floats | None = None,
    parts: Mapping[str, Mask] | None = None,
    unit_linked_equity_factor: float = 1.0,
    unit_linked_property_factor: float = 1.0,
) -> Shock:
    """`losses` are shares of each line's value, and `gains` are derivatives' amounts."""
    gains = np.zeros(losses.size) if gains is None else gains
    factors, gain = exposures.effect(losses, gains)
    before = exposures.lines.market_value * ((losses != 0) | (gains != 0))
    return Shock(
        name,
        Stress(factors, unit_linked_equity_factor, unit_linked_property_factor, cash_loss=-gain),
        moved=float(before.sum()),
        parts={
            part: Moved(float(before[held].sum()), float(before[held] @ (1 - losses[held])))
            for part, held in (parts or {}).items()
        },
    )


def _moves_anything(shock: Shock) -> bool:
    stress = shock.stress
    linked = (stress.unit_linked_equity_factor, stress.unit_linked_property_factor)
    return bool(shock.moved or stress.cash_loss or linked != (1, 1))
