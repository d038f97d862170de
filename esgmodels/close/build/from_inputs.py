"""From a close's files to its snapshot. Nothing after this reads a file."""

from dataclasses import replace

from esgmodels.alm.assets.funds import Exposures
from esgmodels.alm.grouping.merging import grouped
from esgmodels.close.build import what_if
from esgmodels.close.build.book import build_book
from esgmodels.close.build.curves import build_breakeven, build_curves, curve_notes, valuation_curve
from esgmodels.close.build.imported import with_imported_scenarios
from esgmodels.close.build.market import build_market, yearly_notes
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError
from esgmodels.market.quotes import Market
from esgmodels.solvency.rules import load_rules


def build_snapshot(inputs: Inputs) -> Snapshot:
    faults = [line for table in inputs.tables.values() for line in table.errors()]
    if faults or inputs.unreadable:
        raise InputError("\n".join([*inputs.unreadable.values(), *faults]))
    settings = inputs.close.settings
    rules = load_rules(settings.rules, settings.solvency.overrides)
    change = settings.what_if
    quoted = build_curves(inputs, rules)
    quoted_breakeven = build_breakeven(inputs, quoted)
    shifted = bool(change.rates_bp or change.inflation_bp)
    risk_free = quoted.shifted(change.rates_bp / 1e4) if shifted else quoted
    breakeven = quoted_breakeven.shifted(change.inflation_bp / 1e4) if shifted else quoted_breakeven

    def market_on(with_va: bool) -> Market:
        market = build_market(inputs, quoted, quoted_breakeven, with_va)
        if shifted:
            market = replace(build_market(inputs, risk_free, breakeven, with_va), as_quoted=market)
        return what_if.scaled_volatilities(market, 1 + change.rate_volatility_pct / 100)

    uses_va = settings.market.volatility_adjustment
    market = market_on(uses_va)
    priced_on = settings.portfolio.priced_on
    before = priced_on.curves if priced_on else (valuation_curve(quoted, uses_va), quoted_breakeven)
    book, funds, notes = build_book(inputs, before[0])
    notes += [*curve_notes(inputs), *yearly_notes(inputs)]
    held = Exposures(book.assets, funds)
    if priced_on or shifted:
        held = what_if.repriced(held, before, (market.curve, breakeven))
    held = what_if.with_changed_values(held, change, market)
    book = what_if.with_moved_units(book.with_assets(held, market.curve), change)
    basic = market_on(False) if uses_va else None
    snapshot = Snapshot(settings, rules, risk_free, breakeven, market, book, tuple(notes), basic, held.funds)
    if (most := settings.portfolio.max_model_points) and len(book.model_points) > most:
        book, members = grouped(book, most, settings.scenarios.horizon_years + settings.plan.years)
        snapshot = replace(snapshot, book=book, members=members)
    _ = snapshot.shocks  # refuses rules that give no shocked curve
    if file := inputs.files.get("scenarios.file"):
        snapshot = with_imported_scenarios(snapshot, file)
    return snapshot
