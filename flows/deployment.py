"""Register the month-end deployment, take up the months that have no close, and serve."""

import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.objects import StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.exceptions import ObjectNotFound
from prefect.types.entrypoint import EntrypointType

from esgmodels.config.close_file import dated, load_close
from esgmodels.config.settings import WhatIf
from esgmodels.errors import InputError
from flows.month_end import month_end_flow
from flows.schedule.arrival import look
from flows.schedule.months import asked_between, schedule
from flows.schedule.notifications import notification_block, tell_of_failures
from flows.schedule.runs import UNDER_WAY, Runs, deadline, valuation_date
from flows.schedule.supervisor import Supervisor
from tasks.monitoring import SERVER_ERRORS
from warehouse.store import Warehouse

_TICK_SECONDS = 1
_RETELL_SECONDS = 60

log = logging.getLogger("bestimate")


def serve(
    name: str,
    parameters: dict[str, Any],
    cron: str,
    backfill: list[date],
    server: Callable[[], str],
    announce: Callable[[], None],
) -> None:
    """Until interrupted. `server` returns the server's address, starting it again if it is ours."""
    if parameters["notify"]:
        notification_block(parameters["notify"])
    with get_client(sync_client=True) as client:
        runs = _register(client, name, parameters, cron)
        now = datetime.now(UTC)
        first_start: Any = client.read_deployment(runs.deployment_id).created
        for day, moment in asked_between(cron, parameters["timezone"], first_start, now):
            if not is_stored(parameters, day):
                runs.ask(day, moment)
        for day in backfill:
            runs.ask(day, now, wait_days=0)
        supervisor = Supervisor(runs, server())
        announce()
        try:
            _loop(supervisor, parameters, server)
        finally:
            with suppress(*SERVER_ERRORS):
                supervisor.stop()


def _register(client: SyncPrefectClient, name: str, parameters: dict[str, Any], cron: str) -> Runs:
    """Runs that are still to come get today's parameters, but for those that a user gave one of them."""
    before: DeploymentResponse | None = None
    with suppress(ObjectNotFound):
        before = client.read_deployment_by_name(f"{month_end_flow.name}/{name}")
    if "{date" not in parameters["close"] and not (
        before and before.parameters["close"] == parameters["close"]
    ):
        # A wrong key is refused at the first start. Later, a month waits for it to be mended.
        load_close(parameters["close"], parameters["settings"])
    deployment: Any = month_end_flow.to_deployment(
        name,
        schedule=schedule(cron, parameters["timezone"]),
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    runs = Runs(client, deployment.apply())
    for run in runs.of(StateType.SCHEDULED, *UNDER_WAY) if before else ():
        assert before is not None
        own = {key: value for key, value in run.parameters.items() if value != before.parameters.get(key)}
        today = (
            parameters
            | ({} if run.auto_scheduled else own)
            | {"valuation_date": run.parameters.get("valuation_date")}
        )
        client.update_flow_run(run.id, parameters=today)
    return runs


def _loop(supervisor: Supervisor, parameters: dict[str, Any], server: Callable[[], str]) -> None:
    lost = False
    tell_at = look_at = 0.0
    while True:
        try:
            if lost:
                server()
            supervisor.tick()
            if time.monotonic() > tell_at and not tell_of_failures(supervisor.runs):
                tell_at = time.monotonic() + min(_RETELL_SECONDS, parameters["poll_seconds"])
            if time.monotonic() > look_at:
                _take_up_corrected(supervisor.runs)
                look_at = time.monotonic() + parameters["poll_seconds"]
            lost = False
        except (*SERVER_ERRORS, ConnectionError, InputError) as error:
            if not lost:
                log.warning(
                    f"At {datetime.now(UTC):%F %T} UTC the Prefect server does not answer ({error}). Waiting "
                    f"for it."
                )
            lost = True
        time.sleep(_TICK_SECONDS)


def _take_up_corrected(runs: Runs) -> None:
    """Until its deadline, a month that failed runs again when its files change."""
    last = {valuation_date(run): run for run in runs.of(StateType.FAILED, StateType.CANCELLED)}
    for day, run in last.items():
        used = run.parameters.get("arrived")
        if used and run.state_type == StateType.FAILED and datetime.now(UTC) < deadline(run):
            found = look(run.parameters["close"], run.parameters.get("settings") or {}, day).hashes
            if found and found != used and not is_stored(run.parameters, day):
                assert run.expected_start_time is not None
                runs.ask(
                    day, run.expected_start_time, **_without(run.parameters, "arrived", "valuation_date")
                )


def _without(parameters: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in parameters.items() if key not in keys}


def is_stored(parameters: dict[str, Any], day: date) -> bool:
    """Whether the warehouse has this month's close under its label, other than as a what-if."""
    if not (Path(parameters["warehouse"]) / "runs").is_dir():
        return False
    query = (
        "SELECT label, config FROM runs WHERE valuation_date = ? AND study_id IS NULL AND rerun_of IS NULL"
    )
    stored = Warehouse(parameters["warehouse"]).query(query, [day])
    try:
        changes = (parameters.get("settings") or {}) | {"valuation_date": day}
        settings = load_close(dated(parameters["close"], day), changes).settings
    except (InputError, OSError):
        return not stored.empty
    what_ifs = (
        WhatIf(**json.loads(config)["what_if"])
        for config in stored["config"][stored["label"] == settings.label]
    )
    return settings.what_if in what_ifs
