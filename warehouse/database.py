"""results.duckdb: the views that analysts open. They find their tables beside the file, wherever it is.

DuckDB lets no view ask where its file is, but names its temporary folder after the file that was opened. A
file that is attached to another database has only the place where it was last written, so there the views
check that it has not been moved or copied, and stop with a message if it has.
"""

import contextlib
import hashlib
import re
import secrets
from pathlib import Path
from typing import Any

import duckdb

from warehouse.files import rename
from warehouse.integrity import NAMES
from warehouse.schema import TABLES, VIEWS, definition, literal, view_of

DATABASE = "results.duckdb"
_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}
_SLASHES = r"replace({}, '\', '/')"
_TEMPORARY = _SLASHES.format("current_setting('temp_directory')")
_OWN_FOLDER = rf"regexp_extract({_TEMPORARY}, '^(.*)/results\.duckdb\.tmp$', 1)"
_ELSEWHERE = (
    "These views cannot tell that the runs in ' || bestimate_folder() || ' are their own. Open "
    "results.duckdb itself, within its warehouse; or say where that is, with SET VARIABLE "
    "bestimate_warehouse = ''FOLDER''"
)
_MACROS = f"""
CREATE OR REPLACE MACRO bestimate_folder() AS
    coalesce(getvariable('bestimate_warehouse'), nullif({_OWN_FOLDER}, ''), bestimate_home());
CREATE OR REPLACE MACRO bestimate_files(pattern) AS
    regexp_replace(bestimate_folder(), '([*?\\[])', '[\\1]', 'g') || '/' || pattern;
CREATE OR REPLACE MACRO bestimate_in_place() AS (
    SELECT CASE WHEN getvariable('bestimate_warehouse') IS NOT NULL
    OR bestimate_folder() || '/{DATABASE}' IN (
        SELECT {_SLASHES.format("path")} FROM duckdb_databases() WHERE path IS NOT NULL
    ) THEN true ELSE error('{_ELSEWHERE}') END
);
"""


def connect(database: str | Path = ":memory:", read_only: bool = False) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(database, read_only=read_only, config=_OFFLINE)


def _source(name: str) -> str:
    """A glob, so that a new run shows without any write to this file."""
    shelf = TABLES[name].shelf
    options = "union_by_name = true, hive_partitioning = false, filename = true"
    own = rf"regexp_matches(filename, '[/\\]{NAMES[shelf]}[/\\]\w+\.parquet$')"
    files = f"bestimate_files('{shelf}/*/{name}.parquet')"
    if TABLES[name].since_format > 1:  # an older warehouse has no such file, so an empty table stands in
        files = f"[{files}, bestimate_files('runs/_format_*/runs.parquet')]"
        options += ", allow_empty = true"
    return f"FROM read_parquet({files}, {options}) WHERE {own} AND bestimate_in_place()"


def refresh(root: Path, writing: bool) -> bool:
    """Bring the views up to date. False if they are not, because the file is held open or read-only.

    Only a command that stores something records the warehouse's place, so that a read from another mount
    point changes nothing for anyone else.
    """
    script = _MACROS + "".join(definition("VIEW", name, view_of(name, _source)) for name in VIEWS)
    stamp = hashlib.sha256(script.encode()).hexdigest()
    database = root / DATABASE

    def write(path: Path, home: str) -> None:
        with connect(path) as connection:
            connection.execute("SET VARIABLE bestimate_warehouse = " + literal(root.as_posix()))
            connection.execute(
                f"BEGIN; CREATE OR REPLACE MACRO bestimate_home() AS {literal(home)}; {script} "
                f"CREATE OR REPLACE MACRO bestimate_views() AS {literal(stamp)}; COMMIT;"
            )

    try:
        if not database.exists():
            fresh = root / f".{secrets.token_hex(8)}.duckdb"
            try:
                write(fresh, root.as_posix())
                if not database.exists():
                    rename(fresh, database)
            finally:
                fresh.unlink(missing_ok=True)
            return True
        found, home = _recorded(database)
        if found != stamp or (writing and home != root.as_posix()):
            # In place, to keep the analyst's own tables.
            write(database, root.as_posix() if writing else home or root.as_posix())
    except (duckdb.Error, OSError):
        return False
    return True


def _recorded(database: Path) -> tuple[str | None, str | None]:
    """The hash of the views, and the place where they were written."""
    with connect(database, read_only=True) as connection, contextlib.suppress(duckdb.CatalogException):
        (stamp,) = connection.execute("SELECT bestimate_views()").fetchall()[0]
        with contextlib.suppress(duckdb.CatalogException):
            return stamp, connection.execute("SELECT bestimate_home()").fetchall()[0][0]
        # The views of format 1 hold their path.
        (sql,) = connection.execute("SELECT sql FROM duckdb_views() WHERE view_name = 'runs'").fetchall()[0]
        path = re.search(r"read_parquet\('(.*)/runs/\*/", sql)
        return stamp, path and re.sub(r"\[(.)\]", r"\1", path[1].replace("''", "'"))
    return None, None
