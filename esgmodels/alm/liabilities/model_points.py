"""The contracts, in groups."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from esgmodels.arrays import Floats, Ints, Mask

NO_GROUP = -1

# A contract that states none of these terms. A mix of NaN is that of `[management]`.
DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(("seniority", "euro_reserve", "unit_linked_reserve", "profit_share"), 0.0),
    **dict.fromkeys(("guaranteed_rate", "later_guaranteed_rate", "last_credited_rate"), 0.0),
    **dict.fromkeys(("euro_loading", "unit_linked_loading", "exit_charge", "commission"), 0.0),
    **dict.fromkeys(("premium", "premium_loading"), 0.0),
    **dict.fromkeys(("premium_euro", "mortality_share"), 1.0),
    **dict.fromkeys(("guarantee_years", "term_years", "premium_years"), np.inf),
    **dict.fromkeys(("unit_linked_equity", "unit_linked_property"), np.nan),
    **dict.fromkeys(("earlier_credited_rate", "expense_split", "expected_policies"), np.nan),
    **dict.fromkeys(("gross_guarantee", "is_annuity"), False),
    "product": "",
    "group": NO_GROUP,
}


@dataclass(frozen=True, eq=False)
class ModelPoints:
    """One entry for each model point. Amounts are those of all its policies together.

    Annuities in payment come last. Their guaranteed rate is the technical one, and their reserve stands for
    the annuity.
    """

    id: NDArray[np.str_]
    product: NDArray[np.str_]  # empty if none is named
    is_annuity: Mask
    policies: Floats
    female: Mask
    age: Floats
    birth_year: Ints
    mortality_share: Floats  # of the table's rates
    seniority: Floats
    euro_reserve: Floats
    unit_linked_reserve: Floats
    guaranteed_rate: Floats
    guarantee_years: Floats
    later_guaranteed_rate: Floats
    gross_guarantee: Mask  # the loading may eat into it
    profit_share: Floats
    euro_loading: Floats
    unit_linked_loading: Floats
    last_credited_rate: Floats
    term_years: Floats
    exit_charge: Floats
    commission: Floats
    premium: Floats
    premium_years: Floats
    premium_euro: Floats
    premium_loading: Floats
    unit_linked_equity: Floats
    unit_linked_property: Floats
    group: Ints  # if it merges policies, the row of their averaged rates in the decrement tables
    # What a book that has been rolled forward remembers. NaN in one that has not.
    earlier_credited_rate: Floats  # the year before the last
    expense_split: Floats
    expected_policies: Floats  # under central rates since the first date

    @classmethod
    def of(cls, **columns: Any) -> Self:
        """With the default for each term that is not given."""
        absent = {name: value for name, value in DEFAULTS.items() if name not in columns}
        return cls(**{name: np.full(len(columns["id"]), value) for name, value in absent.items()}, **columns)

    def __len__(self) -> int:
        return self.id.size

    def where(self, keep: Mask | Ints | slice) -> "ModelPoints":
        return ModelPoints(**{f.name: getattr(self, f.name)[keep] for f in fields(self)})

    def joined(self, other: "ModelPoints") -> "ModelPoints":
        return ModelPoints(
            **{f.name: np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self)}
        )

    @property
    def savings(self) -> "ModelPoints":
        return self.where(slice(np.count_nonzero(~self.is_annuity)))

    @property
    def euro_part(self) -> Floats:
        """The share of each model point's per-policy expenses that the euro fund bears."""
        total = self.euro_reserve + self.unit_linked_reserve
        part = np.divide(self.euro_reserve, total, out=self.premium_euro.copy(), where=total > 0)
        return np.where(np.isnan(self.expense_split), part, self.expense_split)

    @property
    def policies_expected(self) -> Floats:
        return np.where(np.isnan(self.expected_policies), self.policies, self.expected_policies)

    def least_credited(self, year: int | Floats) -> Floats:
        """In a year from 1. A guarantee that ends within it holds for its part of it."""
        held = np.clip(self.guarantee_years - year + 1, 0, 1)
        rate = held * self.guaranteed_rate + (1 - held) * self.later_guaranteed_rate
        return rate - self.gross_guarantee * self.euro_loading
