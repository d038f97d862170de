"""From a close's files to its snapshot. Nothing after this reads a file."""

from dataclasses import replace

from esgmodels.close.build import what_if
from esgmodels.close.build.book import build_book
from esgmodels.close.build.curves import build_breakeven, build_curves
from esgmodels.close.build.imported import imported_scenarios
from esgmodels.close.build.market import build_market
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError
from esgmodels.solvency.rules import load_rules


def build_snapshot(inputs: Inputs) -> Snapshot:
    faults = [table.describe(f) for table in inputs.tables.values() for f in table.faults if f.is_error]
    if faults or inputs.unreadable:
        raise InputError("\n".join([*inputs.unreadable.values(), *faults]))
    settings = inputs.close.settings
    rules = load_rules(settings.rules, settings.solvency.overrides)
    risk_free = build_curves(inputs, rules)
    breakeven = build_breakeven(inputs, risk_free)
    market = build_market(inputs, risk_free, breakeven)
    book, notes = build_book(inputs)
    if priced_on := settings.portfolio.priced_on:
        book = replace(
            book, assets=what_if.repriced(book.assets, priced_on.curves, (market.curve, breakeven))
        )
    snapshot = Snapshot(settings, rules, risk_free, breakeven, market, book, tuple(notes))

    change = settings.what_if
    if change.rates_bp or change.inflation_bp:
        risk_free = risk_free.shifted(change.rates_bp / 1e4)
        breakeven = breakeven.shifted(change.inflation_bp / 1e4)
        snapshot = what_if.on_curves(snapshot, risk_free, build_market(inputs, risk_free, breakeven))
    snapshot = what_if.with_changed_values(snapshot)
    _ = snapshot.shocks  # refuses rules that give no shocked curve
    if file := inputs.files.get("scenarios.file"):
        snapshot = replace(snapshot, imported=imported_scenarios(snapshot, file))
    return snapshot
