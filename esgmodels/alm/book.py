"""A savings book, and the ways a shock may change it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from esgmodels.alm.assets.funds import Exposures, FundMix
from esgmodels.alm.assets.ladders import Schedules
from esgmodels.alm.assets.lines import Assets
from esgmodels.alm.assets.purchases import todays_mix
from esgmodels.alm.assumptions import RESERVE_YEARS, Behaviour, Expenses, Management
from esgmodels.alm.liabilities.decrements import Lapses, Mortality
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.arrays import Floats, Mask
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve


@dataclass(frozen=True, eq=False)
class Carried:
    """What a book that has been rolled forward brings from its past."""

    tax_losses: float = 0.0
    profit_sharing_debit: float = 0.0
    impairment: float = 0.0
    inflation: tuple[float, ...] = ()  # of the last two years, oldest first
    schedules: Schedules | None = None  # of its bonds, in place of those that their terms give
    purchases: Assets | None = None  # the bonds that each class buys, in place of today's mix


@dataclass(frozen=True, eq=False)
class Book:
    model_points: ModelPoints
    assets: Assets
    mortality: Mortality
    lapses: Lapses
    profit_sharing_reserve: tuple[float, ...] = ()  # by vintage, oldest first; the last is this year's
    capitalisation_reserve: float = 0.0
    liquidity_risk_reserve: float = 0.0
    other_assets: float = 0.0  # receivables and payables, which are settled in cash at time 0
    other_liabilities: float = 0.0
    overdue_receivables: float = 0.0  # the part of the receivables that intermediaries are late with
    fund_mix: FundMix | None = None  # None if no fund is held
    management: Management = field(default_factory=Management)
    behaviour: Behaviour = field(default_factory=Behaviour)
    expenses: Expenses = field(default_factory=Expenses)
    tax_rate: float = 0.0
    mid_year: bool = False  # the time of exits and premiums, which is otherwise year end
    index_yields: Mapping[str, float] = field(default_factory=dict)  # of the further indices
    carried: Carried = Carried()

    def __post_init__(self) -> None:
        if len(self.profit_sharing_reserve) > RESERVE_YEARS:
            raise InputError(f"The profit-sharing reserve has at most {RESERVE_YEARS} vintages.")
        points = self.model_points
        if np.any(np.diff(points.is_annuity.astype(int)) < 0):
            raise ValueError("Annuities must come after the other model points.")
        if (over := np.add(*self.unit_linked_mix) > 1 + 1e-9).any():
            raise InputError(
                f"The units of model point {points.id[over][0]} are over 100% in equity and property."
            )

    def with_assets(self, held: Exposures, curve: Curve) -> "Book":
        """With these lines, and the mix of their funds on today's curve."""
        yields = (self.management.dividend_yield_pct / 100, self.management.rental_yield_pct / 100)
        return replace(self, assets=held.assets, fund_mix=FundMix.of(held, curve, *yields))

    @property
    def unit_linked_mix(self) -> tuple[Floats, Floats]:
        """Each model point's shares in equity and in property. The rest is cash."""
        points, management = self.model_points, self.management
        return (
            np.nan_to_num(points.unit_linked_equity, nan=management.unit_linked_equity_pct / 100),
            np.nan_to_num(points.unit_linked_property, nan=management.unit_linked_property_pct / 100),
        )

    def units_after(self, equity_factor: float, property_factor: float) -> Floats:
        """Each model point's unit-linked reserve, once those markets have moved."""
        equity, property = self.unit_linked_mix
        return self.model_points.unit_linked_reserve * (
            1 + equity * (equity_factor - 1) + property * (property_factor - 1)
        )

    @property
    def settled(self) -> float:
        return self.other_assets - self.other_liabilities

    @property
    def market_value(self) -> float:
        """Of all assets, unit-linked ones included, once payables are settled."""
        return float(
            self.assets.market_value.sum() + self.model_points.unit_linked_reserve.sum() + self.settled
        )

    @property
    def book_equity(self) -> float:
        """What balances the books. It includes the capitalisation reserve."""
        reserves = self.model_points.euro_reserve.sum() + sum(self.profit_sharing_reserve)
        held = self.assets.book_value.sum() - self.carried.impairment
        return float(held + self.settled - reserves - self.liquidity_risk_reserve)

    @property
    def purchases(self) -> Assets:
        return todays_mix(self.assets) if self.carried.purchases is None else self.carried.purchases

    @property
    def indices(self) -> tuple[str, ...]:
        return ("equity", "property", *self.index_yields)

    @property
    def has_indexed_bonds(self) -> bool:
        """Held, or to be bought."""
        targets = self.management.target_weights_pct or {}
        return "indexed_bond" in self.assets.asset_class or bool(np.any(targets.get("indexed_bond", 0)))

    @property
    def longest_bond(self) -> int:
        """The longest maturity, in years, that the projection asks the scenarios to price."""
        held = np.ceil(self.assets.maturity[self.assets.is_bond].max(initial=0))
        in_funds = self.fund_mix.longest_bond() if self.fund_mix else 0
        return max(int(held), in_funds, self.management.reinvestment_maturity_years, 10)


@dataclass(frozen=True, eq=False)
class Stress:
    """An instantaneous change. The default is no change."""

    asset_factors: Floats | None = None  # on each line's market value
    unit_linked_equity_factor: float = 1.0
    unit_linked_property_factor: float = 1.0
    cash_loss: float = 0.0
    expense_factor: float = 1.0
    extra_expense_inflation: float = 0.0
    model_points: Mask | None = None  # those that the rest applies to; None for all
    mortality_factor: float = 1.0
    extra_first_year_mortality: float = 0.0
    lapse_factor: float = 1.0
    largest_lapse_fall: float = 1.0
    mass_lapse: float = 0.0
    paid_up: Mask | None = None  # the model points whose mass lapse stops premiums, and takes no reserve

    @property
    def moves_lapses(self) -> bool:
        return self.lapse_factor != 1 or self.mass_lapse > 0
