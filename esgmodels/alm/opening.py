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
    Policies,
    Portfolio,
    Rules,
    Strategy,
    Terms,
)
from esgmodels.alm.unrolled import Unrolled
from esgmodels.arrays import Floats, Ints
from esgmodels.errors import InputError, require_known, suggest

_CACHE_LINE = 8  # in numbers


class Opening(NamedTuple):
    company: Company
    memory: Floats  # the one block that holds all that a path changes in `company`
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

    @cached_property
    def products(self) -> tuple[np.ndarray, Ints]:
        """Their names in order, and the place of each model point's."""
        names, places = np.unique(self.book.model_points.product, return_inverse=True)
        return names, places.astype(np.int64)

    def opening(self, stress: Stress) -> Opening:
        book = self.book
        points = self.book.model_points
        factors = np.ones(len(book.assets)) if stress.asset_factors is None else stress.asset_factors
        ladders = self._ladders(factors)
        market_values = self._by_position(book.assets.market_value * factors)
        company, memory = _blank_company(len(points), len(self.positions), ladders.flows.shape[1])
        policies, portfolio, balances = company.policies, company.portfolio, company.balances

        policies.number[:] = points.policies
        policies.euro[:] = policies.guaranteed[:] = points.euro_reserve
        policies.unit_linked[:] = book.units_after(
            stress.unit_linked_equity_factor, stress.unit_linked_property_factor
        )
        policies.credited_rate[:] = policies.earlier_rate[:] = points.last_credited_rate
        policies.guaranteed_rate[:] = points.least_credited(1)
        policies.guaranteed_at_exit[:] = policies.paid_at_exit[:] = self._unrolled.at_exit(
            1 + policies.guaranteed_rate
        )
        first_due = RESERVE_YEARS + 1 - len(book.profit_sharing_reserve)
        company.vintages[first_due : RESERVE_YEARS + 1] = book.profit_sharing_reserve

        book_values = self._by_position(book.assets.book_value)
        portfolio.market_value[:] = market_values[:-1]
        portfolio.book_value[:] = book_values[:-1]
        portfolio.book_value[:FIRST_HOLDING] = ladders.book_value
        portfolio.flows[:], portfolio.income[:] = ladders.flows, ladders.income
        portfolio.amortisation[:] = ladders.amortisation
        portfolio.opening_held[:] = 1.0
        portfolio.last_flow[:] = [np.flatnonzero(flows).max(initial=0) for flows in ladders.flows]

        balances["cash"] = market_values[-1] + ladders.cash - stress.cash_loss
        balances["pending_income"] = market_values[-1] - book_values[-1] + ladders.gain - stress.cash_loss
        balances["euro_reserve"] = balances["guaranteed_reserve"] = policies.euro.sum()
        balances["unit_linked_reserve"] = policies.unit_linked.sum()
        balances["profit_sharing_reserve"] = company.vintages.sum()
        balances["liquidity_risk_reserve"] = book.liquidity_risk_reserve
        balances["capitalisation_reserve"] = book.capitalisation_reserve
        balances["other_equity"] = book.book_equity - book.capitalisation_reserve

        indexed = portfolio.last_flow[INDEXED] > 0 or self._strategy.weights[:, INDEXED].any()
        floors = ladders.floors if indexed else None
        terms, rules = self._unrolled.terms(stress), self._unrolled.rules(stress)
        return Opening(company, memory, terms, self._strategy, rules, floors)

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
    def _unrolled(self) -> Unrolled:
        return Unrolled(self.book, self.years)


def _blank_company(points: int, positions: int, years: int) -> tuple[Company, Floats]:
    """A company of zeros in one block, which a path resets with one copy. Each array starts a cache line."""
    ladder = FIRST_HOLDING * years
    sizes = [points] * len(Policies._fields) + [positions, positions, ladder, ladder, years]
    sizes += [FIRST_HOLDING, FIRST_HOLDING, BALANCES.itemsize // 8, years]
    starts = np.cumsum([0] + [size + -size % _CACHE_LINE for size in sizes])
    block = np.zeros(starts[-1] + _CACHE_LINE)
    memory = block[-block.ctypes.data // 8 % _CACHE_LINE :][: starts[-1]]
    *policies, market, book, flows, income, floors, last_flow, held, balances, vintages = (
        memory[start : start + size] for start, size in zip(starts, sizes, strict=False)
    )
    by_class = (FIRST_HOLDING, years)
    portfolio = Portfolio(
        market,
        book,
        flows.reshape(by_class),
        income.reshape(by_class),
        floors,
        last_flow.view(np.int64),
        held,
        np.zeros(by_class),
    )
    return Company(Policies(*policies), portfolio, balances.view(BALANCES), vintages), memory
