"""A book and its market at one date."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from esgmodels.alm.assets.funds import Exposures, Funds
from esgmodels.alm.book import Book
from esgmodels.alm.grouping.merging import Members
from esgmodels.calibration.result import Calibration
from esgmodels.close.build.coverage import Coverage, coverage, coverage_notes
from esgmodels.config.settings import Settings
from esgmodels.io.tables.receipt import Receipt
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.notes import Note, assumption, warning
from esgmodels.scenarios.scenario_set import CENTRAL, ScenarioSet, moved_to
from esgmodels.solvency.default import DefaultRisk, default_risk
from esgmodels.solvency.market_shocks import market_shocks, rate_shocks
from esgmodels.solvency.rate_shocks import shocked_curve
from esgmodels.solvency.risk_free import RiskFree
from esgmodels.solvency.rule_sets import LAWS
from esgmodels.solvency.rules import RuleSet, flatten, load_rules
from esgmodels.solvency.shocks import (
    PHASED_OUT,
    Shock,
    adjustment_after,
    default_shocks,
    life_shocks,
    symmetric_adjustment,
)


@dataclass(frozen=True, eq=False)
class Snapshot:
    """All that a valuation starts from. It holds no file, so `replace` gives another book or market."""

    settings: Settings
    rules: RuleSet
    risk_free: RiskFree
    breakeven: Curve
    market: Market
    book: Book
    book_notes: tuple[Note, ...] = ()  # from reading it
    market_without_va: Market | None = None  # the same quotes on the basic curve, if the VA is used
    funds: Funds = field(default_factory=Funds)  # the book has only their mix, so that workers get little
    inflation: Calibration[Any] | None = None  # fitted at an earlier date, and kept
    imported: Mapping[str, ScenarioSet] = field(default_factory=dict)  # a vendor's scenarios, by curve
    has_real_bonds: bool = True  # else those of `imported` are stand-ins, which nothing may be tested on
    import_receipt: Receipt | None = None
    members: Members | None = None  # if the book's model points are groups of these policies

    def without_va(self) -> "Snapshot | None":
        """The same book on the basic curve. None if it is there already."""
        if (market := self.market_without_va) is None:
            return None
        section = self.settings.market.model_copy(update={"volatility_adjustment": False})
        settings = self.settings.model_copy(update={"market": section})
        imported = {}
        if self.imported:
            imported[CENTRAL] = moved_to(self.imported[CENTRAL], self.market.curve, market.curve)
        return replace(
            self, settings=settings, market=market, market_without_va=None, imported=imported, members=None
        )

    def on_scenarios(self, count: int) -> "Snapshot":
        """On just so many, whatever precision was asked for."""
        section = self.settings.scenarios.model_copy(update={"count": count, "precision_pts": None})
        return replace(self, settings=self.settings.model_copy(update={"scenarios": section}))

    @property
    def ungrouped_book(self) -> Book:
        return replace(self.book, model_points=self.members.points) if self.members else self.book

    @cached_property
    def phased_in(self) -> float:
        """The weight of the new down shock."""
        year = self.settings.solvency.phase_in_year
        if year is None or "interest.down_phase_in_years" not in self.rules:
            return 1.0
        return year / max(self.rules.number("interest.down_phase_in_years"), year)

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The valuation curve, central and shocked."""
        with_va = self.settings.market.volatility_adjustment
        curves = {CENTRAL: self.market.curve}
        curves["interest_up"] = shocked_curve(self.risk_free, self.rules, "up", with_va)
        curves["interest_down"] = shocked_curve(self.risk_free, self.rules, "down", with_va)
        if self.phased_in < 1:
            curves[PHASED_OUT] = shocked_curve(self.risk_free, load_rules(LAWS[0]), "down", with_va)
        return curves

    @cached_property
    def symmetric_adjustment(self) -> float:
        move = self.settings.what_if.equity_values_pct / 100
        return symmetric_adjustment(
            adjustment_after(self.settings.symmetric_adjustment, move, self.rules), self.rules
        )

    @cached_property
    def exposures(self) -> Exposures:
        return Exposures(self.book.assets, self.funds)

    @cached_property
    def coverage(self) -> Coverage:
        return coverage(self.exposures, self.book.market_value)

    @cached_property
    def default_risk(self) -> DefaultRisk:
        book = self.book
        return default_risk(self.exposures.lines, book.other_assets, book.overdue_receivables, self.rules)

    @cached_property
    def shocks(self) -> tuple[Shock, ...]:
        linked_property = bool(self.book.unit_linked_mix[1].any())
        currency = self.settings.market.currency
        market = market_shocks(
            self.exposures, self.rules, self.symmetric_adjustment, linked_property, currency
        )
        rates = rate_shocks(self.exposures, self.curves, self.breakeven)
        return (
            Shock(CENTRAL),
            *market,
            *default_shocks(self.default_risk.total),
            *life_shocks(self.rules),
            *rates,
        )

    def notes(self) -> Iterator[Note]:
        settings, rules = self.settings, self.rules
        yield from self.risk_free.notes
        if settings.illustrative:
            text = "The data are illustrative: neither the market nor the insurer is real."
            yield warning("illustrative", text)
        yield from self.book_notes
        yield from coverage_notes(self.exposures, self.coverage)
        given = settings.symmetric_adjustment
        used = self.symmetric_adjustment
        if settings.what_if.equity_values_pct:
            text = f"The symmetric adjustment follows equity, from {given:.1%} to {used:.1%}."
            yield assumption("adjustment_moved", text)
        elif used != given:
            text = f"The symmetric adjustment of {given:.1%} is limited to {used:.0%}."
            yield assumption("adjustment_limited", text)
        if keys := ", ".join(key for key, _ in flatten(settings.solvency.overrides)):
            yield warning("rules_overridden", f"Figures of rule set {rules.name} are overridden: {keys}.")
        if changes := settings.what_if.model_dump(exclude_defaults=True):
            yield warning("what_if", f"This is a what-if run, with changes to: {', '.join(changes)}.")
        if settings.solvency.phase_in_year is not None and not any(
            "phase_in" in key for key in rules.figures
        ):
            text = f"Rule set {rules.name} has no phase-in, so solvency.phase_in_year is not used."
            yield assumption("unused_setting", text)
