"""Ready queries: find a run, and get back what it stored."""

import json
from collections.abc import Mapping
from datetime import date
from typing import TYPE_CHECKING, Any

from esgmodels.errors import InputError
from esgmodels.io.files import InputFile
from warehouse.store import Warehouse

if TYPE_CHECKING:
    from esgmodels.config.close_file import Close


def find_run(warehouse: Warehouse, name: str | None = None) -> str:
    """From an id or either end of it; or the latest run with a label or a date; or the latest of all."""
    runs = warehouse.query(
        "SELECT run_id, label, CAST(valuation_date AS VARCHAR) AS day FROM runs ORDER BY study_id IS NULL "
        "DESC, started_at DESC"
    )
    if runs.empty:
        raise InputError(f"{warehouse.root} holds no run yet.")
    if name in (None, "latest"):
        return runs["run_id"].iloc[0]
    for found in (runs[runs["run_id"] == name], runs[runs["label"] == name], runs[runs["day"] == name]):
        if len(found):
            return found["run_id"].iloc[0]
    ids = [run_id for run_id in runs["run_id"] if name and (run_id.startswith(name) or run_id.endswith(name))]
    if len(ids) != 1:
        problem = "Several runs match" if ids else "No run has the id, label or date"
        raise InputError(
            f"{problem} '{name}'. The latest are: {', '.join((ids or list(runs['run_id']))[:5])}."
        )
    return ids[0]


def row(warehouse: Warehouse, table: str, run_id: str) -> dict[str, Any]:
    return warehouse.table(table, run_id).iloc[0].to_dict()


def same_run(warehouse: Warehouse, fingerprint: str) -> str | None:
    found = warehouse.execute(
        "SELECT run_id FROM runs WHERE fingerprint = ? ORDER BY started_at", [fingerprint]
    ).fetchone()
    return found[0] if found else None


def previous_run(warehouse: Warehouse, day: date, label: str) -> str | None:
    """At the last earlier date: the official run, or the latest with the same label, or the latest."""
    found = warehouse.execute(
        """
        SELECT run_id FROM runs WHERE valuation_date < ? AND study_id IS NULL
        ORDER BY valuation_date DESC, run_id IN (SELECT run_id FROM official_runs) DESC,
            label = ? DESC, started_at DESC
        """,
        [day, label],
    ).fetchone()
    return found[0] if found else None


def stored_close(warehouse: Warehouse, run_id: str, changes: Mapping[str, Any] | None = None) -> "Close":
    """The settings and files of a run, from the warehouse alone."""
    from esgmodels.config.close_file import Close

    close = Close.from_data(json.loads(row(warehouse, "runs", run_id)["config"]), name=f"run {run_id}")
    for kept in warehouse.table("inputs", run_id).to_dict("records"):
        copy = warehouse.root / kept["copy"]
        file = InputFile(kept["file"], copy.read_bytes() if copy.is_file() else b"", kept["path"])
        if file.sha256 != kept["sha256"]:
            raise InputError(f"{copy}: the kept copy of {kept['file']} is missing or has been altered.")
        close.files[kept["input"]] = file
    return close.changed(changes) if changes else close
