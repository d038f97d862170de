"""The contracts, in groups."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from esgmodels.arrays import Floats, Ints, Mask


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
    product: NDArray[np.str_]  # empty if none is named
    birth_year: Ints

    def __len__(self) -> int:
        return self.id.size

    @property
    def euro_part(self) -> Floats:
        """The share of each model point's per-policy expenses that the euro fund bears."""
        total = self.euro_reserve + self.unit_linked_reserve
        return np.divide(self.euro_reserve, total, out=np.ones_like(total), where=total > 0)
