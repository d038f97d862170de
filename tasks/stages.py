"""The stages of a close. Each calls the library and publishes what a watcher wants to see."""

import errno
from collections.abc import Callable
from concurrent.futures import CancelledError
from datetime import datetime
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd
from distributed import KilledWorker
from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import quote

from esgmodels.close import stages as pipeline
from esgmodels.close.build import models
from esgmodels.close.build.snapshot import Setup, set_up
from esgmodels.close.results.tables import Valued
from esgmodels.close.simulate import paths as valuation
from esgmodels.close.simulate.simulation import Work, plan_work
from esgmodels.config.close_file import Close
from esgmodels.config.inputs import Inputs, read_inputs
from expectations.runner import Checked, check_inputs
from tasks import artifacts
from tasks.history import previous_close
from tasks.session import Session
from warehouse.loader import load_run
from warehouse.report.pages import write_run_report
from warehouse.report.run_view import RunView

F = TypeVar("F", bound=Callable[..., Any])

_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)


def may_pass(_task: Any, _run: Any, state: Any) -> bool:
    """Lost workers and passing I/O faults are retried. Bad data and a full disk are not."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, KilledWorker | CancelledError) or (
        isinstance(error, OSError) and error.errno not in _LASTING
    )


def stage(title: str) -> Callable[[F], F]:
    """Make a function a Prefect task. Its arguments are large, so they are neither hashed nor searched."""

    def decorate(function: F) -> F:
        run = task(
            task_run_name=title,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=2,
            retry_delay_seconds=[1, 5],
            retry_condition_fn=may_pass,
        )(function)
        return cast(F, wraps(function)(lambda *arguments: run(*map(quote, arguments))))

    return decorate


@stage("Read the inputs")
def read(session: Session, close: Close) -> Inputs:
    session.announce("Reading the inputs")
    return read_inputs(close, session.memo)


@stage("Check the inputs")
def check(session: Session, inputs: Inputs) -> Checked:
    session.announce("Checking the inputs")
    previous = previous_close(session.warehouse_folder, inputs.close) if session.publishes else None
    checked = check_inputs(inputs, previous, session.memo)
    if session.publishes:
        artifacts.publish_checks(checked)
    checked.raise_for_errors()
    return checked


@stage("Build the curves and the book")
def build(session: Session, inputs: Inputs) -> Setup:
    session.announce("Building the curves and the book")
    return set_up(inputs)


@stage("Calibrate the models")
def calibrate(session: Session, setup: Setup) -> models.Models:
    session.announce("Calibrating")
    return models.calibrate(setup, session.memo)


@stage("Project on the cluster")
def project(session: Session, setup: Setup, calibrated: models.Models) -> tuple[Work, valuation.Projected]:
    session.announce("Projecting every shock")
    work = plan_work(setup, calibrated)
    return work, valuation.project(work, setup.shocks, session.chunk_size(work.count), session.run)


@stage("Aggregate and validate")
def conclude(
    session: Session, setup: Setup, calibrated: models.Models, projection: tuple[Work, valuation.Projected]
) -> Valued:
    session.announce("Aggregating and validating")
    return pipeline.conclude(setup, calibrated, *projection)


@stage("Load the warehouse")
def load(
    session: Session, valued: Valued, checked: Checked, started_at: datetime, origin: dict[str, str | None]
) -> str:
    session.announce("Storing")
    checks = {
        "data_checks": pd.DataFrame(checked.checks),
        "key_inputs": pd.DataFrame(checked.key_inputs.items(), columns=["name", "value"]),
    }
    return load_run(session.warehouse, valued, checks, started_at, **origin)


@stage("Write the report")
def report(session: Session, run_id: str) -> Path:
    session.announce("Writing the report")
    path = write_run_report(session.warehouse, run_id)
    artifacts.publish_run(RunView(session.warehouse, run_id), path)
    return path
