"""The company at time 0, central or shocked, laid out for the kernel."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from esgmodels.alm.assets.ladders import Basis, Floors, Ladders, build_ladders
from esgmodels.alm.assets.lines import BOND_CLASSES, INDEX_CLASSES
from esgmodels.alm.assumptions import RESERVE_YEARS
from esgmodels.alm.book import Book, Stress
from esgmodels.alm.state import (
    BALANCES,
    FIRST_HOLDING,
    INDEXED,
    Company,
    DynamicLapses,
    Policies,
    Portfolio,
    Rules,
    Strategy,
    Terms,
)
from esgmodels.arrays import Floats
from esgmodels.errors import InputError, require_known, suggest

_CACHE_LINE = 8  # in numbers


class Opening(NamedTuple):
    company: Company
    memory: Floats  # the one block that holds every array of `company`
    terms: Terms
    strategy: Strategy
    rules: Rules
    floors: Floors | None  # None if indexed bonds are neither held nor bought


@dataclass(frozen=True, eq=False)
class PreparedBook:
    """A book with its bonds risk-neutralised and its tables unrolled to a horizon, once for all shocks."""

    book: Book
    basis: Basis
    years: int
    _known_ladders: dict[bytes, Ladders] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        known = [*self.positions, "cash"]
        if unknown := sorted(set(self.book.assets.holding) - set(known)):
            name = unknown[0]
            raise InputError(f"An asset is of the unknown class or index '{name}'. {suggest(name, known)}")
        targets = self.book.management.target_weights_pct or {}
        require_known(targets, known, "management.target_weights_pct.{}", "class")

    @property
    def positions(self) -> list[str]:
        return [*BOND_CLASSES, *INDEX_CLASSES, *self.book.index_yields]

    def opening(self, stress: Stress) -> Opening:
        book = self.book
        points = self.book.model_points
        factors = np.ones(len(book.assets)) if stress.asset_factors is None else stress.asset_factors
        ladders = self._ladders(factors)
        market_values = self._by_position(book.assets.market_value * factors)
        company, memory = _blank_company(len(points), len(self.positions), ladders.flows.shape[1])
        policies, portfolio, balances = company.policies, company.portfolio, company.balances

        equity = book.management.unit_linked_equity_pct / 100
        policies.number[:], policies.credited_rate[:] = points.policies, points.last_credited_rate
        policies.euro[:] = policies.guaranteed[:] = points.euro_reserve
        policies.unit_linked[:] = points.unit_linked_reserve * (
            1 + equity * (stress.unit_linked_equity_factor - 1)
        )
        first_due = RESERVE_YEARS + 1 - len(book.profit_sharing_reserve)
        company.vintages[first_due : RESERVE_YEARS + 1] = book.profit_sharing_reserve

        book_values = self._by_position(book.assets.book_value)
        portfolio.market_value[:] = market_values[:-1]
        portfolio.book_value[:] = book_values[:-1]
        portfolio.book_value[:FIRST_HOLDING] = ladders.book_value
        portfolio.flows[:], portfolio.income[:] = ladders.flows, ladders.income
        portfolio.last_flow[:] = [np.flatnonzero(flows).max(initial=0) for flows in ladders.flows]

        balances["cash"] = market_values[-1] + ladders.cash - stress.cash_loss
        balances["pending_income"] = market_values[-1] - book_values[-1] + ladders.gain - stress.cash_loss
        balances["euro_reserve"] = policies.euro.sum()
        balances["unit_linked_reserve"] = policies.unit_linked.sum()
        balances["profit_sharing_reserve"] = company.vintages.sum()
        balances["liquidity_risk_reserve"] = book.liquidity_risk_reserve
        balances["capitalisation_reserve"] = book.capitalisation_reserve
        balances["other_equity"] = book.book_equity - book.capitalisation_reserve
        balances["opening_floors_held"] = 1.0

        indexed = portfolio.last_flow[INDEXED] > 0 or self._strategy.weights[:, INDEXED].any()
        floors = ladders.floors if indexed else None
        return Opening(company, memory, self._terms(stress), self._strategy, self._rules(stress), floors)

    def _by_position(self, amounts: Floats) -> Floats:
        """Lines added up by position, then cash with the receivables and payables."""
        totals = np.bincount(self._line_positions, amounts, len(self.positions) + 1).astype(float)
        totals[-1] += self.book.settled
        return totals

    @cached_property
    def _line_positions(self) -> np.ndarray:
        place = {name: k for k, name in enumerate([*self.positions, "cash"])}
        return np.array([place[name] for name in self.book.assets.holding], dtype=np.int64)

    def _ladders(self, factors: Floats) -> Ladders:
        key = factors[self.book.assets.is_bond].tobytes()
        if key not in self._known_ladders:
            length = self.years + self.book.longest_bond + RESERVE_YEARS + 2
            self._known_ladders[key] = build_ladders(self.book.assets, factors, self.basis, length)
        return self._known_ladders[key]

    @cached_property
    def _strategy(self) -> Strategy:
        """Row 0 of the weights is today's, so a mass lapse sells pro rata. Shocks do not move the targets."""
        management = self.book.management
        values = self._by_position(self.book.assets.market_value)
        weights = np.tile(values[:-1] / (values.sum() or 1.0), (self.years + 1, 1))
        if management.target_weights_pct is not None:
            weights[1:] = np.transpose(
                [management.target_weights(name, self.years) for name in self.positions]
            )
        yields = {
            "equity": management.dividend_yield_pct / 100,
            "property": management.rental_yield_pct / 100,
        }
        yields |= self.book.index_yields
        followed = ["equity"] * FIRST_HOLDING + [*INDEX_CLASSES.values(), *self.book.index_yields]
        index = np.array([self.book.indices.index(name) for name in followed], dtype=np.int64)
        return Strategy(weights, index, np.array([yields[name] for name in followed], dtype=float))

    @cached_property
    def _decrements(self) -> tuple[Floats, Floats]:
        book = self.book
        return book.mortality.rates(book.model_points, self.years), book.lapses.rates(
            book.model_points, self.years
        )

    def _terms(self, stress: Stress) -> Terms:
        points = self.book.model_points
        (mortality, structural) = self._decrements
        shocked = np.ones(len(points)) if stress.model_points is None else stress.model_points.astype(float)
        if stress.mortality_factor != 1 or stress.extra_first_year_mortality:
            mortality = mortality * (1 + shocked * (stress.mortality_factor - 1))
            mortality[0] += shocked * stress.extra_first_year_mortality
            np.minimum(mortality, 1.0, out=mortality)
        columns = (
            points.guaranteed_rate,
            points.profit_share,
            points.euro_loading,
            points.unit_linked_loading,
        )
        rate, share, euro_loading, unit_linked_loading = (np.array(column, dtype=float) for column in columns)
        return Terms(
            guaranteed_rate=rate,
            profit_share=share,
            euro_loading=euro_loading,
            unit_linked_loading=unit_linked_loading,
            euro_part=points.euro_part,
            lapse_factor=1 + shocked * (stress.lapse_factor - 1),
            mass_lapse=shocked * stress.mass_lapse,
            mortality=mortality,
            structural_lapse=structural,
            law=DynamicLapses(*(value / 100 for _, value in self.book.behaviour.law)),
        )

    def _rules(self, stress: Stress) -> Rules:
        management, expenses = self.book.management, self.book.expenses
        return Rules(
            uses_reserve=management.crediting != "contractual",
            uses_margin=management.crediting == "reserve_and_margin",
            minimum_margin=management.minimum_margin_pct / 100,
            legal_financial_share=management.legal_financial_share_pct / 100,
            legal_technical_share=management.legal_technical_share_pct / 100,
            terminal_gain_share=management.terminal_gain_share_pct / 100,
            reinvestment_maturity=management.reinvestment_maturity_years,
            unit_linked_equity=management.unit_linked_equity_pct / 100,
            euro_expense=expenses.euro_pct / 100 * stress.expense_factor,
            unit_linked_expense=expenses.unit_linked_pct / 100 * stress.expense_factor,
            policy_expense=float(expenses.per_policy * stress.expense_factor),
            tax_rate=float(self.book.tax_rate),
            largest_lapse_fall=float(stress.largest_lapse_fall),
            shocks_lapses=bool(stress.lapse_factor != 1),
            counts_policies=expenses.per_policy > 0,
        )


def _blank_company(points: int, positions: int, years: int) -> tuple[Company, Floats]:
    """A company of zeros in one block, which a path resets with one copy. Each array starts a cache line."""
    ladder = FIRST_HOLDING * years
    sizes = [points] * len(Policies._fields) + [
        positions,
        positions,
        ladder,
        ladder,
        years,
        FIRST_HOLDING,
        BALANCES.itemsize // 8,
        years,
    ]
    starts = np.cumsum([0] + [size + -size % _CACHE_LINE for size in sizes])
    block = np.zeros(starts[-1] + _CACHE_LINE)
    memory = block[-block.ctypes.data // 8 % _CACHE_LINE :][: starts[-1]]
    *policies, market, book, flows, income, floors, last_flow, balances, vintages = (
        memory[start : start + size] for start, size in zip(starts, sizes, strict=False)
    )
    by_class = (FIRST_HOLDING, years)
    portfolio = Portfolio(
        market, book, flows.reshape(by_class), income.reshape(by_class), floors, last_flow.view(np.int64)
    )
    return Company(Policies(*policies), portfolio, balances.view(BALANCES), vintages), memory
