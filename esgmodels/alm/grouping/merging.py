"""A book whose policies are merged into groups. Each group has its members' totals and averaged rates."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from esgmodels.alm.book import Book
from esgmodels.alm.grouping.cells import cells, guarantee_changes, terms
from esgmodels.alm.grouping.run_off import blocks, run_off, sizes
from esgmodels.alm.grouping.splitting import split, traits
from esgmodels.alm.liabilities.annuities import LONGEST_LIFE, annuity_factors
from esgmodels.alm.liabilities.decrements import GroupRates
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.arrays import Floats, Ints
from esgmodels.errors import InputError


@dataclass(frozen=True, eq=False)
class Members:
    """The policies of a grouped book."""

    points: ModelPoints
    group: Ints  # of each, as a place among the book's model points


def grouped(book: Book, most: int, years: int) -> tuple[Book, Members]:
    """Into at most so many model points, which stand for the policies over these `years`."""
    points = book.model_points
    group = split(_cells(points, most, years), traits(book), sizes(points, 5.0), most)
    group = pd.factorize(group)[0]  # in order of first appearance, so annuities stay last
    ends = np.where(guarantee_changes(points, years), points.guarantee_years, np.inf)
    merged = _merged(replace(points, guarantee_years=ends), group)
    death, lapse, withdrawal = _averaged_rates(book, group, years)
    return replace(
        book,
        model_points=merged,
        mortality=replace(book.mortality, of_groups=GroupRates(merged.age, death)),
        lapses=replace(book.lapses, of_groups=GroupRates(merged.age, lapse, withdrawal)),
    ), Members(points, group)


def _cells(points: ModelPoints, most: int, years: int) -> Ints:
    stated = terms(points, years)
    found = cells(stated)
    if (count := found.max() + 1) > most:
        values = pd.Series({name: len(pd.unique(each)) for name, each in stated.items()}).nlargest(3)
        named = ", ".join(f"{name} ({number:,})" for name, number in values[values > 1].items())
        raise InputError(
            f"portfolio.max_model_points is {most:,}, but the policies have {count:,} different sets of "
            f"terms, and only equal terms are merged. Raise it. The terms with most values are: {named}."
        )
    return found


def _merged(points: ModelPoints, group: Ints) -> ModelPoints:
    first = points.where(np.unique(group, return_index=True)[1])
    size = sizes(points, 0.0)

    def total(values: Floats) -> Floats:
        return np.bincount(group, values).astype(float)

    def mean(values: Floats, weights: Floats) -> Floats:
        """By size, where a group has none of these weights. It is exact where its members agree."""
        weights = np.where(total(weights)[group] > 0, weights, size)
        least = np.full(len(first), np.inf)
        np.fmin.at(least, group, values)
        with np.errstate(invalid="ignore"):
            above = np.where(values == least[group], 0, values - least[group])
            return least + total(np.where(weights > 0, weights * above, 0)) / total(weights)

    weighted_by = {
        **dict.fromkeys(("age", "seniority"), size),
        **dict.fromkeys(("guarantee_years", "last_credited_rate"), points.euro_reserve),
        **dict.fromkeys(("premium_years", "premium_euro"), points.premium),
        **dict.fromkeys(("unit_linked_equity", "unit_linked_property"), points.unit_linked_reserve),
    }
    summed = ("policies", "euro_reserve", "unit_linked_reserve", "premium")
    amounts: dict[str, Any] = {name: total(getattr(points, name)) for name in summed}
    amounts |= {name: mean(getattr(points, name), weights) for name, weights in weighted_by.items()}
    numbers = np.arange(len(first))
    return replace(
        first,
        id=np.strings.add("group ", (numbers + 1).astype(str)),
        group=numbers,
        female=mean(points.female.astype(float), size) > 0.5,
        birth_year=np.rint(mean(points.birth_year.astype(float), size)).astype(np.int64),
        mortality_share=np.where(first.is_annuity, first.mortality_share, 1.0),
        expense_split=mean(points.euro_part, points.policies),
        **amounts,
    )


def _averaged_rates(book: Book, group: Ints, years: int) -> tuple[Floats, Floats, Floats]:
    """Of death, lapse and withdrawal. Each is weighted by what it applies to, so the totals run off alike."""
    points, count = book.model_points, group.max() + 1
    exposed, leaving = np.zeros((2, 3, max(years, LONGEST_LIFE), count))
    for rows in blocks(points):
        block = points.where(rows)
        length = LONGEST_LIFE if block.is_annuity.any() else years
        rates = run_off(book, block, length)
        weights = rates.in_force * sizes(block, np.arange(length, dtype=float)[:, None])
        if block.is_annuity.any():  # from reserves to yearly amounts
            weights /= np.maximum(annuity_factors(block, book.mortality)[0], 1e-9)
        by_group = csr_array((np.ones(len(block)), (np.arange(len(block)), group[rows])), (len(block), count))
        for k, rate in enumerate((rates.death, rates.lapse, rates.withdrawal)):
            leaves = weights * rate
            exposed[k, :length] += weights @ by_group
            leaving[k, :length] += leaves @ by_group
            weights -= leaves
    death, lapse, withdrawal = np.divide(leaving, exposed, out=np.zeros(exposed.shape), where=exposed > 0)
    return np.where(exposed[0] > 0, death, 1.0), lapse[:years], withdrawal[:years]
