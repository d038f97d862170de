"""The lines of the euro fund's assets."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from esgmodels.arrays import Floats, Mask
from esgmodels.numerics import solve_increasing

BOND_CLASSES = ("government_bond", "corporate_bond", "indexed_bond")
INDEX_CLASSES = {"equity_type1": "equity", "equity_type2": "equity", "property": "property"}
ASSET_CLASSES = (*BOND_CLASSES, *INDEX_CLASSES, "cash")

Texts = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Assets:
    """One entry for each line. Amounts are in the reporting currency, with accrued interest."""

    id: Texts
    asset_class: Texts
    issuer: Texts
    credit_quality_step: Floats  # NaN if unrated
    maturity: Floats  # NaN, like the next two, for a line that is no bond
    coupon: Floats
    nominal: Floats
    book_value: Floats
    market_value: Floats
    index_ratio: Floats  # the indexation that an indexed bond has earned so far; else 1
    index: Texts  # a further index that the line follows; else empty
    currency: Texts  # empty for the reporting currency
    state: Texts  # the ISO code of a public issuer's state, where it is known; else empty
    spread_exempt: Mask  # a member state's debt in its own currency
    strategic: Mask  # a strategic or long-term equity holding
    covered: Mask

    def __len__(self) -> int:
        return self.id.size

    def where(self, keep: Mask) -> Self:
        return type(self)(*(getattr(self, field.name)[keep] for field in fields(self)))

    def joined(self, other: "Assets") -> Self:
        return type(self)(*(np.r_[getattr(self, f.name), getattr(other, f.name)] for f in fields(self)))

    @cached_property
    def is_bond(self) -> Mask:
        return np.isin(self.asset_class, BOND_CLASSES)

    @cached_property
    def holding(self) -> Texts:
        """The pool that each line is projected and rebalanced in: its further index, or else its class."""
        return np.where(
            (self.index != "") & np.isin(self.asset_class, list(INDEX_CLASSES)), self.index, self.asset_class
        )

    def bond_flows(self) -> tuple[Floats, Floats]:
        """Times and amounts of the bonds' yearly payments, shaped (bond, payments before the last one).

        An indexed bond's amounts are in today's prices.
        """
        bonds = self.where(self.is_bond)
        times = bonds.maturity[:, None] - np.arange(np.ceil(bonds.maturity.max(initial=1)))
        amounts = np.where(times > 1e-9, bonds.coupon[:, None], 0.0)
        amounts[:, 0] += 1
        return np.maximum(times, 0), amounts * (bonds.nominal * bonds.index_ratio)[:, None]

    @cached_property
    def modified_duration(self) -> Floats:
        """At each bond's own market yield; zero for other lines."""
        times, amounts = self.bond_flows()
        rate = continuous_yield(times, amounts, self.market_value[self.is_bond])
        present = amounts * np.exp(-rate[:, None] * times)
        duration = np.zeros(len(self))
        duration[self.is_bond] = (present * times).sum(axis=1) / present.sum(axis=1) * np.exp(-rate)
        return duration


def continuous_yield(times: Floats, amounts: Floats, values: Floats) -> Floats:
    """The rate at which each row of amounts is worth its value."""

    def gap(rate: Floats) -> tuple[Floats, Floats]:
        present = amounts * np.exp(-rate[:, None] * times)
        total = present.sum(axis=1)
        return np.log(values / total), (present * times).sum(axis=1) / total

    return solve_increasing(gap, np.zeros(values.size), -5.0, 50.0)
