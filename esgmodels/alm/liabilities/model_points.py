"""Model points and their decrement tables."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from esgmodels.arrays import Floats, Mask
from esgmodels.errors import InputError


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """One entry for each model point. Reserves are those of all its policies together."""

    id: NDArray[np.str_]
    policies: Floats
    female: Mask
    age: Floats
    seniority: Floats
    euro_reserve: Floats
    unit_linked_reserve: Floats
    guaranteed_rate: Floats  # net of loadings
    profit_share: Floats
    euro_loading: Floats
    unit_linked_loading: Floats
    last_credited_rate: Floats

    def __len__(self) -> int:
        return self.id.size

    @property
    def euro_part(self) -> Floats:
        """The share of each model point's per-policy expenses that the euro fund bears."""
        total = self.euro_reserve + self.unit_linked_reserve
        return np.divide(self.euro_reserve, total, out=np.ones_like(total), where=total > 0)


@dataclass(frozen=True, eq=False)
class Mortality:
    """Yearly death rates at consecutive ages. Nobody outlives the year after the table's last age."""

    ages: Floats
    male: Floats
    female: Floats

    @classmethod
    def from_survivors(cls, ages: Floats, male: Floats, female: Floats) -> Self:
        def death_rates(lx: Floats) -> Floats:
            return 1 - np.divide(np.append(lx[1:], 0), lx, out=np.zeros(lx.size), where=lx > 0)

        return cls(ages, death_rates(male), death_rates(female))

    def rates(self, points: ModelPoints, years: int) -> Floats:
        """Shaped (years from now, model point), interpolated for an age that is not whole."""
        if np.any(points.age < self.ages[0]):
            raise InputError(f"The mortality table starts at age {self.ages[0]:g}, after some model points.")
        ages = points.age + np.arange(years)[:, None]
        table = np.append(self.ages, self.ages[-1] + 1)
        male, female = (np.interp(ages, table, np.append(q, 1.0)) for q in (self.male, self.female))
        return np.where(points.female, female, male)


@dataclass(frozen=True, eq=False)
class Lapses:
    """Structural lapse rates by rising seniority, from 0. Each holds until the next."""

    seniority: Floats
    rate: Floats

    def rates(self, points: ModelPoints, years: int) -> Floats:
        """Shaped (years from now, model point)."""
        if np.any(points.seniority < self.seniority[0]):
            raise InputError(
                f"The lapse table starts at seniority {self.seniority[0]:g}, after some model points."
            )
        seniority = points.seniority + np.arange(years)[:, None]
        return self.rate[np.searchsorted(self.seniority, seniority, side="right") - 1]
