"""Counterparty default risk (art. 189 to 202)."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import HEDGED_SHOCKS, Assets
from esgmodels.arrays import Floats
from esgmodels.solvency.concentration import single_names
from esgmodels.solvency.rules import RuleSet


class DefaultRisk(NamedTuple):
    type1: float
    type2: float
    total: float
    overdue: float  # the type 2 exposures
    other: float


def default_risk(lines: Assets, receivables: float, overdue: float, rules: RuleSet) -> DefaultRisk:
    """`overdue` is the part of the receivables that intermediaries are over three months late with."""
    first = default_charge(lines, rules)
    other = receivables - overdue + float(np.maximum(lines.market_value[lines.is_in("receivable")], 0).sum())
    second = rules.number("default.overdue_pct") * overdue + rules.number("default.type2_pct") * other
    cross = 2 * rules.number("default.correlation") * first * second
    return DefaultRisk(first, second, math.sqrt(first**2 + cross + second**2), overdue, other)


def default_charge(lines: Assets, rules: RuleSet) -> float:
    """Type 1: on cash at banks and on derivatives."""
    at_risk = _loss_given_default(lines, rules)
    exposed = lines.where(at_risk > 0)
    at_risk = at_risk[at_risk > 0]
    if not len(exposed):
        return 0.0
    probabilities = np.append(
        rules.array("default.probability_pct"), rules.number("default.unrated_probability_pct")
    )
    name = pd.factorize(single_names(exposed))[0]
    loss = np.bincount(name, at_risk)
    p = np.maximum(np.bincount(name, at_risk * probabilities[exposed.step]) / loss, 1e-300)

    distinct, bucket = np.unique(p, return_inverse=True)
    spread = np.bincount(bucket, p * (1 - p) * loss)
    between = np.sum(
        np.outer(spread, spread) / (1.25 * np.add.outer(distinct, distinct) - np.outer(distinct, distinct))
    )
    deviation = float(np.sqrt(between + np.sum(1.5 * p * (1 - p) / (2.5 - p) * loss**2)))
    for limit, multiple in zip(
        rules.array("default.deviation_limits_pct"), rules.array("default.deviation_multiples"), strict=True
    ):
        if deviation <= limit * loss.sum():
            return float(multiple * deviation)
    return float(loss.sum())


def _loss_given_default(lines: Assets, rules: RuleSet) -> Floats:
    """Cash is lost whole. A derivative loses its value and its effect on the SCR.

    That effect is at most the sum of what it gains under each shock. No netting or collateral is counted.
    """
    changes = dict(zip(HEDGED_SHOCKS, np.nan_to_num(lines.changes).T, strict=True))
    on_rates = np.maximum(np.maximum(changes["interest_up"], changes["interest_down"]), 0)
    mitigation = on_rates + np.maximum(changes["equity"], 0) + np.abs(changes["currency"])
    on_derivatives = rules.number("default.derivative_loss_pct") * (lines.market_value + mitigation)
    return np.select(
        [lines.is_in("cash"), lines.is_in("derivative")], [lines.market_value, on_derivatives], 0.0
    )
