"""What `explain` prints: one path year by year, and how two runs differ path by path."""

import sys

import numpy as np
import pandas as pd

from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.close.results.one_path import project_path
from esgmodels.close.stages import Host, prepare
from esgmodels.config.inputs import read_inputs
from esgmodels.errors import InputError, suggest
from flows.cli.summary import print_table
from warehouse.queries import row, stored_close
from warehouse.report import formats
from warehouse.report.run_view import TERMS
from warehouse.store import Warehouse

_SAME = 1e-9  # of assets
_RATES = {
    "one_year_rate": "1y rate",
    "ten_year_rate": "10y rate",
    "inflation": "Inflation",
    "credited_rate": "Credited",
    "exit_rate": "Exits",
}
_INCOME = {
    "coupons": "Coupons",
    "amortisation": "Amortisation",
    "indexation": "Indexation",
    "cash_interest": "Cash",
    "dividends": "Dividends",
    "rents": "Rents",
    "gains": "Gains",
    "provisions_released": "Provisions",
    "mid_year_carry": "Carry",
    "investment_costs": "Expenses",
}
_TABLES = {
    "Crediting": {
        "financial_income": "Income",
        "guaranteed_interest": "Guaranteed",
        "contractual_bonus": "Contractual",
        "legal_top_up": "Legal top-up",
        "reserve_added": "To PPB",
        "reserve_released": "From PPB",
        "bonus_credited": "Bonus",
        "profit_sharing_reserve": "PPB",
    },
    "Accounts": {
        "euro_reserve": "Euro reserve",
        "unit_linked_reserve": "Unit-linked",
        "euro_benefits": "Euro benefits",
        "capitalisation_reserve": "Cap. reserve",
        "liquidity_risk_reserve": "PRE",
        "market_assets": "Assets",
        "tax": "Tax",
        "shareholder_flow": "Shareholders",
    },
}
_TYPICAL = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)


def _paths(warehouse: Warehouse, run_id: str, shock: str) -> pd.DataFrame:
    table = warehouse.table("path_results", run_id)
    if shock not in set(table["shock"]):
        raise InputError(f"Run {run_id} has no shock '{shock}'. {suggest(shock, set(table['shock']))}")
    return table[table["shock"] == shock].set_index("path")


def show_path(
    warehouse: Warehouse, run_id: str, path: int | None, shock: str, csv: bool, header: bool = True
) -> int:
    """The path is made again from the kept inputs, and checked against what the run stored."""
    paths = _paths(warehouse, run_id, shock)
    if path is None:
        path = int(paths["bel"].sort_values().index[len(paths) // 2])
    snapshot = build_snapshot(read_inputs(stored_close(warehouse, run_id)))
    points = warehouse.table("model_point_results", run_id)
    selected = {
        name.removeprefix("in_"): points[name].eq(True).to_numpy(bool)
        for name in points
        if name.startswith("in_")
    }
    _, simulation = prepare(snapshot.on_scenarios(len(paths)), Host())
    years, values = project_path(snapshot, simulation, path, shock, selected)
    stored = paths.loc[path]
    same = max(abs(value - stored[name]) for name, value in values.items()) <= _SAME * stored["assets"]
    verdict = "These match the stored path."
    if not same:
        verdict = "These DIFFER from the stored path: the software has changed since."

    if csv:
        years.assign(run_id=run_id).to_csv(sys.stdout, index=False, header=header, lineterminator="\n")
        print(verdict, file=sys.stderr)
        return int(not same)
    print(f"\nRun {run_id}, path {path}, {shock}\n\nMarket")
    indices = ["deflator", "equity", "property", *snapshot.book.index_yields]
    rows = (
        [str(y["year"]), *(f"{y[name]:.4f}" for name in indices), *(formats.rate(y[name]) for name in _RATES)]
        for y in years.to_dict("records")
    )
    print_table(["Year", *map(formats.words, indices), *_RATES.values()], rows)
    years["gains"] = years["realised_gains"] + years["opening_gains"]
    income, terms = (
        {name: title for name, title in each.items() if years[name].abs().max() >= 0.5}
        for each in (_INCOME, TERMS)
    )
    tables = {"Financial income": income | {"financial_income": "In all"}, **_TABLES, "Contract terms": terms}
    for title, columns in (table for table in tables.items() if table[1]):
        print(f"\n{title}")
        rows = ([str(y["year"]), *(formats.amount(y[n]) for n in columns)] for y in years.to_dict("records"))
        print_table(["Year", *columns.values()], rows)
    print(
        f"\nBEL {formats.amount(values['bel'])}; PVFP {formats.amount(values['pvfp'])}; "
        f"tax {formats.amount(values['pv_tax'])}. {verdict}"
    )
    return int(not same)


def compare(warehouse: Warehouse, run_id: str, other: str, shock: str, csv: bool) -> None:
    draws = [
        [row(warehouse, "runs", each)[key] for key in ("sampling", "seed", "projection_years")]
        for each in (run_id, other)
    ]
    if draws[0] != draws[1]:
        raise InputError("These runs differ in sampling, seed or horizon, so their paths do not correspond.")
    ours, theirs = (_paths(warehouse, each, shock)[["bel", "pvfp"]] for each in (run_id, other))
    gaps = (ours - theirs).dropna().sort_values("bel")
    if csv:
        gaps.sort_index().add_suffix("_difference").to_csv(sys.stdout, lineterminator="\n")
        return

    print(f"Run {run_id} less run {other}, on {len(gaps):,} paths")
    print(
        f"BEL: mean {formats.signed_amount(gaps['bel'].mean())}, "
        f"standard deviation {formats.amount(gaps['bel'].std())}, "
        f"higher on {(gaps['bel'] > 0).mean():.0%} of paths\n"
    )
    low, high = gaps["bel"].quantile([0.01, 0.99])
    counts, edges = np.histogram(gaps["bel"].clip(low, high), bins=12 if high > low else 1)
    print(f"{'BEL from':>14}{'to':>14}{'Paths':>8}  (the ends hold the tails)")
    for start, end, count in zip(edges[:-1], edges[1:], counts, strict=True):
        bar = "#" * round(40 * count / counts.max())
        print(f"{formats.signed_amount(start):>14}{formats.signed_amount(end):>14}{count:>8,}  {bar}")
    print("\nTypical paths. Add --path N to see one in both runs.")
    typical = gaps.iloc[[round(q * (len(gaps) - 1)) for q in _TYPICAL]].itertuples()
    print_table(
        ["Quantile", "Path", "BEL", "PVFP"],
        (
            [f"{q:.0%}", str(p.Index), formats.signed_amount(p.bel), formats.signed_amount(p.pvfp)]
            for q, p in zip(_TYPICAL, typical, strict=True)
        ),
    )
