"""Studies: flows that value variants of a close on the same draws, and compare them."""

from importlib import import_module
from typing import Any

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from flows.close import name_flow_run
from flows.studies.study import Study, open_close
from tasks import artifacts
from tasks.session import Session
from warehouse.report.study_page import write_study_report


@flow(name="study", persist_result=False)
def study_flow(
    kind: str,
    close: str,
    settings: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    warehouse: str = "results",
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Run the study in the module named `kind`, with that module's options. Returns the study's id."""
    with Session(warehouse, workers, chunk_size, scheduler) as session:
        study = Study(session, kind, settings or {})
        name_flow_run(study.id)
        import_module(f"flows.studies.{kind}").run(
            study, open_close(close, warehouse, study.settings), **(options or {})
        )
        study.store()
        report = write_study_report(session.warehouse, study.id)
        page = f"## Study {kind}\n\n{artifacts.bullets(study.findings)}\n\nReport: {artifacts.plain(report)}"
        create_markdown_artifact(page, key="study-findings", description=study.id)
    return study.id
