"""The company at time 0, central or shocked, laid out for the kernel."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from esgmodels.alm.assets.ladders import Basis, Floors, Ladders, Schedules, schedules
from esgmodels.alm.assets.lines import INDEX_CLASSES, LADDER_CLASSES
from esgmodels.alm.assumptions import RESERVE_YEARS
from esgmodels.alm.book import Book, Stress
from esgmodels.alm.state import (
    BALANCES,
    FIRST_HOLDING,
    FLOATING,
    INDEXED,
    OUTSTANDING,
    Company,
    Policies,
    Portfolio,
    Rules,
    SpreadExposures,
    Strategy,
    Terms,
)
from esgmodels.alm.unrolled import Unrolled
from esgmodels.arrays import Floats, Ints
from esgmodels.errors import InputError, require_known, suggest
from esgmodels.scenarios.spreads import GROUPS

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
        if len(set(known)) < len(known):
            raise InputError("An index of scenarios.indices has the name of a class that is held. Rename it.")
        if unknown := sorted(set(self.book.assets.holding) - set(known)):
            name = unknown[0]
            raise InputError(f"An asset is of the unknown class or index '{name}'. {suggest(name, known)}")
        targets = self.book.management.target_weights_pct or {}
        require_known(targets, known, "management.target_weights_pct.{}", "class")

    @property
    def positions(self) -> list[str]:
        return [
            *LADDER_CLASSES,
            *INDEX_CLASSES,
            *self.book.index_yields,
            *["fund"] * bool(self.book.fund_mix),
        ]

    @cached_property
    def products(self) -> tuple[np.ndarray, Ints]:
        """Their names in order, and the place of each model point's."""
        names, places = np.unique(self.book.model_points.product, return_inverse=True)
        return names, places.astype(np.int64)

    def opening(self, stress: Stress, spreads_move: bool = False) -> Opening:
        book = self.book
        points = self.book.model_points
        factors = np.ones(len(book.assets)) if stress.asset_factors is None else stress.asset_factors
        ladders = self._ladders(factors)
        market_values = self._by_position(book.assets.market_value * factors)
        strategy = self.strategy._replace(exposures=self._exposures) if spreads_move else self.strategy
        exposures = strategy.exposures
        sizes = (len(points), len(self.positions), ladders.income.shape[1], exposures.row.size)
        company, memory = _blank_company(*sizes, has_unbooked=spreads_move or bool(ladders.unbooked.any()))
        policies, portfolio, balances = company.policies, company.portfolio, company.balances

        policies.number[:] = points.policies
        policies.euro[:] = policies.guaranteed[:] = points.euro_reserve
        policies.unit_linked[:] = book.units_after(
            stress.unit_linked_equity_factor, stress.unit_linked_property_factor
        )
        policies.credited_rate[:] = points.last_credited_rate
        earlier = points.earlier_credited_rate
        policies.earlier_rate[:] = np.where(np.isnan(earlier), points.last_credited_rate, earlier)
        policies.guaranteed_rate[:] = points.least_credited(1)
        policies.guaranteed_at_exit[:] = policies.paid_at_exit[:] = self.unrolled.at_exit(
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
        portfolio.exposed[:] = ladders.by_group[exposures.row, exposures.group]
        portfolio.unbooked[:] = ladders.unbooked[: len(portfolio.unbooked)]
        portfolio.opening_held[:] = 1.0
        portfolio.last_flow[:] = [
            np.flatnonzero(flows).max(initial=0) for flows in portfolio.flows[:OUTSTANDING]
        ]

        balances["cash"] = market_values[-1] + ladders.cash - stress.cash_loss
        balances["pending_income"] = market_values[-1] - book_values[-1] + ladders.gain - stress.cash_loss
        balances["euro_reserve"] = balances["guaranteed_reserve"] = policies.euro.sum()
        balances["unit_linked_reserve"] = policies.unit_linked.sum()
        balances["profit_sharing_reserve"] = company.vintages.sum()
        balances["liquidity_risk_reserve"] = book.liquidity_risk_reserve
        balances["capitalisation_reserve"] = book.capitalisation_reserve
        for name in ("tax_losses", "profit_sharing_debit", "impairment"):
            balances[name] = getattr(book.carried, name)
        balances["other_equity"] = book.book_equity - book.capitalisation_reserve

        indexed = portfolio.last_flow[INDEXED] > 0 or self.strategy.weights[:, INDEXED].any()
        floors = ladders.floors if indexed else None
        terms, rules = self.unrolled.terms(stress), self.unrolled.rules(stress)
        return Opening(company, memory, terms, strategy, rules, floors)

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
        of_bonds = factors[self.book.assets.is_bond]
        key = of_bonds.tobytes()
        if key not in self._known_ladders:
            length = self.years + self.book.longest_bond + RESERVE_YEARS + 2
            self._known_ladders[key] = self.schedules.ladders(of_bonds, length)
        return self._known_ladders[key]

    @cached_property
    def schedules(self) -> Schedules:
        return schedules(
            self.book.assets.where(self.book.assets.is_bond), self.basis, self.book.carried.schedules
        )

    @cached_property
    def _exposures(self) -> SpreadExposures:
        """Those that are held, and those that are bought."""
        bought = self.book.purchases
        shares = np.zeros((OUTSTANDING + 1, len(GROUPS)))
        np.add.at(shares, (bought.ladder, bought.credit_group), bought.market_value)
        is_used = shares > 0
        is_used[self.schedules.ladder, self.schedules.group] = True
        shares[OUTSTANDING] = shares[FLOATING]
        is_used[OUTSTANDING] = is_used[FLOATING]
        rows, groups = (np.array(each, dtype=np.int64) for each in np.nonzero(is_used))
        return SpreadExposures(rows, groups, shares[rows, groups])

    @cached_property
    def strategy(self) -> Strategy:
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
        index = [self.book.indices.index(name) for name in followed]
        payouts = [yields[name] for name in followed]
        if mix := self.book.fund_mix:
            index.append(len(self.book.indices))
            payouts.append(mix.distribution)
        no_exposures = SpreadExposures(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        return Strategy(
            weights, np.array(index, dtype=np.int64), np.array(payouts, dtype=float), no_exposures
        )

    @cached_property
    def unrolled(self) -> Unrolled:
        return Unrolled(self.book, self.years)


def _blank_company(
    points: int, positions: int, years: int, exposures: int, has_unbooked: bool
) -> tuple[Company, Floats]:
    """A company of zeros in one block, which a path resets with one copy. Each array starts a cache line."""
    shapes: dict[str, tuple[int, ...]] = dict.fromkeys(Policies._fields, (points,))
    shapes |= {
        "market_value": (positions,),
        "book_value": (positions,),
        "flows": (OUTSTANDING + 1, years),
        "income": (FIRST_HOLDING, years),
        "floors": (years,),
        "last_flow": (FIRST_HOLDING,),
        "opening_held": (FIRST_HOLDING,),
        "exposed": (exposures, years),
        "unbooked": (OUTSTANDING + 1 if has_unbooked else 0, years),
        "balances": (BALANCES.itemsize // 8,),
        "vintages": (years,),
    }
    sizes = [math.prod(shape) for shape in shapes.values()]
    starts = np.cumsum([0] + [size + -size % _CACHE_LINE for size in sizes])
    block = np.zeros(starts[-1] + _CACHE_LINE)
    memory = block[-block.ctypes.data // 8 % _CACHE_LINE :][: starts[-1]]
    arrays: dict[str, Any] = {
        name: memory[start : start + size].reshape(shape)
        for (name, shape), start, size in zip(shapes.items(), starts, sizes, strict=False)
    }
    arrays["last_flow"] = arrays["last_flow"].view(np.int64)
    arrays["amortisation"] = np.zeros(shapes["income"])  # no path changes it
    policies = Policies(*(arrays[name] for name in Policies._fields))
    portfolio = Portfolio(*(arrays[name] for name in Portfolio._fields))
    return Company(policies, portfolio, arrays["balances"].view(BALANCES), arrays["vintages"]), memory
