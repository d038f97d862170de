"""The stored tables of schema.toml, and the views over them."""

import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

FORMAT_VERSION = 2
TEMPLATES = ("S.02.01", "S.12.01", "S.23.01", "S.25.01", "S.26.01", "S.26.02", "S.26.03", "S.28.01")

# `runs`, with when each was last asked for. A repeated close is not stored again, but becomes the latest.
ASKED_RUNS = (
    "(SELECT runs.*, greatest(started_at, again) AS asked_at FROM runs "
    "LEFT JOIN (SELECT run_id, max(asked_at) AS again FROM repeats GROUP BY run_id) USING (run_id))"
)

_ARROW = {
    "DOUBLE": pa.float64(),
    "BIGINT": pa.int64(),
    "VARCHAR": pa.string(),
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "TIMESTAMP": pa.timestamp("us"),
}


@dataclass(frozen=True)
class StoredTable:
    shelf: str  # the folder whose subfolders hold it
    comment: str
    types: dict[str, str]
    comments: dict[str, str]
    since_format: int

    @property
    def arrow(self) -> pa.Schema:
        return pa.schema([(name, _ARROW[kind]) for name, kind in self.types.items()])


@dataclass(frozen=True)
class View:
    query: str
    comment: str
    comments: dict[str, str]


def _load() -> dict[str, StoredTable]:
    tables = {}
    for name, table in tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8")).items():
        shelf = table.get("shelf", "runs")
        columns = ({"run_id": "VARCHAR The run"} if shelf == "runs" else {}) | table["columns"]
        types, comments = (
            {column: text.split(" ", 1)[k] for column, text in columns.items()} for k in (0, 1)
        )
        tables[name] = StoredTable(shelf, table["comment"], types, comments, table.get("since_format", 1))
    return tables


TABLES = _load()


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def view_of(name: str, source: Callable[[str], str]) -> View:
    """`source` gives the query that reads a table's files. A column that they lack is null."""
    if name not in TABLES:
        return _DERIVED[name]
    table = TABLES[name]
    columns = ", ".join(f'NULL::{kind} AS "{column}"' for column, kind in table.types.items())
    names = ", ".join(f'"{column}"' for column in table.types)
    query = f"SELECT {names} FROM (SELECT {columns} WHERE false UNION ALL BY NAME {source(name)})"
    return View(query, table.comment, table.comments)


def _derived() -> Iterator[tuple[str, View]]:
    runs, qrt = TABLES["runs"].comments, TABLES["qrt"].comments
    latest = (
        f"SELECT * EXCLUDE (asked_at) FROM {ASKED_RUNS} WHERE study_id IS NULL AND rerun_of IS NULL "
        "QUALIFY row_number() OVER (PARTITION BY valuation_date, label ORDER BY asked_at DESC, run_id DESC) "
        "= 1"
    )
    comment = "The close last asked for, for each date and label: never a rerun or a study's variant"
    yield "latest_runs", View(latest, comment, runs)
    standing = (
        "SELECT * FROM marks QUALIFY row_number() OVER (PARTITION BY run_id ORDER BY marked_at DESC) = 1"
    )
    official = (
        f"SELECT runs.* FROM runs JOIN ({standing}) AS mark USING (run_id) WHERE mark.official "
        "QUALIFY row_number() OVER (PARTITION BY valuation_date ORDER BY mark.marked_at DESC) = 1"
    )
    yield "official_runs", View(official, "The official run of each date: the one marked last", runs)
    for template in TEMPLATES:
        query = f"SELECT * FROM qrt WHERE template = '{template}'"
        yield template.lower().replace(".", "_"), View(query, f"Template {template}", qrt)


_DERIVED = dict(_derived())
VIEWS = (*TABLES, *_DERIVED)


def definition(kind: str, name: str, view: View, where: str = "") -> str:
    """The SQL that creates a view or a table with its comments."""
    statements = [
        f'CREATE OR REPLACE {kind} "{name}" AS {view.query}{where}',
        f'COMMENT ON {kind} "{name}" IS {literal(view.comment)}',
    ]
    statements += [
        f'COMMENT ON COLUMN "{name}"."{column}" IS {literal(text)}' for column, text in view.comments.items()
    ]
    return ";\n".join(statements) + ";\n"
