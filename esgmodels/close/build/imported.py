"""A vendor's scenarios, checked against the close's own book and curves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from esgmodels.close.build.snapshot import Snapshot
from esgmodels.generator.validation.statistics import SHORTEST_SCENARIO_CURVE
from esgmodels.io.files import InputFile
from esgmodels.notes import Note, assumption
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.tables import read_scenarios

_CURVE_MISMATCH = 1e-4  # between a set's rates at year 0 and the close's


def with_imported_scenarios(snapshot: Snapshot, file: InputFile) -> Snapshot:
    book, years = snapshot.book, snapshot.settings.scenarios.horizon_years
    breakeven = None if book.has_indexed_bonds else snapshot.breakeven
    with_spreads = snapshot.settings.scenarios.credit_model is not None
    sets, has_real_bonds, receipt = read_scenarios(file, book.indices, years, breakeven, with_spreads)
    for name in (name for name in sets if name not in snapshot.curves):
        receipt.pass_over(f"curve {name}", f"not one of {', '.join(snapshot.curves)}")
    longest = sets[CENTRAL].maturities
    needed = max(snapshot.book.longest_bond, SHORTEST_SCENARIO_CURVE)
    if longest < needed:
        raise file.error(f"bond prices stop at {longest} years, and this close needs {needed}.")
    sets = {name: scenarios for name, scenarios in sets.items() if name in snapshot.curves}
    m = np.arange(1, longest + 1)
    for name, scenarios in sets.items():
        nominal = scenarios.zero_coupon[:, 0, 1:]
        real = scenarios.real_zero_coupon[:, 0, 1:]
        starts = [
            ("rate", nominal, snapshot.curves[name]),
            ("breakeven rate", nominal / real, snapshot.breakeven),
        ]
        for what, prices, curve in starts:
            gaps = np.abs(prices ** (-1 / m) - 1 - curve.spot(m)).max(axis=0)
            if gaps.max() > _CURVE_MISMATCH:
                raise file.error(
                    f"at year 0, the {m[gaps.argmax()]}-year {what} of curve {name} is "
                    f"{gaps.max() * 1e4:.1f} bp from this close's. The scenarios must start from the same "
                    f"curves."
                )
    return replace(snapshot, imported=sets, has_real_bonds=has_real_bonds, import_receipt=receipt)


def import_notes(snapshot: Snapshot) -> Iterator[Note]:
    if absent := " or ".join(name for name in snapshot.curves if name not in snapshot.imported):
        text = f"scenarios.file has no {absent} scenarios: the central ones are moved to those curves."
        yield assumption("scenarios_moved", text)
    if (
        "indexed_bond" in snapshot.book.assets.asset_class
        and not snapshot.imported[CENTRAL].index_variance.any()
    ):
        text = "The scenarios give no index variance, so indexed bonds' floors have no time value."
        yield assumption("no_index_variance", text)
    if snapshot.market_without_va is not None:
        text = "The risk margin is without the VA, so for it the scenarios are moved to the basic curve."
        yield assumption("margin_scenarios_moved", text)
    if not snapshot.has_real_bonds:
        text = "scenarios.file has no real bond prices. No asset needs them, and their tests are left out."
        yield assumption("no_real_bonds", text)
