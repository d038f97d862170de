"""The share of its value that a bond loses under the spread shock (art. 176, 178 and 180)."""

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import Assets
from esgmodels.arrays import Floats, Ints
from esgmodels.solvency.rules import RuleSet


def spread_losses(lines: Assets, rules: RuleSet) -> Floats:
    """A short position gains nothing."""
    charged = np.flatnonzero(lines.is_bond & ~lines.spread_exempt & (lines.market_value > 0))
    category = lines.category[charged]
    tables = np.where(lines.covered[charged] & (category == ""), "covered", category)
    losses = np.zeros(len(lines))
    for table in pd.unique(tables):
        rows = charged[tables == table]
        losses[rows] = spread_factor(lines.step[rows], lines.modified_duration[rows], rules, table)
    return losses


def spread_factor(step: Ints, modified_duration: Floats, rules: RuleSet, table: str = "") -> Floats:
    """A step that a table has no row for takes that of corporate bonds."""
    duration = np.maximum(modified_duration, rules.number("spread.minimum_duration_years"))
    if table == "authority":
        return spread_factor(
            np.full_like(step, rules.value("spread.authority_step")), duration, rules, "sovereign"
        )
    if f"spread.{table}.yearly_pct" in rules:
        return np.minimum(rules.array(f"spread.{table}.yearly_pct")[step] * duration, 1.0)

    levels = rules.array("spread.level_pct")
    slopes = rules.array("spread.slope_pct")
    if f"spread.{table}.steps" in rules:
        rows = rules.array(f"spread.{table}.steps").astype(int)
        levels[rows] = rules.array(f"spread.{table}.level_pct")
        slopes[rows] = rules.array(f"spread.{table}.slope_pct")
    starts = rules.array("spread.band_start_years")
    band = np.maximum(np.searchsorted(starts, duration, side="left") - 1, 0)  # it includes its upper limit
    return np.minimum(levels[step, band] + slopes[step, band] * (duration - starts[band]), 1.0)
