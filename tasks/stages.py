"""The stages that a flow adds to the library's: the checks before them, the load and the report after."""

from dataclasses import replace

from prefect import get_run_logger

from esgmodels.close.results.result import CloseResult
from esgmodels.close.stages import Stage, value_inputs
from esgmodels.config.inputs import Inputs
from expectations.checks import Checked
from expectations.runner import check_inputs
from expectations.templates import check_templates
from expectations.unchanged import check_unchanged
from tasks import artifacts, background
from tasks.history import previous_close
from tasks.monitoring import best_effort
from tasks.session import Session
from warehouse.loader import load_run, now
from warehouse.report.pages import write_run_report
from warehouse.report.run_view import RunView

CHECK = Stage("check", "Check the inputs", "Checking the inputs")
LOAD = Stage("load", "Load the warehouse", "Storing")
REPORT = Stage("report", "Write the report", "Writing the report")


def check(session: Session, inputs: Inputs) -> Checked:
    def work() -> Checked:
        previous = previous_close(session.warehouse_folder, inputs.close) if session.publishes else None
        with background.warming_up():
            checked = check_inputs(inputs, previous, session.memo, background.validate)
        if session.publishes:
            best_effort(artifacts.publish_checks, checked)
        checked.raise_for_errors()
        return checked

    return session.run(CHECK, work)


def value_and_store(session: Session, inputs: Inputs, **origin: str | None) -> tuple[str, CloseResult]:
    started_at = now()
    checked = check(session, inputs)
    warehouse = session.warehouse  # a folder that cannot be written is refused before the computing
    result = value_inputs(inputs, session)
    later = check_templates(result.tables["qrt"]) + check_unchanged(inputs, session.unattended)
    checked = replace(checked, checks=checked.checks + later)
    run_id = session.run(
        LOAD, lambda: load_run(warehouse, inputs, result, checked.tables(), started_at, **origin)
    )
    warnings = [note.message for note in result.notes if note.level == "warning"]
    for message in checked.messages("warning") + warnings:
        get_run_logger().warning(message)
    return run_id, result


def report(session: Session, run_id: str) -> None:
    def work() -> None:
        path = write_run_report(session.warehouse, run_id)
        best_effort(artifacts.publish_run, RunView(session.warehouse, run_id), path)

    session.run(REPORT, work)
