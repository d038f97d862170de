"""The close: read, check, build, calibrate, project, aggregate, load, report."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, runtime
from prefect.client.orchestration import get_client

from esgmodels.close.results.tables import Valued
from esgmodels.close.stages import without_va
from esgmodels.config.close_file import Close, load_close
from esgmodels.config.inputs import Inputs
from esgmodels.errors import ValidationFailed
from tasks import stages
from tasks.session import Session
from warehouse.loader import fingerprint, now
from warehouse.queries import find_run, row, same_run, stored_close
from warehouse.store import Warehouse


@flow(name="close", persist_result=False)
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
        return run_once(session, load_close(close, settings), strict)


@flow(name="rerun", persist_result=False)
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
        inputs = stages.read(session, stored_close(stored, original))
        study_id = row(stored, "runs", original)["study_id"]
        run_id, _ = value_and_store(
            session, inputs, rerun_of=original, study_id=study_id if isinstance(study_id, str) else None
        )
        stages.report(session, run_id)
    return run_id


def run_once(session: Session, close: Close, strict: bool = False) -> str:
    """A close that is already stored, with the same inputs, settings and version, is not stored twice."""
    name_flow_run(f"close {close.settings.valuation_date} {close.settings.label}".strip())
    inputs = stages.read(session, close)
    identity, run_id = fingerprint(inputs, session.execution), None
    if not inputs.unreadable and (Path(session.warehouse_folder).expanduser() / "runs").is_dir():
        run_id = same_run(session.warehouse, identity)
    if run_id is None:
        run_id, _ = value_and_store(session, inputs, fingerprint=identity)
    else:
        message = f"Nothing has changed since run {run_id}, so it is not stored again."
        get_run_logger().info(message)
        session.progress.say(message)
    stages.report(session, run_id)
    if strict and not row(session.warehouse, "runs", run_id)["validation_passed"]:
        raise ValidationFailed(run_id)
    return run_id


def value_and_store(session: Session, inputs: Inputs, **origin: str | None) -> tuple[str, Valued]:
    started_at = now()
    checked = stages.check(session, inputs)
    _ = session.warehouse  # a folder that cannot be written is refused before the computing
    valued = _value(session, inputs)
    if basic := without_va(inputs):
        valued = replace(valued, without_va=_value(session, basic))
    run_id = stages.load(session, valued, checked, started_at, origin)
    for message in [
        *checked.messages("warning"),
        *(note.message for note in valued.notes if note.level == "warning"),
    ]:
        get_run_logger().warning(message)
    return run_id, valued


def _value(session: Session, inputs: Inputs) -> Valued:
    setup = stages.build(session, inputs)
    calibrated = stages.calibrate(session, setup)
    projection = stages.project(session, setup, calibrated)
    return stages.conclude(session, setup, calibrated, projection)


def name_flow_run(name: str) -> None:
    """The valuation date is known only once the flow has started."""
    with get_client(sync_client=True) as client:
        client.set_flow_run_name(runtime.flow_run.id, name)
