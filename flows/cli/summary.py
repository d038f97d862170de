"""A run on one screen."""

import sys
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from warehouse.report.formats import (
    amount,
    basis_points,
    fine_percent,
    percent,
    points,
    scientific,
    signed_amount,
)
from warehouse.report.run_view import Line, RunView
from warehouse.report.study_page import StudyView
from warehouse.reproduction import compare
from warehouse.store import Warehouse

_WARNINGS_SHOWN = 6


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], left: int = 1) -> None:
    """Never cut short: a wide table runs past the edge of the screen."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for k, title in enumerate(header):
        table.add_column(Text(title), justify="left" if k < left else "right", no_wrap=True)
    for cells in rows:
        table.add_row(*map(Text, cells))
    Console(width=10_000).print(table)


def print_summary(folder: str, run_id: str) -> None:
    view = RunView(Warehouse(folder), run_id)
    out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    results = view.results
    warnings = view.notes("warning")
    for message in view.notes("assumption"):
        print(f"note: {message}", file=sys.stderr)
    for message in warnings[_WARNINGS_SHOWN:]:
        print(f"warning: {message}", file=sys.stderr)
    out.print(view.title, style="bold")
    out.print(f"{view.method}\n")
    for left, right in zip_longest(view.balance_sheet(), view.capital()):
        out.print(_cell(left) + Text("    ") + _cell(right))

    headline = f"\nSolvency ratio {view.ratio}"
    if results["scr_without_va"] > 0:
        headline += f"; ratio {percent(results['solvency_ratio_without_va'])} without the VA"
    out.print(headline, style="bold")
    if results["eligible_own_funds"] < results["own_funds"] - 0.5:
        out.print(f"Eligible own funds {amount(results['eligible_own_funds'])}")
    out.print(f"PVFP {view.profits}")
    out.print(
        f"TVOG {amount(results['tvog'])}; MCR {amount(results['mcr'])}; BEL error ± "
        f"{amount(results['bel_std_error'])}"
    )
    passed = view.run["validation_passed"]
    checks = (
        f"leakage {fine_percent(results['leakage'])}; accounting error "
        f"{scientific(results['accounting_error'])}"
    )
    out.print(f"Validation {view.verdict}; {checks}", style=None if passed else "bold red")
    rates = ", ".join(f"{family} {rate:.0%}" for family, rate in view.family_pass_rates().items())
    out.print(f"Tests within their 95% band: {rates}")
    for fit in view["calibration_fits"].query("instrument in ('swaption', 'cap')").itertuples():
        out.print(f"Fit of {fit.model}: {basis_points(fit.rms_error)} RMS on {fit.quotes} {fit.instrument}s")

    for message in warnings[:_WARNINGS_SHOWN]:
        out.print(f"Warning: {message}", style="yellow")
    if warnings[_WARNINGS_SHOWN:]:
        out.print(
            f"{len(warnings) - _WARNINGS_SHOWN} more warning(s) stand above, and in the report.",
            style="yellow",
        )
    out.print(f"Run {run_id}; report: {folder.rstrip('/')}/reports/{run_id}.html")


def _cell(line: Line | None) -> Text:
    if line is None:
        return Text(" " * 38)
    label = "  " * line.depth + line.label
    return Text(label + " " + amount(line.value).rjust(37 - len(label)), style="" if line.depth else "bold")


def print_study(folder: str, study_id: str) -> None:
    view = StudyView(Warehouse(folder), study_id)
    print(f"{view.title}\n")
    if view.study["kind"] == "plan":
        ratios = view.plan.pivot_table(
            "solvency_ratio", "scenario", "valuation_date", sort=False, dropna=False
        )
        rows = [[str(name), *map(percent, values)] for name, values in ratios.iterrows()]
        print_table(["Solvency ratio", *(f"{day:%Y-%m-%d}" for day in ratios.columns)], rows)
    else:
        _print_variants(view)
    print("", *view.findings, *(f"{v.name}: {v.error}" for v in view.failed.itertuples()), sep="\n")
    print(f"Study {study_id}; report: {folder.rstrip('/')}/reports/{study_id}.html")


def _print_variants(view: StudyView) -> None:
    rows = []
    for v in view.stored.itertuples():
        change = points(v.solvency_ratio_change).removesuffix(" pts")
        if v.solvency_ratio_change_std_error >= 0:
            change += f" ± {100 * v.solvency_ratio_change_std_error:.1f}"
        amounts = map(amount, (v.bel, v.pvfp, v.own_funds, v.scr))
        rows.append([v.name, *amounts, percent(v.solvency_ratio), change, view.runs[v.name].lower_coverage])
    print_table(
        ["Variant", "BEL", "PVFP", "Own funds", "SCR", "Ratio", "Change, points", "MCR, if lower"], rows
    )


def print_reproduction(warehouse: Warehouse, original: str, rerun: str) -> bool:
    """Whether every figure is the same, or was moved by a correction."""
    found = compare(warehouse, original, rerun)
    if found.moved.empty:
        print(f"It reproduces run {original}: the largest difference is {found.largest:.0e} of assets.")
        return True
    rows = [
        [f.Index, amount(f.before), amount(f.after), signed_amount(f.after - f.before)]
        for f in found.moved.itertuples()
    ]
    before, after = (RunView(warehouse, each).results["solvency_ratio"] for each in (original, rerun))
    print()
    print_table(
        ["Figure", "Stored", "Now", "Change"],
        [*rows, ["solvency_ratio", percent(before), percent(after), points(after - before)]],
    )
    if found.corrections:
        print(
            "Corrections made since that run, which can move these figures:", *found.corrections, sep="\n- "
        )
    if found.unexplained:
        print(
            f"It DIFFERS from run {original} in what no correction explains: {', '.join(found.unexplained)}. "
            f"Software that changed: {', '.join(found.software) or 'none'}."
        )
    else:
        print(f"It reproduces run {original}, but for those corrections.")
    return not found.unexplained
