"""The flow that runs a study, and stores each of its variants as a run."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from prefect import get_run_logger
from prefect.artifacts import create_markdown_artifact

from esgmodels.config.close_file import Close, load_close
from esgmodels.errors import InputError
from esgmodels.studies.study import Study
from tasks import artifacts
from tasks.monitoring import best_effort, monitored, name_flow_run
from tasks.session import Session
from tasks.stages import value_and_store
from warehouse.loader import load_study, new_id, now
from warehouse.queries import find_run, stored_close
from warehouse.report.study_page import write_study_report
from warehouse.store import Warehouse


@monitored("study")
def study_flow(
    kind: str,
    compute: Callable[[Study, Close], None],
    close: str,
    settings: dict[str, Any],
    warehouse: str = "results",
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
) -> str:
    """`compute` is a study of the library, with its options. Returns the study's id."""
    study_id = new_id(kind)
    started_at = now()
    name_flow_run(study_id)
    with Session(warehouse, workers, chunk_size, scheduler) as session:
        session.publishes = False
        study = Study(session, partial(value_and_store, session, study_id=study_id))
        compute(study, open_close(close, warehouse, settings))
        if failed := [variant for variant in study.variants if variant.error]:
            get_run_logger().warning("\n".join(f"{v.name} failed: {v.error}" for v in failed))
            names = ", ".join(variant.name for variant in failed)
            study.findings.append(f"Not valued, for the reasons given with each: {names}.")

        results = pd.DataFrame([v.record() for v in study.variants]).rename_axis("position").reset_index()
        first = next((variant.run_id for variant in study.variants if variant.run_id), None)
        heading = {"study_id": study_id, "run_id": first, "kind": kind, "started_at": started_at}
        tables = {name: table.assign(run_id=first) for name, table in study.tables.items()}
        load_study(
            session.warehouse,
            heading | {"findings": "\n".join(study.findings)},
            {"study_results": results, **tables},
        )
        report = write_study_report(session.warehouse, study_id)
        page = f"## Study {kind}\n\n{artifacts.bullets(study.findings)}\n\nReport: {artifacts.plain(report)}"
        best_effort(create_markdown_artifact, page, key="study-findings", description=study_id)
    return study_id


def open_close(name: str, warehouse: str, changes: Mapping[str, Any]) -> Close:
    """A close.toml, its folder, or a stored run."""
    if Path(name).expanduser().exists() or name.endswith(".toml"):
        return load_close(name, changes)
    if not (Path(warehouse).expanduser() / "runs").is_dir():
        raise InputError(f"{name} is neither a close.toml nor a stored run.")
    stored = Warehouse(warehouse)
    return stored_close(stored, find_run(stored, name), changes)
