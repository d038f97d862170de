"""All that a valuation starts from: rules, curves, quotes, the book and the shocks."""

from esgmodels.solvency.rule_sets import RULE_SETS, LAWS
from esgmodels.notes import assumption, warning
from esgmodels.notes import Note
from dataclasses import dataclass, replace
from typing import NamedTuple

from esgmodels.alm.book import Book
from esgmodels.close.build import what_if
from esgmodels.close.build.market import build_breakeven, build_curves, build_market, valuation_curve
from esgmodels.close.build.book import build_book
from esgmodels.errors import InputError
from esgmodels.config.inputs import Inputs
from esgmodels.config.settings import Settings, WhatIf
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.solvency.rate_shocks import shocked_curve
from esgmodels.solvency.risk_free import RiskFree
from esgmodels.solvency.rules import RuleSet, flatten, load_rules
from esgmodels.solvency.shocks import PHASED_OUT, Shock, life_shocks, market_shocks, symmetric_adjustment
from esgmodels.scenarios.scenario_set import CENTRAL


@dataclass(frozen=True, eq=False)
class Setup:
    inputs: Inputs
    rules: RuleSet
    risk_free: RiskFree
    market: Market
    breakeven: Curve
    book: Book
    curves: dict[str, Curve]  # the valuation curve, central and shocked
    shocks: tuple[Shock, ...]
    phased_in: float  # the weight of the new down shock
    notes: tuple[Note, ...]

    @property
    def settings(self) -> Settings:
        return self.inputs.close.settings


def set_up(inputs: Inputs) -> Setup:
    faults = [
        table.describe(fault) for table in inputs.tables.values() for fault in table.faults if fault.is_error
    ]
    if faults or inputs.unreadable:
        raise InputError("\n".join([*inputs.unreadable.values(), *faults]))
    settings = inputs.close.settings
    rules, with_va = (
        load_rules(settings.rules, settings.solvency.overrides),
        settings.market.volatility_adjustment,
    )
    risk_free, breakeven, market, book = _market_and_book(inputs, rules)

    curves = {CENTRAL: market.curve}
    curves["interest_up"] = shocked_curve(risk_free, rules, "up", with_va)
    curves["interest_down"] = shocked_curve(risk_free, rules, "down", with_va)
    phased_in, year = 1.0, settings.solvency.phase_in_year
    if (
        year is not None
        and "interest.down_phase_in_years" in rules
        and year < rules.number("interest.down_phase_in_years")
    ):
        phased_in = year / rules.number("interest.down_phase_in_years")
        curves[PHASED_OUT] = shocked_curve(risk_free, load_rules(LAWS[0]), "down", with_va)

    shocks = (
        Shock(CENTRAL),
        *market_shocks(book.assets, rules, settings.symmetric_adjustment),
        *life_shocks(rules),
        *(Shock(name, curve=name) for name in curves if name != CENTRAL),
    )
    notes = (*risk_free.notes, *_notes(settings, rules, book))
    return Setup(inputs, rules, risk_free, market, breakeven, book, curves, shocks, phased_in, notes)


def _market_and_book(inputs: Inputs, rules: RuleSet) -> tuple[RiskFree, Curve, Market, Book]:
    settings = inputs.close.settings
    risk_free, book, change = build_curves(inputs, rules), build_book(inputs), settings.what_if
    breakeven = build_breakeven(inputs, risk_free)
    if change == WhatIf():
        return risk_free, breakeven, build_market(inputs, risk_free, breakeven), book

    before = (valuation_curve(risk_free, settings.market.volatility_adjustment), breakeven)
    risk_free, breakeven = (
        risk_free.shifted(change.rates_bp / 1e4),
        breakeven.shifted(change.inflation_bp / 1e4),
    )
    market = what_if.scaled_volatilities(
        build_market(inputs, risk_free, breakeven), 1 + change.rate_volatility_pct / 100
    )
    assets = what_if.repriced(book.assets, before, (market.curve, breakeven))
    assets = what_if.moved(assets, change.equity_values_pct / 100, change.property_values_pct / 100)
    if change.allocation_pct:
        assets = what_if.reallocated(
            assets, change.allocation_pct, market, change.indexed_bond_maturity_years
        )
    fund = 1 + change.equity_values_pct / 100 * settings.management.unit_linked_equity_pct / 100
    points = replace(book.model_points, unit_linked_reserve=book.model_points.unit_linked_reserve * fund)
    return risk_free, breakeven, market, replace(book, assets=assets, model_points=points)


def _notes(settings: Settings, rules: RuleSet, book: Book) -> list[Note]:
    notes, given = [], settings.symmetric_adjustment
    if settings.illustrative:
        text = ("The data are illustrative: neither the market nor the insurer is real.")
        notes.append(
            warning("illustrative", text)
        )
    if symmetric_adjustment(given, rules) != given:
        text = (f"The symmetric adjustment of {given:.1%} is limited to "
                f"{symmetric_adjustment(given, rules):.0%}.")
        notes.append(
            assumption("adjustment_limited", text)
        )
    if overridden := [key for key, _ in flatten(settings.solvency.overrides)]:
        text = (f"Figures of rule set {rules.name} are overridden: {', '.join(overridden)}.")
        notes.append(
            warning("rules_overridden", text)
        )
    if changes := settings.what_if.model_dump(exclude_defaults=True):
        notes.append(warning("what_if", f"This is a what-if run, with changes to: {', '.join(changes)}."))
    if settings.solvency.phase_in_year is not None and not any("phase_in" in key for key in rules.figures):
        text = (f"Rule set {rules.name} has no phase-in, so solvency.phase_in_year is not used.")
        notes.append(
            assumption("unused_setting", text)
        )
    if book.book_equity < 0:
        notes.append(warning("negative_book_equity", f"Book equity is negative: {book.book_equity:,.0f}."))
    return notes
