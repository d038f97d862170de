"""Project a book on a set of scenarios."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from esgmodels.alm.assets.floors import new_floors, opening_floors
from esgmodels.alm.assets.ladders import Floors
from esgmodels.alm.book import Stress
from esgmodels.alm.kernel import project_paths
from esgmodels.alm.opening import PreparedBook
from esgmodels.alm.state import PRESENT_VALUES, PRODUCT_YEAR, YEAR, Company, MarketPaths, Records, Tally
from esgmodels.arrays import Floats
from esgmodels.errors import InputError
from esgmodels.scenarios.scenario_set import ScenarioSet
from esgmodels.scenarios.spreads import Spreads

_OUTFLOWS = ("euro_benefits", "euro_expenses", "unit_linked_benefits", "unit_linked_expenses")


def best_estimate(flows: Records) -> Floats:
    """Benefits and expenses less premiums, from present values or from a ledger."""
    return (
        np.sum([flows[name] for name in _OUTFLOWS], axis=0)
        - flows["euro_premiums"]
        - flows["unit_linked_premiums"]
    )


def unit_linked_estimate(flows: Records) -> Floats:
    return flows["unit_linked_benefits"] + flows["unit_linked_expenses"] - flows["unit_linked_premiums"]


def accounting_gap(totals: Records) -> Floats:
    """On each path, opening assets and investment gains must pay for exactly what goes out."""
    paid = best_estimate(totals) + totals["tax"] + totals["shareholder_flow"]
    return np.maximum(
        np.abs(totals["opening_assets"] + totals["investment_gain"] - paid), totals["balance_gap"]
    )


@dataclass(frozen=True, eq=False)
class Projection:
    totals: Records  # PRESENT_VALUES by path
    model_point_values: Floats  # each model point's BEL, summed over paths; empty unless asked for
    ledger: Records  # YEAR by (path, year); the last path's alone unless asked for
    products: Records  # PRODUCT_YEAR by (year, product), summed over paths; empty unless asked for
    company: Company  # as the last path leaves it


@dataclass(frozen=True, eq=False)
class Projector:
    """Holds what the shocks that run on the same scenarios have in common."""

    prepared: PreparedBook
    scenarios: ScenarioSet
    _known_floors: dict[bytes, Floats] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        scenarios, prepared = self.scenarios, self.prepared
        if scenarios.years != prepared.years or scenarios.maturities < prepared.book.longest_bond:
            raise InputError(
                f"The book needs scenarios of {prepared.years} years with bond prices to "
                f"{prepared.book.longest_bond} years, not {scenarios.years} and {scenarios.maturities}."
            )

    def project(
        self,
        stress: Stress | None = None,
        by_model_point: bool = False,
        ledger: bool = False,
        winds_up: bool = True,
    ) -> Projection:
        """Asked for both, it also sums the flows of each product, if there are several."""
        stress = stress or Stress()
        company, memory, terms, strategy, rules, floors = self.prepared.opening(
            stress, self.scenarios.spreads is not None
        )
        market = self._market
        uses = rules.uses._replace(policy_counts=rules.uses.policy_counts or ledger, tally=by_model_point)
        if stress.extra_expense_inflation:
            yearly = (
                market.expense_index[:, 1:] / market.expense_index[:, :-1] + stress.extra_expense_inflation
            )
            market = market._replace(
                expense_index=np.cumprod(np.insert(yearly, 0, 1.0, axis=1), 1, np.float64)
            )
        if floors is not None:
            market = market._replace(opening_floors=self._opening_floors(floors), new_floors=self._new_floors)

        paths = self.scenarios.paths
        totals = np.zeros(paths, PRESENT_VALUES)
        years = np.empty((paths if ledger else 1, self.scenarios.years + 1), YEAR)
        values = np.zeros(terms.euro_part.size if by_model_point else 0)
        names, product_of = self.prepared.products
        by_product = by_model_point and ledger and names.size > 1
        products = np.zeros((self.scenarios.years + 1, names.size if by_product else 0), PRODUCT_YEAR)
        tally = Tally(values, products, product_of if by_product else product_of[:0])
        state = (
            company,
            memory,
            memory.copy(),
            terms,
            strategy,
            rules._replace(uses=uses, winds_up=winds_up),
        )
        project_paths(*state, market, years, years.view(float), totals, tally)
        return Projection(totals, values, years, products, company)

    @cached_property
    def _market(self) -> MarketPaths:
        scenarios = self.scenarios
        book = self.prepared.book
        unused = np.zeros((self.scenarios.paths, 0, 0))
        indices = [scenarios.indices[name] for name in book.indices]
        if book.fund_mix:
            indices.append(book.fund_mix.total_return(scenarios))
        spreads = scenarios.spreads or Spreads(unused, unused[:, None])
        arrays = MarketPaths(
            deflator=scenarios.deflator,
            zero_coupon=scenarios.zero_coupon,
            real_zero_coupon=self.for_bonds.real_zero_coupon,
            price_index=scenarios.price_index,
            bond_index=self.for_bonds.price_index,
            expense_index=scenarios.price_index,
            ten_year_rate=scenarios.spot_rate(10),
            inflation_lapse=book.behaviour.inflation_lapses(scenarios.price_index, book.carried.inflation),
            total_return=np.stack(indices, axis=1),
            opening_floors=unused,
            new_floors=unused,
            survival=spreads.survival,
            credit_discount=spreads.discount,
        )
        return MarketPaths(
            *(np.require(array, float, ["C", "W"]) for array in arrays)
        )  # one type, compiled once

    @cached_property
    def for_bonds(self) -> ScenarioSet:
        lag = self.prepared.basis.lag
        return lag.apply(self.scenarios) if lag else self.scenarios

    @cached_property
    def _new_floors(self) -> Floats:
        return new_floors(self.for_bonds, self.prepared.book.management.reinvestment_maturity_years)

    def _opening_floors(self, floors: Floors) -> Floats:
        key = floors.amount.tobytes()
        if key not in self._known_floors:
            self._known_floors[key] = opening_floors(floors, self.for_bonds)
        return self._known_floors[key]
