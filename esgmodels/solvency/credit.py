"""The charges that depend on who issued each line: spread, concentration and default."""

import math
from typing import NamedTuple

import numpy as np

from esgmodels.alm.assets.lines import Assets
from esgmodels.arrays import Floats
from esgmodels.solvency.rules import RuleSet

_UNRATED_ROW = 7


def spread_losses(assets: Assets, rules: RuleSet) -> Floats:
    """The share of its value that each line loses."""
    charged = assets.is_bond & ~assets.spread_exempt
    return np.where(charged, spread_factor(assets.credit_quality_step, assets.modified_duration, rules), 0.0)


def spread_factor(step: Floats, modified_duration: Floats, rules: RuleSet) -> Floats:
    duration = np.maximum(modified_duration, rules.number("spread.minimum_duration_years"))
    starts = rules.array("spread.band_start_years")
    row = np.nan_to_num(step, nan=_UNRATED_ROW).astype(int)
    band = np.maximum(
        np.searchsorted(starts, duration, side="left") - 1, 0
    )  # a band includes its upper limit
    level = rules.array("spread.level_pct")[row, band]
    slope = rules.array("spread.slope_pct")[row, band]
    return np.minimum(level + slope * (duration - starts[band]), 1.0)


def concentration_losses(assets: Assets, rules: RuleSet) -> Floats:
    """The share of its value that each line loses, so that the losses add up to the diversified charge.

    One revaluation then gives the net charge, where the regulation would take one for each name.
    """
    in_scope = assets.asset_class != "cash"
    total = assets.market_value[in_scope].sum()
    exposure = assets.market_value * (in_scope & ~assets.spread_exempt)
    step = np.nan_to_num(assets.credit_quality_step, nan=rules.number("concentration.unrated_step"))
    # A building, and an issuer's best covered bonds, are names of their own.
    kind = np.where(assets.asset_class == "property", "p", np.where(assets.covered & (step <= 1), "c", "i"))
    names, first, name = np.unique(
        np.strings.add(kind, _issuers(assets)), return_index=True, return_inverse=True
    )

    held = np.bincount(name, exposure, names.size)
    mean_step = np.bincount(name, exposure * step, names.size) / np.where(held > 0, held, 1)
    row = np.ceil(mean_step - 1e-9).astype(int)
    threshold = rules.array("concentration.threshold_pct")[row]
    factor = rules.array("concentration.factor_pct")[row]
    threshold[kind[first] == "c"] = rules.number("concentration.covered_threshold_pct")
    threshold[kind[first] == "p"] = rules.number("concentration.property_threshold_pct")
    factor[kind[first] == "p"] = rules.number("concentration.property_factor_pct")

    charges = factor * np.maximum(held - threshold * total, 0)
    if not charges.any():
        return np.zeros(len(assets))
    losses = charges * np.sqrt(np.sum(charges**2)) / charges.sum()
    return np.where(exposure > 0, (losses / np.where(held > 0, held, 1))[name], 0.0)


class DefaultRisk(NamedTuple):
    type1: float
    type2: float
    total: float


def default_risk(assets: Assets, receivables: float, rules: RuleSet) -> DefaultRisk:
    first = default_charge(assets, rules)
    second = rules.number("default.type2_pct") * receivables
    cross = 2 * rules.number("default.correlation") * first * second
    return DefaultRisk(first, second, math.sqrt(first**2 + cross + second**2))


def default_charge(assets: Assets, rules: RuleSet) -> float:
    """Type 1: on cash at banks, which is lost whole in a default."""
    cash = assets.where((assets.asset_class == "cash") & (assets.market_value > 0))
    if not len(cash):
        return 0.0
    probabilities = np.append(
        rules.array("default.probability_pct"), rules.number("default.unrated_probability_pct")
    )
    by_line = probabilities[np.nan_to_num(cash.credit_quality_step, nan=_UNRATED_ROW).astype(int)]
    _, bank = np.unique(_issuers(cash), return_inverse=True)
    loss = np.bincount(bank, cash.market_value)
    p = np.maximum(np.bincount(bank, cash.market_value * by_line) / loss, 1e-300)

    spread = p * (1 - p) * loss
    between = np.sum(np.outer(spread, spread) / (1.25 * np.add.outer(p, p) - np.outer(p, p)))
    deviation = float(np.sqrt(between + np.sum(1.5 * p * (1 - p) / (2.5 - p) * loss**2)))
    for limit, multiple in zip(
        rules.array("default.deviation_limits_pct"), rules.array("default.deviation_multiples"), strict=True
    ):
        if deviation <= limit * loss.sum():
            return float(multiple * deviation)
    return float(loss.sum())


def _issuers(assets: Assets) -> np.ndarray:
    """Letter case does not split an issuer. A line without one stands alone."""
    return np.where(assets.issuer == "", np.strings.add("line ", assets.id), np.strings.upper(assets.issuer))
