"""The lines of the euro fund's assets."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from esgmodels.arrays import Floats, Ints, Mask
from esgmodels.market.curve import Curve
from esgmodels.numerics import bullet_flows, modified_duration
from esgmodels.scenarios.spreads import GROUP_OF_STEP, SOVEREIGN, UNRATED

LADDER_CLASSES = ("government_bond", "corporate_bond", "indexed_bond", "floating_bond")
BOND_CLASSES = (*LADDER_CLASSES, "securitisation")
INDEX_CLASSES = {"equity_type1": "equity", "equity_type2": "equity", "property": "property"}
SETTLED_CLASSES = ("derivative", "receivable")  # which become cash at time 0
ALLOCATED_CLASSES = (*BOND_CLASSES, *INDEX_CLASSES, "fund", "cash")
ASSET_CLASSES = (*ALLOCATED_CLASSES, *SETTLED_CLASSES)
HEDGED_SHOCKS = ("interest_up", "interest_down", "equity", "currency")
SECURITISATIONS = ("senior_sts", "sts", "senior", "other", "resecuritisation")

_BLOCK = 10_000

Texts = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Assets:
    """One entry for each line. Amounts are in the reporting currency, with accrued interest."""

    id: Texts
    asset_class: Texts
    issuer: Texts  # the name for concentration and default, which is the group's
    credit_quality_step: Floats  # NaN if unrated
    maturity: Floats  # NaN for a line that is no bond
    coupon: Floats  # a floating bond's margin; what a fund distributes
    nominal: Floats  # a derivative's exposure
    book_value: Floats
    market_value: Floats
    index_ratio: Floats  # the indexation that an indexed bond has earned so far; else 1
    reference_rate: Floats  # the mean rate that a floating bond is expected to pay besides its margin; else 0
    index: Texts  # a further index that the line follows; else empty
    currency: Texts  # empty for the reporting currency
    state: Texts  # the ISO code of a public issuer's state, where it is known; else empty
    spread_exempt: Mask  # a member state's debt in its own currency, and what counts as such
    strategic: Mask  # a strategic or long-term equity holding
    covered: Mask
    diversified: Mask  # it stands for many issuers, none of which is a concentration
    # Rules of its own: "sovereign" outside the EEA, "authority", "infrastructure_project",
    # "infrastructure_corporate", or one of SECURITISATIONS. Else empty.
    category: Texts
    cic: Texts  # its last two characters, if it is given
    fund: Ints  # a fund's number among the book's `Funds`; else -1
    changes: Floats  # (line, shock of HEDGED_SHOCKS): a derivative's change in value; NaN if not given

    @classmethod
    def of(cls, asset_class: Texts, market_value: Floats, **given: Any) -> Self:
        """With a default for all else. One value stands for every line."""
        defaults: dict[str, Any] = {"book_value": market_value, "index_ratio": 1.0, "reference_rate": 0.0}
        defaults |= dict.fromkeys(("id", "issuer", "index", "currency", "state", "category", "cic"), "")
        defaults |= dict.fromkeys(("credit_quality_step", "maturity", "coupon", "nominal"), np.nan)
        defaults |= dict.fromkeys(("spread_exempt", "strategic", "covered", "diversified"), False)
        count = len(market_value)
        defaults |= {"fund": -1, "changes": np.full((count, len(HEDGED_SHOCKS)), np.nan)}
        columns = defaults | given | {"asset_class": asset_class, "market_value": market_value}
        return cls(**{name: v if np.ndim(v) else np.full(count, v) for name, v in columns.items()})

    def __len__(self) -> int:
        return self.id.size

    def where(self, keep: Mask | Ints) -> Self:
        return type(self)(*(getattr(self, field.name)[keep] for field in fields(self)))

    def joined(self, *others: "Assets") -> Self:
        parts = (self, *others)
        return type(self)(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(self)))

    def scaled(self, factors: Floats) -> Self:
        """More or less of each line."""
        amounts = {name: getattr(self, name) * factors for name in ("nominal", "book_value", "market_value")}
        return replace(self, changes=self.changes * factors[:, None], **amounts)

    def is_in(self, *classes: str) -> Mask:
        return np.isin(self.asset_class, classes)

    @cached_property
    def is_bond(self) -> Mask:
        return self.is_in(*BOND_CLASSES)

    @cached_property
    def step(self) -> Ints:
        """The credit quality step as a row of a table, where unrated comes last."""
        return np.nan_to_num(self.credit_quality_step, nan=UNRATED).astype(np.int64)

    @cached_property
    def credit_group(self) -> Ints:
        """Whose spreads each bond follows."""
        public = self.spread_exempt | np.isin(self.category, ("sovereign", "authority"))
        return np.where(public, SOVEREIGN, GROUP_OF_STEP[self.step])

    @cached_property
    def holding(self) -> Texts:
        """The pool that each line is projected and rebalanced in."""
        return np.select(
            [
                (self.index != "") & self.is_in(*INDEX_CLASSES),
                self.is_in("securitisation"),
                self.is_in(*SETTLED_CLASSES),
            ],
            [self.index, "corporate_bond", "cash"],
            self.asset_class,
        )

    @cached_property
    def ladder(self) -> Ints:
        """Each bond's place among LADDER_CLASSES."""
        return np.argmax(self.holding == np.array(LADDER_CLASSES)[:, None], axis=0)

    @cached_property
    def modified_duration(self) -> Floats:
        """At each bond's own market yield; zero for other lines.

        A floating bond's is that of a fixed one with the coupons that it is expected to pay (art. 176(2)).
        """
        duration = np.zeros(len(self))
        for rows in self._blocks():
            times, amounts = bullet_flows(self.maturity[rows], self.coupon[rows] + self.reference_rate[rows])
            prices = self.market_value[rows] / (self.nominal[rows] * self.index_ratio[rows])
            duration[rows] = modified_duration(times, amounts, prices)
        return duration

    def risk_free_prices(self, curve: Curve, breakeven: Curve) -> Floats:
        """What each bond's flows are worth for a nominal of 1 in today's prices; 1 for other lines."""
        prices = np.ones(len(self))
        for rows in self._blocks():
            times, amounts = bullet_flows(self.maturity[rows], self.coupon[rows])
            discounts = curve.discount(times)
            indexed = self.asset_class[rows] == "indexed_bond"
            floating_coupons = (self.asset_class[rows] == "floating_bond") * (1 - discounts[:, 0])
            discounts[indexed] *= breakeven.growth(times[indexed])
            prices[rows] = np.sum(amounts * discounts, axis=1) + floating_coupons
        return prices

    def _blocks(self) -> Iterator[Ints]:
        """The bonds by maturity, a few at a time, so that a long one does not widen the flows of all."""
        bonds = np.flatnonzero(self.is_bond & (self.market_value != 0))
        bonds = bonds[np.argsort(self.maturity[bonds])]
        return (bonds[first : first + _BLOCK] for first in range(0, bonds.size, _BLOCK))
