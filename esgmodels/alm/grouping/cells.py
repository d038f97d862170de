"""Which policies may be merged at all: those whose contract terms are equal."""

import numpy as np
import pandas as pd

from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.arrays import Ints, Mask

# A group has these terms of each of its members.
EQUAL = (
    *("is_annuity", "product", "guaranteed_rate", "gross_guarantee", "profit_share"),
    *("euro_loading", "unit_linked_loading", "exit_charge", "commission", "premium_loading"),
)


def guarantee_changes(points: ModelPoints, years: int) -> Mask:
    return (points.guarantee_years < years) & (points.guaranteed_rate != points.later_guaranteed_rate)


def terms(points: ModelPoints, years: int) -> dict[str, np.ndarray]:
    """What must be equal. Dates need only fall in the same year, or else after these `years`."""
    rate_changes = guarantee_changes(points, years)
    return {name: getattr(points, name) for name in EQUAL} | {
        "guarantee_years": np.where(rate_changes, np.floor(points.guarantee_years), years),
        "later_guaranteed_rate": points.later_guaranteed_rate * rate_changes,
        "term_years": np.ceil(np.minimum(points.term_years, years + 1)),
        "premium_years": np.where(points.premium > 0, np.floor(np.minimum(points.premium_years, years)), -1),
        "having a euro reserve": points.euro_part > 0,  # without one, there are no dynamic lapses
        "stating a unit-linked mix": np.isnan(points.unit_linked_equity)
        + 2 * np.isnan(points.unit_linked_property),
        "an annuity's mortality": points.mortality_share * points.is_annuity,  # it is reserved without it
    }


def cells(terms: dict[str, np.ndarray]) -> Ints:
    """A number from 0 for each set of equal terms, in order of first appearance."""
    found = np.zeros(len(terms["product"]), dtype=np.int64)
    for values in terms.values():
        codes, distinct = pd.factorize(values)
        if len(distinct) > 1:
            found = pd.factorize(found * len(distinct) + codes)[0]
    return found
