"""The answer to a query, as a table or as CSV."""

import csv
import sys

import duckdb

from esgmodels.errors import InputError
from flows.cli.summary import print_table
from warehouse.store import Warehouse

_ROWS_SHOWN = 200


def print_query(folder: str, query: str, as_csv: bool) -> None:
    try:
        result = Warehouse(folder).execute(query)
        if result is None or result.description is None:
            raise InputError("The query is empty.")
        header = [column[0] for column in result.description]
        if as_csv:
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
