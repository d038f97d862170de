"""Groups within the cells of equal terms, by cutting the least uniform in two until there are enough.

Averaged rates make a group's flows nearly exact. What is left is that a life shock takes a whole group or
none of it, so a group must not mix profitable policies with losing ones. Each trait is therefore scaled
roughly to the share of the reserve that it can make or cost.
"""

import numpy as np

from esgmodels.alm.book import Book
from esgmodels.alm.grouping.run_off import blocks, run_off, sizes
from esgmodels.arrays import Floats, Ints

_YEARS = 24
_MARGIN = 0.005  # a year, on the reserve
_LARGEST_COST = 0.1  # beyond it a policy plainly loses, by however much


def traits(book: Book) -> np.ndarray:
    """Shaped (trait, policy)."""
    points = book.model_points
    years, mortal, early = np.empty((3, len(points)), dtype=np.float32)
    for rows in blocks(points):
        rates = run_off(book, points.where(rows), _YEARS)
        years[rows] = rates.in_force.sum(axis=0)
        early[rows] = rates.in_force[: _YEARS // 3].sum(axis=0)
        mortal[rows] = np.sum(rates.in_force * rates.death, axis=0)
    size = sizes(points, 5.0)
    premiums = size - sizes(points, 0.0)
    units = (points.unit_linked_reserve + premiums * (1 - points.premium_euro)) / size
    # Traits that multiplied one another would tie them within a group, and so bias its averaged rates.
    usual = np.average(years, weights=size)
    margin = _MARGIN * usual
    each = [
        _MARGIN * years,
        _MARGIN * early,
        0.03 * mortal,
        np.minimum(book.expenses.per_policy * points.policies * usual / size, _LARGEST_COST),
        2 * margin * units,
        margin * premiums / size,
        points.last_credited_rate,
        *(0.2 * margin * share for share in book.unit_linked_mix),
    ]
    return np.array([values for values in each if np.ptp(values)] or [years], dtype=np.float32)


def split(groups: Ints, traits: np.ndarray, weights: Floats, most: int) -> Ints:
    """Each cut is at the mean of the trait that varies most. Groups are numbered from 0."""
    groups, count = groups.copy(), int(groups.max()) + 1
    while count < most:
        total = np.bincount(groups, weights)
        means, spreads = np.empty((2, len(traits), count))
        for k, values in enumerate(traits):
            means[k] = np.bincount(groups, weights * values) / total
            spreads[k] = np.bincount(groups, weights * (values - means[k, groups]) ** 2)
        widest = spreads.argmax(axis=0)
        is_above = traits[widest[groups], np.arange(groups.size)] > means[widest, np.arange(count)][groups]
        above = np.bincount(groups, is_above)
        gains = spreads.max(axis=0) * ((above > 0) & (above < np.bincount(groups)))
        cut = np.argsort(-gains, kind="stable")[: min(most - count, np.sum(gains > gains.max() / 8))]
        if not cut.size:
            break
        other_half = np.arange(count)
        other_half[cut] = count + np.arange(cut.size)
        groups[is_above] = other_half[groups[is_above]]
        count += cut.size
    return groups
