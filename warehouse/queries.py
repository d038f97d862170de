"""Ready queries: find a run, and get back what it stored."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

from esgmodels.errors import InputError
from esgmodels.io.files import InputFile
from warehouse.schema import ASKED_RUNS
from warehouse.store import Warehouse

if TYPE_CHECKING:
    from esgmodels.config.close_file import Close


def find_run(warehouse: Warehouse, name: str | None = None) -> str:
    """From an id or either end of it; or the close last asked for with a label or a date, or of all."""
    runs = warehouse.query(
        f"SELECT run_id, label, CAST(valuation_date AS VARCHAR) AS day FROM {ASKED_RUNS} "
        f"ORDER BY study_id IS NULL DESC, rerun_of IS NULL DESC, asked_at DESC"
    )
    ids = list(runs["run_id"])
    named = [] if name is None else [runs["run_id"][runs[key] == name] for key in ("run_id", "label", "day")]
    for candidates in [ids] if name in (None, "latest") else named:
        if found := first_sound(warehouse, candidates):
            return found
    damaged = [folder.name for folder in warehouse.passed_over if folder.parent.name == "runs"]
    matches = [i for i in {*ids, *damaged} if name and (i.startswith(name) or i.endswith(name))]
    if sound := [run_id for run_id in matches if run_id in ids and warehouse.is_sound(run_id)]:
        if len(sound) == 1:
            return sound[0]
        raise InputError(
            f"Several runs match '{name}'. The latest are: {', '.join([i for i in ids if i in sound][:5])}."
        )
    if matches:
        raise InputError(f"Run {matches[0]} is damaged. Restore its folder from a backup.")
    if name in (None, "latest") or not ids:
        raise InputError(f"{warehouse.root} holds no run yet.")
    raise InputError(f"No run has the id, label or date '{name}'. The latest are: {', '.join(ids[:5])}.")


def first_sound(warehouse: Warehouse, run_ids: Iterable[str]) -> str | None:
    return next(filter(warehouse.is_sound, run_ids), None)


def row(warehouse: Warehouse, table: str, run_id: str) -> dict[str, Any]:
    return warehouse.table(table, run_id).iloc[0].to_dict()


def same_run(warehouse: Warehouse, fingerprint: str) -> str | None:
    found = warehouse.query(
        "SELECT run_id FROM runs WHERE fingerprint = ? ORDER BY started_at", [fingerprint]
    )
    return first_sound(warehouse, found["run_id"])


def previous_run(warehouse: Warehouse, day: date, label: str) -> str | None:
    """At the last earlier date: the official run, or the latest with the same label, or the latest."""
    found = warehouse.query(
        f"""
        SELECT run_id FROM {ASKED_RUNS} WHERE valuation_date < ? AND study_id IS NULL
        ORDER BY valuation_date DESC, run_id IN (SELECT run_id FROM official_runs) DESC,
            rerun_of IS NULL DESC, label = ? DESC, asked_at DESC
        """,
        [day, label],
    )
    return first_sound(warehouse, found["run_id"])


def kept_file(
    warehouse: Warehouse, name: str, sha256: str, copies: Sequence[str], path: str = ""
) -> InputFile:
    """The first of these copies that is still what the run read."""
    for copy in (warehouse.root / copy for copy in copies):
        file = InputFile(name, copy.read_bytes() if copy.is_file() else b"", path)
        if file.sha256 == sha256:
            return file
    raise InputError(f"{warehouse.root / copies[0]}: the kept copy of {name} is missing or has been altered.")


def stored_close(warehouse: Warehouse, run_id: str, changes: Mapping[str, Any] | None = None) -> "Close":
    """The settings and files of a run, from the warehouse alone."""
    from esgmodels.config.close_file import Close

    close = Close.from_data(json.loads(row(warehouse, "runs", run_id)["config"]), name=f"run {run_id}")
    for kept in warehouse.table("inputs", run_id).to_dict("records"):
        close.files[kept["input"]] = kept_file(
            warehouse, kept["file"], kept["sha256"], [kept["copy"]], kept["path"]
        )
    return close.changed(changes) if changes else close
