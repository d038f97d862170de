"""The flows that value one close, from its files or from the warehouse."""

from pathlib import Path
from typing import Any

from prefect import get_run_logger

from esgmodels.close.stages import read
from esgmodels.config.close_file import load_close
from esgmodels.config.inputs import Inputs
from esgmodels.errors import ValidationFailed
from tasks import stages
from tasks.monitoring import monitored, name_flow_run
from tasks.session import Session
from warehouse.loader import fingerprint, note_repeat
from warehouse.queries import find_run, row, same_run, stored_close
from warehouse.store import Warehouse


@monitored("close")
def close_flow(
    close: str,
    settings: dict[str, Any] | None = None,
    warehouse: str = "results",
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
) -> str:
    """Value a close.toml and store the results. Returns the run's id."""
    with Session(warehouse, workers, chunk_size, scheduler) as session:
        return run_once(session, read(load_close(close, settings), session), strict)


@monitored("rerun")
def rerun_flow(
    run: str,
    warehouse: str = "results",
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Value a stored run again, from the warehouse alone."""
    stored = Warehouse(warehouse)
    original = find_run(stored, run)
    name_flow_run(f"rerun {original}")
    with Session(warehouse, workers, chunk_size, scheduler) as session:
        inputs = read(stored_close(stored, original), session)
        study_id = row(stored, "runs", original)["study_id"]
        run_id, _ = stages.value_and_store(
            session, inputs, rerun_of=original, study_id=study_id if isinstance(study_id, str) else None
        )
        stages.report(session, run_id)
    return run_id


def run_once(session: Session, inputs: Inputs, strict: bool = False) -> str:
    """A close that is already stored, with the same inputs, settings and version, is not stored twice."""
    settings = inputs.close.settings
    name_flow_run(f"close {settings.valuation_date} {settings.label}".strip())
    identity = fingerprint(inputs, session.execution)
    run_id = None
    if not inputs.unreadable and (Path(session.warehouse_folder).expanduser() / "runs").is_dir():
        run_id = same_run(session.warehouse, identity)
    if run_id is None:
        run_id, _ = stages.value_and_store(session, inputs, fingerprint=identity)
    else:
        note_repeat(session.warehouse, run_id)
        message = f"Nothing has changed since run {run_id}, so it is not stored again."
        get_run_logger().info(message)
        session.progress.say(message)
    stages.report(session, run_id)
    if strict and not row(session.warehouse, "runs", run_id)["validation_passed"]:
        raise ValidationFailed(run_id)
    return run_id
