"""Death and lapse rates, from their tables to each model point's years."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from esgmodels.alm.liabilities.model_points import NO_GROUP, ModelPoints
from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.errors import InputError

EVERY_GENERATION = 0  # the year of birth of a period table
EVERY_PRODUCT = ""


class LifeTable(NamedTuple):
    """Yearly death rates at consecutive ages. Nobody outlives the year after the last age."""

    ages: Floats
    death_rates: Floats

    @classmethod
    def from_survivors(cls, ages: Floats, lx: Floats) -> Self:
        return cls(ages, 1 - np.divide(np.append(lx[1:], 0), lx, out=np.zeros(lx.size), where=lx > 0))

    def at(self, ages: Floats) -> Floats:
        """Interpolated for an age that is not whole."""
        return np.interp(ages, np.append(self.ages, self.ages[-1] + 1), np.append(self.death_rates, 1.0))


class GroupRates(NamedTuple):
    """The averaged rates of merged policies, by (year from their merging, group). The last year's hold."""

    first_age: Floats  # of each group, which tells how many years have passed
    rate: Floats
    withdrawal: Floats | None = None

    def fill(self, rates: Floats, points: ModelPoints, of: Literal["rate", "withdrawal"] = "rate") -> None:
        merged = points.group != NO_GROUP
        group, table = points.group[merged], getattr(self, of)
        years = (
            np.rint(points.age[merged] - self.first_age[group]).astype(int) + np.arange(len(rates))[:, None]
        )
        rates[:, merged] = table[np.minimum(years, len(table) - 1), group]


@dataclass(frozen=True, eq=False)
class Mortality:
    """A life table for each sex and year of birth."""

    male: Mapping[int, LifeTable]
    female: Mapping[int, LifeTable]
    of_groups: GroupRates | None = None

    @classmethod
    def period(cls, male: LifeTable, female: LifeTable) -> Self:
        return cls({EVERY_GENERATION: male}, {EVERY_GENERATION: female})

    def generations(self, points: ModelPoints) -> Ints:
        """The year of birth whose table each model point takes: its own, or else the nearest."""
        found = np.zeros(len(points), dtype=np.int64)
        for sex, tables, chosen in self._by_sex(points):
            if chosen.any() and not tables:
                raise InputError(
                    f"The mortality table has no {sex}, and model point {points.id[chosen][0]} needs them. "
                    f"Stack a file for each sex, or map one column to both."
                )
            years = np.array(sorted(tables))
            if chosen.any():
                found[chosen] = years[
                    np.searchsorted((years[1:] + years[:-1]) / 2, points.birth_year[chosen], "right")
                ]
        return found

    def rates(self, points: ModelPoints, years: int) -> Floats:
        """Shaped (years from now, model point)."""
        generations = self.generations(points)
        rates = np.empty((years, len(points)))
        for _, tables, of_sex in self._by_sex(points):
            for year in np.unique(generations[of_sex]):
                chosen, table = of_sex & (generations == year), tables[year]
                _require_reached(
                    points.id, chosen & (points.age < table.ages[0]), "mortality", f"age {table.ages[0]:g}"
                )
                rates[:, chosen] = table.at(points.age[chosen, None] + np.arange(years)).T
        if self.of_groups:
            self.of_groups.fill(rates, points)
        return rates

    def _by_sex(self, points: ModelPoints) -> list[tuple[str, Mapping[int, LifeTable], Mask]]:
        single = points.group == NO_GROUP
        return [("men", self.male, single & ~points.female), ("women", self.female, single & points.female)]


class LapseBand(NamedTuple):
    """Structural lapse rates by rising seniority, from one age on. Each holds until the next."""

    seniority: Floats
    rate: Floats
    from_age: float = 0.0
    withdrawal: Floats | None = None  # of part of the reserve


@dataclass(frozen=True, eq=False)
class Lapses:
    """By product, in lower case: its bands by rising age. Each holds until the next."""

    bands: Mapping[str, list[LapseBand]]
    of_groups: GroupRates | None = None

    def products(self, points: ModelPoints) -> np.ndarray:
        """The product whose rates each model point takes: its own, or else those that name none."""
        places, names = pd.factorize(points.product)
        own = np.strings.lower(names.astype(str))
        found = np.where(np.isin(own, list(self.bands)), own, EVERY_PRODUCT)[places]
        if EVERY_PRODUCT not in self.bands and (orphans := found == EVERY_PRODUCT).any():
            raise InputError(
                f"The lapse table has no row for product '{points.product[orphans][0]}' of model point "
                f"{points.id[orphans][0]}. It has: {', '.join(self.bands)}. Rows without a product serve all "
                f"others."
            )
        return found

    @property
    def has_withdrawals(self) -> bool:
        return any(np.any(band.withdrawal) for bands in self.bands.values() for band in bands)

    def rates(self, points: ModelPoints, years: int, of: Literal["rate", "withdrawal"] = "rate") -> Floats:
        """Shaped (years from now, model point)."""
        products = self.products(points)
        rates = np.empty((years, len(points)))
        for product, bands in self.bands.items():
            own = np.flatnonzero((products == product) & (points.group == NO_GROUP))
            ids, ahead = points.id[own], np.arange(years)
            ages, seniority = points.age[own, None] + ahead, points.seniority[own, None] + ahead
            _require_reached(ids, points.age[own] < bands[0].from_age, "lapse", f"age {bands[0].from_age:g}")
            found = np.empty(ages.shape)
            for band in bands:  # each overwrites the one before, from its own age on
                chosen = ages >= band.from_age
                early = (chosen & (seniority < band.seniority[0])).any(axis=1)
                _require_reached(ids, early, "lapse", f"seniority {band.seniority[0]:g}")
                places = np.searchsorted(band.seniority, seniority[chosen], side="right") - 1
                found[chosen] = getattr(band, of)[places]
            rates[:, own] = found.T
        if self.of_groups:
            self.of_groups.fill(rates, points, of)
        return rates

    def changed(self, rate: Callable[[Floats], Floats], withdrawal: Callable[[Floats], Floats]) -> "Lapses":
        def of(rates: Any) -> Any:
            withdrawals = None if rates.withdrawal is None else withdrawal(rates.withdrawal)
            return rates._replace(rate=rate(rates.rate), withdrawal=withdrawals)

        bands = {product: list(map(of, bands)) for product, bands in self.bands.items()}
        return Lapses(bands, self.of_groups and of(self.of_groups))


def _require_reached(ids: np.ndarray, early: Mask, table: str, start: str) -> None:
    if early.any():
        raise InputError(f"The {table} table starts at {start}, after model point {ids[early][0]}.")
