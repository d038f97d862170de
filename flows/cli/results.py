"""The commands that read the warehouse."""

import csv
import sys
from argparse import Namespace

import duckdb

from esgmodels.errors import InputError
from warehouse.queries import find_run, row
from warehouse.store import Warehouse

_ROWS_SHOWN = 200


def sql(arguments: Namespace) -> None:
    try:
        result = Warehouse(arguments.warehouse).execute(arguments.query)
        if result is None or result.description is None:
            raise InputError("The query is empty.")
        header = [column[0] for column in result.description]
        if arguments.csv:
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(header)
            while rows := result.fetchmany(10_000):
                writer.writerows(
                    [str(v).lower() if isinstance(v, bool) else v for v in cells] for cells in rows
                )
            return
        rows = result.fetchmany(_ROWS_SHOWN + 1)
    except duckdb.Error as error:
        raise InputError(f"{error}\nSHOW TABLES lists the views.") from None

    from flows.cli.summary import print_table

    if len(rows) == 1 and len(header) > 6:  # one wide record reads better downwards
        header, rows = ["column", "value"], list(zip(header, rows[0], strict=True))
    texts = next(
        (k for k, value in enumerate(rows[0] if rows else ()) if isinstance(value, int | float)), len(header)
    )
    print_table(
        header, ([_shown(value) for value in cells] for cells in rows[:_ROWS_SHOWN]), left=max(texts, 1)
    )
    if rows[_ROWS_SHOWN:]:
        print(f"Only the first {_ROWS_SHOWN} rows are shown. --csv prints them all.", file=sys.stderr)


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.6g}"
    return "" if value is None else str(value)


def report(arguments: Namespace) -> None:
    from warehouse.report.pages import write_run_report

    warehouse = Warehouse(arguments.warehouse)
    print(write_run_report(warehouse, find_run(warehouse, arguments.run), arguments.out))


def export(arguments: Namespace) -> None:
    from warehouse import exports

    warehouse = Warehouse(arguments.warehouse)
    run_id = find_run(warehouse, arguments.run)
    name = "all.duckdb" if arguments.all else f"{run_id}{'-qrt' * arguments.qrt}.xlsx"
    path = arguments.out or warehouse.root / "exports" / name
    allowed = (
        {".xlsx", ".duckdb"}
        - ({".duckdb"} if arguments.qrt else set())
        - ({".xlsx"} if arguments.all else set())
    )
    if path.suffix.lower() not in allowed:
        raise InputError(
            f"--out must end in {' or '.join(sorted(allowed))}." if allowed else "Choose --qrt or --all."
        )
    if (
        path.resolve().parent == warehouse.root
        and path.suffix.lower() == ".duckdb"
        and path.stem == "results"
    ):
        raise InputError(f"{path} is the warehouse's own file. Choose another name.")
    if path.suffix.lower() == ".duckdb":
        exports.export_database(warehouse, None if arguments.all else run_id, path)
    else:
        (exports.export_templates if arguments.qrt else exports.export_excel)(warehouse, run_id, path)
    print(path)


def official(arguments: Namespace) -> None:
    from warehouse.loader import mark_official

    warehouse = Warehouse(arguments.warehouse)
    run_id = find_run(warehouse, arguments.run)
    mark_official(warehouse, run_id, not arguments.withdraw)
    run = row(warehouse, "runs", run_id)
    print(
        f"Run {run_id} is {'no longer' if arguments.withdraw else 'now'} the official run of "
        f"{run['valuation_date']}."
    )
    if not arguments.withdraw and not run["validation_passed"]:
        print("warning: its scenarios fail validation.", file=sys.stderr)
