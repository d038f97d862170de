"""The commands that read the warehouse."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from esgmodels.errors import InputError
from flows.cli.command import RUN, WAREHOUSE, Option, command, flag

if TYPE_CHECKING:
    from warehouse.store import Warehouse


def _find(folder: str, run: str | None) -> tuple["Warehouse", str]:
    from warehouse.queries import find_run
    from warehouse.store import Warehouse

    warehouse = Warehouse(folder)
    return warehouse, find_run(warehouse, run)


@command(
    "query the results",
    Option("query", "SQL on the warehouse's views", metavar="QUERY"),
    WAREHOUSE,
    flag("--csv", "print CSV with a header and full precision"),
)
def sql(query: str, warehouse: str, csv: bool) -> None:
    from flows.cli.query import print_query

    print_query(warehouse, query, csv)


@command(
    "write a run's HTML report",
    *(RUN, WAREHOUSE),
    Option("--out", "default: in the warehouse's reports folder", type=Path, metavar="FILE"),
)
def report(run: str | None, warehouse: str, out: Path | None) -> None:
    from warehouse.report.pages import write_run_report

    print(write_run_report(*_find(warehouse, run), out))


@command(
    "write a run as Excel, QRT or a DuckDB file",
    *(RUN, WAREHOUSE),
    Option("--out", "a .xlsx or .duckdb file (default: Excel, in the warehouse)", type=Path, metavar="FILE"),
    flag("--qrt", "the reporting templates, in Excel"),
    flag("--all", "every run, in a .duckdb file"),
)
def export(run: str | None, warehouse: str, out: Path | None, qrt: bool, all: bool) -> None:
    from warehouse import exports

    stored, run_id = _find(warehouse, run)
    if qrt and all:
        raise InputError("Choose --qrt or --all.")
    path = out or stored.root / "exports" / ("all.duckdb" if all else f"{run_id}{'-qrt' * qrt}.xlsx")
    suffix = path.suffix.lower()
    allowed = [".xlsx"] if qrt else [".duckdb"] if all else [".duckdb", ".xlsx"]
    if suffix not in allowed:
        raise InputError(f"--out must end in {' or '.join(allowed)}.")
    if path.resolve().with_suffix(suffix) == stored.root / "results.duckdb":
        raise InputError(f"{path} is the warehouse's own file. Choose another name.")
    if suffix == ".duckdb":
        exports.export_database(stored, None if all else run_id, path)
    else:
        (exports.export_templates if qrt else exports.export_excel)(stored, run_id, path)
    print(path)


@command(
    "mark a run as the official one of its date",
    *(
        Option("run", "a run's id or either end of it, a label or a date", metavar="RUN"),
        WAREHOUSE,
        flag("--withdraw", "take the mark back"),
    ),
)
def official(run: str, warehouse: str, withdraw: bool) -> None:
    from warehouse.loader import mark_official
    from warehouse.queries import row
    from warehouse.store import Warehouse

    stored, run_id = _find(warehouse, run)
    mark_official(Warehouse(warehouse, create=True), run_id, not withdraw)
    marked = row(stored, "runs", run_id)
    print(
        f"Run {run_id} is {'no longer' if withdraw else 'now'} the official run of "
        f"{marked['valuation_date']}."
    )
    if not withdraw and not marked["validation_passed"]:
        print("warning: its scenarios fail validation.", file=sys.stderr)


@command(
    "show one path year by year, or compare two runs' paths",
    *(RUN, WAREHOUSE),
    Option("--path", "scenario number, from 0 (default: the one with the median BEL)", type=int, metavar="N"),
    Option("--shock", "default: central", default="central"),
    Option("--against", "show how the paths differ from this run's", metavar="RUN"),
    flag("--csv", "print every column as CSV"),
)
def explain(
    run: str | None, warehouse: str, path: int | None, shock: str, against: str | None, csv: bool
) -> int:
    from flows.cli.paths import compare, show_path

    stored, run_id = _find(warehouse, run)
    if against is None:
        return show_path(stored, run_id, path, shock, csv)
    _, other = _find(warehouse, against)
    if path is None or not csv:
        compare(stored, run_id, other, shock, csv)
    if path is None:
        return 0
    return max(show_path(stored, run_id, path, shock, csv), show_path(stored, other, path, shock, csv, False))


@command(
    "check every stored run and input against its hashes",
    WAREHOUSE,
    flag("--set-aside", "move folders that the views cannot read to the warehouse's set-aside folder"),
)
def verify(warehouse: str, set_aside: bool) -> int:
    from warehouse import verification
    from warehouse.store import Warehouse

    stored = Warehouse(warehouse, create=set_aside and Path(warehouse, "runs").expanduser().is_dir())
    found = verification.verify(stored)
    for folder, fault in found.faults.items():
        print(f"{folder.parent.name}/{folder.name}: {fault.rstrip('.?')}.")
    if set_aside:
        for folder in verification.set_aside(stored):
            print(f"Moved to {folder}")
    print(
        f"{found.sound} run(s) are whole, with their inputs. {len(found.faults) or 'No'} folder(s) have "
        f"faults."
    )
    if found.without_hashes:
        print(
            f"{found.without_hashes} run(s) of format 1 kept no hashes of their tables, which were only read."
        )
    return 2 if found.faults else 0


COMMANDS = (sql, report, export, official, explain, verify)
