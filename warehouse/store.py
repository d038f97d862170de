"""The warehouse folder: immutable folders of Parquet tables, and a DuckDB file of views over them.

A folder is written under .staging and then renamed, so a reader sees all of it or none. The DuckDB file is
written only to create or repair its views, so an analyst's open connection never blocks a run.
"""

import contextlib
import hashlib
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from esgmodels.errors import InputError
from warehouse.schema import FORMAT_VERSION, TABLES, View, definition, literal, views

DATABASE = "results.duckdb"
_OFFLINE: dict[str, Any] = {"autoinstall_known_extensions": False}
_ABANDONED_SECONDS = 24 * 3600


def connect(database: str | Path = ":memory:", read_only: bool = False) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(database, read_only=read_only, config=_OFFLINE)


class Warehouse:
    """Opening one repairs its views if the folder has moved."""

    def __init__(self, root: str | Path, create: bool = False) -> None:
        self.root = Path(root).expanduser().resolve()
        if not create and not (self.root / "runs").is_dir():
            raise InputError(f"{self.root} is no warehouse. Run a close first, or give --warehouse.")
        try:
            self._lay_out()
        except (FileExistsError, NotADirectoryError, PermissionError) as error:
            if create:
                raise InputError(
                    f"The warehouse cannot be written at {self.root}: {error.strerror}."
                ) from None
        self._repair_views()

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        return self.execute(sql, parameters).df()

    def execute(self, sql: str, parameters: Sequence[Any] = ()) -> duckdb.DuckDBPyConnection:
        """On a private in-memory database, which takes no lock. Views are created when first named."""
        self._define(sql)
        return self._connection.execute(sql, list(parameters))

    def table(self, name: str, run_id: str) -> pd.DataFrame:
        """One run's rows, read straight from its folder."""
        file, schema = self.root / "runs" / run_id / f"{name}.parquet", TABLES[name].arrow
        stored = pq.read_table(file, partitioning=None) if file.exists() else schema.empty_table()
        return stored.to_pandas().reindex(columns=schema.names)

    @contextlib.contextmanager
    def staged(self, shelf: str, name: str) -> Iterator[Path]:
        """A folder to fill, which becomes `shelf/name` if nothing goes wrong."""
        staging = self.root / ".staging"
        for old in staging.glob("*"):
            with contextlib.suppress(OSError):
                if time.time() - old.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(old)
        folder = staging / secrets.token_hex(8)
        folder.mkdir(parents=True)
        try:
            yield folder
            (self.root / shelf).mkdir(exist_ok=True)
            folder.rename(self.root / shelf / name)
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        return connect()

    @cached_property
    def _undefined(self) -> dict[str, View]:
        return dict(views(self.root))

    def _define(self, sql: str) -> None:
        everything = re.search(r"information_schema|duckdb_|\bshow\b|\bpragma\b", sql, re.IGNORECASE)
        words = set(re.findall(r"\w+", sql.lower()))
        for name in [name for name in self._undefined if everything or name in words]:
            if view := self._undefined.pop(name, None):
                self._define(view.query if name not in TABLES else "")
                self._connection.execute(definition("VIEW", name, view, view.query))

    def _lay_out(self) -> None:
        """Each shelf holds its tables empty, so that every view has its columns before the first run."""
        formats = [
            int(folder.name.rpartition("_")[2]) for folder in (self.root / "runs").glob("_format_[0-9]*")
        ]
        if max(formats, default=0) > FORMAT_VERSION:
            raise InputError(
                f"{self.root} holds format {max(formats)}, from a later Bestimate. Upgrade to read it."
            )
        for shelf in {table.shelf for table in TABLES.values()}:
            template = self.root / shelf / f"_format_{FORMAT_VERSION}"
            try:
                if not template.is_dir():
                    with self.staged(shelf, template.name) as folder:
                        write_tables(
                            folder, {name: pd.DataFrame() for name, t in TABLES.items() if t.shelf == shelf}
                        )
            except OSError:
                if not template.is_dir():  # else another run has just made it
                    raise

    def _repair_views(self) -> None:
        script = "".join(definition("VIEW", name, view, view.query) for name, view in views(self.root))
        stamp, database = hashlib.sha256(script.encode()).hexdigest(), self.root / DATABASE
        script = f"BEGIN; {script} CREATE OR REPLACE MACRO bestimate_views() AS {literal(stamp)}; COMMIT;"
        # A file that someone holds open, or that may not be written, is left for a later command to repair.
        with contextlib.suppress(duckdb.Error, OSError):
            if not database.exists():
                fresh = self.root / f".{secrets.token_hex(8)}.duckdb"
                try:
                    with connect(fresh) as connection:
                        connection.execute(script)
                    if not database.exists():
                        fresh.replace(database)
                finally:
                    fresh.unlink(missing_ok=True)
            elif _stamp(database) != stamp:
                with connect(database) as connection:  # in place, to keep the analyst's own tables
                    connection.execute(script)


def _stamp(database: Path) -> str | None:
    with connect(database, read_only=True) as connection, contextlib.suppress(duckdb.CatalogException):
        return connection.execute("SELECT bestimate_views()").fetchall()[0][0]
    return None


def write_tables(folder: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Each must have every column of its schema. NaN is stored as null."""
    for name, frame in tables.items():
        schema, sink = TABLES[name].arrow, pa.BufferOutputStream()
        columns = [
            pa.array(frame[f.name] if len(frame) else [], from_pandas=True).cast(f.type) for f in schema
        ]
        texts = [field.name for field in schema if field.type == pa.string()]
        pq.write_table(pa.table(columns, schema=schema), sink, use_dictionary=texts)
        write_durably(folder / f"{name}.parquet", sink.getvalue())


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` once it is whole."""
    temporary = path.with_name(f".{secrets.token_hex(4)}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        temporary.replace(path)
    except (PermissionError, IsADirectoryError, FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
