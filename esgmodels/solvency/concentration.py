"""Market risk concentrations (art. 182 to 187)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import SETTLED_CLASSES, Assets
from esgmodels.arrays import Floats, Ints
from esgmodels.solvency.rules import RuleSet

# A building, an issuer's best covered bonds, a state and an authority are names of their own.
_KINDS = ("issuer", "property", "covered", "sovereign", "authority")


class Concentration(NamedTuple):
    names: pd.DataFrame  # each one's exposure, step, threshold and charge
    losses: Floats  # the share of its value that each line loses


def concentration(lines: Assets, rules: RuleSet) -> Concentration:
    """The losses add up to the diversified charge.

    One revaluation then gives the net charge, where the regulation would take one for each name.
    """
    in_scope = np.maximum(lines.market_value, 0) * ~lines.is_in("cash", *SETTLED_CLASSES)
    exposure = in_scope * ~lines.spread_exempt * ~lines.diversified
    step = np.nan_to_num(lines.credit_quality_step, nan=rules.number("concentration.unrated_step"))
    own_kinds = [
        lines.is_in("property"),
        lines.covered & (step <= 1),
        *(lines.category == k for k in _KINDS[3:]),
    ]
    kind = np.select(own_kinds, range(1, len(_KINDS)), 0)
    issuers = np.where(lines.category == "sovereign", lines.state, single_names(lines))
    _, first, name = np.unique(
        pd.factorize(issuers)[0] * len(_KINDS) + kind, return_index=True, return_inverse=True
    )

    held = np.bincount(name, exposure, first.size)
    divisor = np.where(held > 0, held, 1)
    mean_step = np.ceil(np.bincount(name, exposure * step, first.size) / divisor - 1e-9).astype(int)
    threshold, factor = (_figures(each, rules)[kind[first], mean_step] for each in ("threshold", "factor"))
    threshold = threshold * in_scope.sum()
    charges = factor * np.maximum(held - threshold, 0)
    diversified = charges * np.sqrt(np.sum(charges**2)) / (charges.sum() or 1.0)
    names = pd.DataFrame(
        {
            "name": issuers[first],
            "kind": np.array(_KINDS)[kind[first]],
            "exposure": held,
            "credit_quality_step": mean_step,
            "threshold": threshold,
            "charge": charges,
        }
    )
    return Concentration(names[held > 0], np.where(exposure > 0, (diversified / divisor)[name], 0.0))


def single_names(lines: Assets) -> np.ndarray:
    """A line without an issuer stands alone."""
    names = lines.issuer.astype(object)
    alone: Ints = np.flatnonzero(names == "")
    names[alone] = [f"line {each}" for each in lines.id[alone]]
    return names


def _figures(name: str, rules: RuleSet) -> Floats:
    """By kind of name and step. A kind without figures of its own takes an issuer's."""
    usual = rules.array(f"concentration.{name}_pct")
    keys = (f"concentration.{kind}_{name}_pct" for kind in _KINDS)
    return np.array(
        [np.broadcast_to(rules.array(key), usual.shape) if key in rules else usual for key in keys]
    )
