"""Own funds by tier, and how much of them may cover the SCR and the MCR."""

from typing import NamedTuple

from esgmodels.solvency.rules import RuleSet


class Tiers(NamedTuple):
    tier1_unrestricted: float
    tier1_restricted: float
    tier2: float
    tier3: float


def eligible_for_scr(available: Tiers, scr: float, rules: RuleSet) -> Tiers:
    restricted, tier2 = _restricted_limit(available, rules)
    room = rules.number("eligibility.lower_tiers_pct") * scr
    tier2 = min(tier2, room)
    tier3 = min(available.tier3, rules.number("eligibility.tier3_pct") * scr, room - tier2)
    return Tiers(available.tier1_unrestricted, restricted, tier2, tier3)


def eligible_for_mcr(available: Tiers, mcr: float, rules: RuleSet) -> Tiers:
    restricted, tier2 = _restricted_limit(available, rules)
    tier2 = min(tier2, rules.number("eligibility.tier2_for_mcr_pct") * mcr)
    return Tiers(available.tier1_unrestricted, restricted, tier2, 0.0)


def _restricted_limit(available: Tiers, rules: RuleSet) -> tuple[float, float]:
    """Restricted items make up only so much of tier 1. The rest of them counts as tier 2."""
    share = rules.number("eligibility.restricted_tier1_pct")
    restricted = available.tier1_restricted
    if share < 1:
        restricted = min(restricted, max(available.tier1_unrestricted, 0.0) * share / (1 - share))
    return restricted, available.tier2 + available.tier1_restricted - restricted
