"""The scheduled close. `serve` starts it, in a process of its own, once its files have arrived."""

import os
import sys
import threading
from contextlib import suppress
from datetime import UTC, date, datetime
from typing import Any
from uuid import UUID

from prefect import flow, runtime
from prefect.client.orchestration import get_client
from prefect.flow_engine import run_flow
from prefect.states import Scheduled

from esgmodels.close.stages import read
from esgmodels.config.close_file import dated, load_close
from esgmodels.errors import InputError, StillArriving
from flows.close import run_once
from flows.schedule.arrival import look
from flows.schedule.months import last_month_end
from flows.schedule.runs import WAITING
from flows.server import pointed_at
from tasks import background
from tasks.monitoring import SERVER_ERRORS, watching
from tasks.session import Session


@flow(name="month-end", persist_result=False)
def month_end_flow(
    close: str,
    warehouse: str,
    valuation_date: date | None = None,
    settings: dict[str, Any] | None = None,
    timezone: str = "Europe/Paris",
    wait_days: float = 10.0,
    poll_seconds: float = 300.0,
    notify: str | None = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
    strict: bool = False,
    arrived: dict[str, str] | None = None,
) -> Any:
    """The month-end Solvency II close. Set `valuation_date` for a past month; leave `arrived` empty."""
    day = valuation_date or last_month_end(runtime.flow_run.scheduled_start_time, timezone)
    settings = settings or {}
    try:
        with watching(), Session(warehouse, workers, chunk_size, scheduler) as session:
            session.unattended = True
            inputs = read(load_close(dated(close, day), settings | {"valuation_date": day}), session)
            if arrived and any(arrived.get(file.path) != file.sha256 for file in inputs.files.values()):
                raise StillArriving("A file changed just before the run.")
            return run_once(session, inputs, strict)
    except InputError as error:
        # Whatever was wrong with a file that has changed since, the next look will tell.
        if isinstance(error, StillArriving) or (arrived and look(close, settings, day).hashes != arrived):
            return Scheduled(scheduled_time=datetime.now(UTC), name=WAITING, message=str(error))
        raise


def _execute(url: str, flow_run_id: str) -> None:
    with suppress(*SERVER_ERRORS), pointed_at(url):  # `serve` tells of a lost server, and puts the run back
        with get_client(sync_client=True) as client:
            flow_run = client.read_flow_run(UUID(flow_run_id))
        run_flow(month_end_flow, flow_run, flow_run.parameters, return_type="state")


if __name__ == "__main__":
    background.when_parent_ends(lambda: os._exit(1))
    # Outside the main thread Prefect catches no signal, so a stopped run is left for `serve` to put back.
    thread = threading.Thread(target=_execute, args=sys.argv[1:])
    thread.start()
    thread.join()
    sys.stderr.flush()
    os._exit(0)  # nothing is left to wait for, least of all a server that is gone
