"""The warehouse folder: immutable folders of Parquet tables.

A folder is written under .staging and then renamed, so a reader sees all of it or none. Commands read through
a private database in memory, so an analyst's open connection never blocks one.
"""

import contextlib
import logging
import re
import secrets
import shutil
import tempfile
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
from warehouse import database, integrity
from warehouse.files import rename, write_durably
from warehouse.schema import FORMAT_VERSION, TABLES, VIEWS, definition, literal, view_of

log = logging.getLogger("bestimate")

_ABANDONED_SECONDS = 24 * 3600


class Warehouse:
    """With `create`, it is opened to store something, and refused at once if it cannot be written."""

    def __init__(self, root: str | Path, create: bool = False) -> None:
        self.root = Path(root).expanduser().resolve()
        if not create and not (self.root / "runs").is_dir():
            raise InputError(f"{self.root} is no warehouse. Run a close first, or give --warehouse.")
        formats = re.findall(r"_format_(\d+)", " ".join(f.name for f in self.root.glob("runs/_format_*")))
        if (latest := max(map(int, formats), default=0)) > FORMAT_VERSION:
            raise InputError(
                f"{self.root} holds format {latest}, from a later Bestimate. Upgrade to read it."
            )
        self.passed_over: dict[Path, str] = {}  # folders, with what is wrong with each
        self._glanced: set[Path] = set()
        self._reset()
        if create:
            self._lay_out()
        if not database.refresh(self.root, writing=create):
            log.warning(
                f"The views of {self.root / database.DATABASE} could not be checked, since it is open "
                f"elsewhere or read-only. After a move or an upgrade they may be stale, until a later "
                f"command renews them."
            )

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> pd.DataFrame:
        return self.execute(sql, parameters).df()

    def execute(self, sql: str, parameters: Sequence[Any] = ()) -> duckdb.DuckDBPyConnection:
        """Views are created when first named, over the folders that are sound."""
        try:
            self._define(sql)
            return self._connection.execute(sql, list(parameters))
        except (duckdb.ParserException, duckdb.CatalogException, duckdb.BinderException):
            raise
        except duckdb.Error:
            if not self.inspect():
                raise
        return self.execute(sql, parameters)

    def table(self, name: str, run_id: str) -> pd.DataFrame:
        """One run's rows, read straight from its folder."""
        file = self.root / "runs" / run_id / f"{name}.parquet"
        schema = TABLES[name].arrow
        stored = pq.read_table(file, partitioning=None) if file.exists() else schema.empty_table()
        return stored.to_pandas().reindex(columns=schema.names)

    def folders(self, shelf: str) -> list[Path]:
        """Those that show no fault at a glance."""
        found = [f for f in sorted(self.root.glob(f"{shelf}/*/")) if not re.fullmatch(r"_format_\d+", f.name)]
        for folder in set(found) - self._glanced:
            self._glanced.add(folder)
            self._pass_over(folder, integrity.fault(folder))
        return [folder for folder in found if folder not in self.passed_over]

    def is_sound(self, run_id: str) -> bool:
        return self._examine(self.root / "runs" / run_id)

    def inspect(self) -> bool:
        """Read every folder in full. True if that finds a fault which a glance had not."""
        sound = [self._examine(folder) for shelf in integrity.NAMES for folder in self.folders(shelf)]
        return not all(sound)

    def source(self, name: str) -> str:
        """The query that reads a table from the sound folders."""
        files = [folder / f"{name}.parquet" for folder in self.folders(TABLES[name].shelf)]
        paths = [literal(re.sub(r"[*?\[]", r"[\g<0>]", file.as_posix())) for file in files if file.exists()]
        if not paths:
            return "SELECT NULL AS nothing WHERE false"
        return f"FROM read_parquet([{', '.join(paths)}], union_by_name = true, hive_partitioning = false)"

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
            integrity.write_manifest(folder, name)
            (self.root / shelf).mkdir(exist_ok=True)
            rename(folder, self.root / shelf / name)
            self._reset()
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def _examine(self, folder: Path) -> bool:
        self._pass_over(folder, self.passed_over.get(folder) or integrity.fault(folder, thorough=True))
        return folder not in self.passed_over

    def _pass_over(self, folder: Path, fault: str | None) -> None:
        if fault and folder not in self.passed_over:
            self.passed_over[folder] = fault
            self._reset()
            log.warning(f"{folder.parent.name}/{folder.name} is passed over: {fault}. See bestimate verify.")

    def _reset(self) -> None:
        self._defined: set[str] = set()

    @cached_property
    def _connection(self) -> duckdb.DuckDBPyConnection:
        return database.connect()

    def _define(self, sql: str) -> None:
        everything = re.search(r"information_schema|duckdb_|\bshow\b|\bpragma\b", sql, re.IGNORECASE)
        words = set(re.findall(r"\w+", sql.lower()))
        for name in VIEWS:
            if (everything or name in words) and name not in self._defined:
                view = view_of(name, self.source)
                self._define(view.query if name not in TABLES else "")
                self._connection.execute(definition("VIEW", name, view))
                self._defined.add(name)

    def _lay_out(self) -> None:
        """Each shelf holds its tables empty, so that the analysts' views work before the first run."""
        try:
            for place in (".staging", "reports", *integrity.NAMES):
                (self.root / place).mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=self.root / place).close()
        except OSError as error:
            raise InputError(f"The warehouse cannot be written at {self.root}: {error.strerror}.") from None
        for shelf in integrity.NAMES:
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
