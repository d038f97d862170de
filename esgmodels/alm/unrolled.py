"""A book's contracts and rules, unrolled to a horizon and laid out for the kernel."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from esgmodels.alm.assumptions import RateSettings
from esgmodels.alm.book import Book, Stress
from esgmodels.alm.liabilities.annuities import annuity_factors, annuity_shares
from esgmodels.alm.state import Costs, DynamicLapses, RateRule, Rules, Schedule, Terms, Uses
from esgmodels.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Unrolled:
    """What no shock moves is worked out once."""

    book: Book
    years: int

    def at_exit(self, growth: Floats) -> Floats:
        """The part of a year's growth that a leaver has had."""
        return np.sqrt(growth) if self.book.mid_year else growth

    def terms(self, stress: Stress) -> Terms:
        central, points = self._central, self.book.model_points
        shocked = np.ones(len(points)) if stress.model_points is None else stress.model_points.astype(float)
        paid_up = np.zeros(len(points)) if stress.paid_up is None else stress.paid_up.astype(float)
        terms = central._replace(
            lapse_factor=1 + shocked * (stress.lapse_factor - 1),
            mass_lapse=stress.mass_lapse * shocked * (1 - paid_up),
            premium=central.premium * (1 - stress.mass_lapse * shocked * paid_up),
            fixed_costs=central.fixed_costs * stress.expense_factor,
        )
        if stress.lapse_factor != 1 and central.withdrawal.size:
            moved = central.withdrawal * terms.lapse_factor[: self._savers]
            terms = terms._replace(
                withdrawal=np.clip(moved, central.withdrawal - stress.largest_lapse_fall, 1)
            )
        if stress.mortality_factor != 1 or stress.extra_first_year_mortality:
            mortality = central.mortality * (1 + shocked * (stress.mortality_factor - 1))
            mortality[0] += shocked * stress.extra_first_year_mortality
            np.minimum(mortality, 1.0, out=mortality)
            paid, kept = self._annuity_shares(mortality)
            terms = terms._replace(mortality=mortality, annuity_paid=paid, annuity_kept=kept)
        return terms

    def rules(self, stress: Stress) -> Rules:
        book, central = self.book, self._central
        management, expenses = book.management, book.expenses
        last_premium = np.minimum(central.premium_years, book.model_points.term_years)[central.premium > 0]
        factor = stress.expense_factor
        return Rules(
            savers=self._savers,
            last_premium_year=int(np.ceil(min(last_premium.max(initial=0), self.years))),
            winds_up=True,
            mid_year=bool(book.mid_year),
            uses=Uses(
                withdrawals=bool(central.withdrawal.size),
                exit_charges=bool(central.exit_charge.any()),
                commissions=bool(central.commission.any()),
                own_mixes=bool(np.ptp(central.equity_share) or np.ptp(central.property_share)),
                lapse_shock=bool(stress.lapse_factor != 1),
                policy_counts=bool(expenses.per_policy or last_premium.size),
                tally=False,
            ),
            costs=Costs(
                euro=factor * expenses.euro_pct / 100,
                unit_linked=factor * expenses.unit_linked_pct / 100,
                policy=float(factor * expenses.per_policy),
                benefit=factor * expenses.benefit_pct / 100,
                investment=factor * expenses.investment_pct / 100,
                index_rates=expenses.index_rates is not False,
            ),
            target=_rate_rule(management.target_rate),
            expected=_rate_rule(book.behaviour.expected_rate),
            uses_reserve=management.crediting != "contractual",
            uses_margin=management.crediting == "reserve_and_margin",
            rotates_reserve=management.expiring_reserve == "replaces",
            impairs=management.impairment,
            minimum_margin=management.minimum_margin_pct / 100,
            leavers_share=management.leavers_share_pct / 100,
            realisable_share=management.realise_gains_pct / 100,
            social_levy=management.social_levy_pct / 100,
            legal_financial_share=management.legal_financial_share_pct / 100,
            legal_technical_share=management.legal_technical_share_pct / 100,
            terminal_gain_share=management.terminal_gain_share_pct / 100,
            reinvestment_maturity=management.reinvestment_maturity_years,
            tax_rate=float(book.tax_rate),
            largest_lapse_fall=float(stress.largest_lapse_fall),
        )

    @cached_property
    def _savers(self) -> int:
        return int(np.sum(~self.book.model_points.is_annuity))

    @cached_property
    def _central(self) -> Terms:
        book, points = self.book, self.book.model_points
        table = book.mortality.rates(points, self.years)
        mortality = np.where(table < 1, np.minimum(table * points.mortality_share, 1.0), 1.0)
        structural = book.lapses.rates(points.savings, self.years)
        withdrawal = np.zeros((0, 0))
        if book.lapses.has_withdrawals:
            withdrawal = book.lapses.rates(points.savings, self.years, "withdrawal")
        paid, kept = self._annuity_shares(mortality)
        equity, property = book.unit_linked_mix
        copied = ["profit_share", "euro_loading", "exit_charge", "commission"]
        copied += ["premium_years", "premium_euro", "premium_loading", "euro_part"]
        return Terms(
            **{name: np.array(getattr(points, name), dtype=float) for name in copied},
            units_at_exit=self.at_exit(1 - points.unit_linked_loading),
            equity_share=equity,
            property_share=property,
            premium=points.premium / np.where(points.premium > 0, points.policies, 1.0),
            lapse_factor=np.ones(len(points)),
            mass_lapse=np.zeros(len(points)),
            mortality=mortality,
            structural_lapse=structural,
            withdrawal=withdrawal,
            annuity_paid=paid,
            annuity_kept=kept,
            fixed_costs=self._fixed_costs(mortality, structural),
            new_guarantees=self._new_guarantees(),
            maturities=self._schedule(
                np.ceil(points.term_years), np.arange(len(points)), np.zeros(len(points))
            ),
            law=DynamicLapses(*(value / 100 for _, value in book.behaviour.law)),
        )

    @cached_property
    def _annuity_factors(self) -> Floats:
        points = self.book.model_points
        return annuity_factors(points.where(points.is_annuity), self.book.mortality)

    def _annuity_shares(self, mortality: Floats) -> tuple[Floats, Floats]:
        rate = self.book.model_points.guaranteed_rate[self._savers :]
        paid, kept = annuity_shares(self._annuity_factors, mortality[:, self._savers :], rate)
        return np.ascontiguousarray(paid), np.ascontiguousarray(kept)

    @cached_property
    def expected_policies(self) -> Floats:
        """Under central rates, which no shock or path moves. Shaped (year from 0, model point)."""
        return self._expected(self._central.mortality, self._central.structural_lapse)

    def _expected(self, mortality: Floats, structural: Floats) -> Floats:
        opening = self.book.model_points.policies_expected
        stay = (1 - mortality) * (np.arange(1, self.years + 1)[:, None] < self.book.model_points.term_years)
        stay[:, : self._savers] *= 1 - structural
        return np.vstack([opening, opening * np.cumprod(stay, axis=0)])

    def _fixed_costs(self, mortality: Floats, structural: Floats) -> Floats:
        """They run off with the expected policies, so no shock sheds them."""
        points, costs = self.book.model_points, np.zeros((self.years, 2))
        if self.book.expenses.fixed:
            in_force = self._expected(mortality, structural)
            costs[:] = (
                in_force[:-1] @ np.column_stack([points.euro_part, 1 - points.euro_part]) / in_force[0].sum()
            )
        return self.book.expenses.fixed * costs

    def _new_guarantees(self) -> Schedule:
        """A guarantee changes in the year in which it ends, and in the next."""
        points = self.book.model_points
        ending = np.floor(np.minimum(points.guarantee_years, self.years + 1)) + 1
        rates = np.concatenate([points.least_credited(ending), points.least_credited(ending + 1)])
        return self._schedule(np.concatenate([ending, ending + 1]), np.tile(np.arange(len(points)), 2), rates)

    def _schedule(self, year: Floats, point: Ints, value: Floats) -> Schedule:
        order = np.argsort(year, kind="stable")[: np.sum(year <= self.years)]
        return Schedule(
            np.searchsorted(year[order], np.arange(self.years + 2)).astype(np.int64),
            point[order].astype(np.int64),
            value[order],
        )


def _rate_rule(given: RateSettings) -> RateRule:
    ten_year, one_year, last_credited = given.weights
    floor = -np.inf if given.floor_pct is None else given.floor_pct / 100
    change = np.inf if given.largest_change_pct is None else given.largest_change_pct / 100
    return RateRule(
        ten_year,
        one_year,
        last_credited,
        given.spread_pct / 100,
        floor,
        change,
        bool(last_credited or change < np.inf),
    )
