"""The scheduled close: it takes its date from the schedule, and waits for its files."""

import calendar
import time
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import flow, get_run_logger, runtime, task
from prefect.blocks.core import Block
from prefect.cache_policies import NO_CACHE
from prefect.utilities.asyncutils import run_coro_as_sync

from esgmodels.config.close_file import dated, load_close
from esgmodels.config.inputs import needed_inputs
from esgmodels.errors import InputError
from flows.close import name_flow_run, run_once
from tasks.session import Session

_SETTLED_SECONDS = 2  # a file that changed more recently may still be arriving


def month_end_of(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def last_month_end(moment: datetime, timezone: str) -> date:
    """The day itself if it is a month's last, and otherwise the last day of the month before."""
    day = datetime.fromtimestamp(moment.timestamp(), ZoneInfo(timezone)).date()
    return day if day == month_end_of(day) else day.replace(day=1) - timedelta(1)


def notification_block(slug: str) -> Any:
    try:
        block: Any = run_coro_as_sync(Block.aload(slug))
    except ValueError:
        raise InputError(
            f"The Prefect server has no block '{slug}'. Write it as type/name, "
            "such as slack-webhook/actuaries."
        ) from None
    if not hasattr(block, "notify"):
        raise InputError(f"'{slug}' is not a notification block.")
    return block


def _notify(_flow: Any, flow_run: Any, state: Any) -> None:
    if slug := flow_run.parameters.get("notify"):
        day = flow_run.parameters.get("valuation_date") or last_month_end(
            flow_run.expected_start_time, flow_run.parameters["timezone"]
        )
        notification_block(slug).notify(
            f"The close of {day} did not finish. {state.message}",
            subject=f"Bestimate: the close of {day} failed",
        )


@flow(name="month-end", persist_result=False, on_failure=[_notify], on_crashed=[_notify])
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
) -> str:
    """The month-end Solvency II close. Set `valuation_date` to run a past month."""
    scheduled = runtime.flow_run.scheduled_start_time
    day = valuation_date or last_month_end(scheduled, timezone)
    name_flow_run(f"close {day}")
    path = dated(close, day)
    changes = {**(settings or {}), "valuation_date": day}
    wait_for_files(path, changes, scheduled + timedelta(days=wait_days), poll_seconds)
    with Session(warehouse, workers, chunk_size, scheduler) as session:
        return run_once(session, load_close(path, changes), strict)


@task(task_run_name="Wait for the files", cache_policy=NO_CACHE, persist_result=False)
def wait_for_files(close: str, changes: dict[str, Any], deadline: datetime, poll_seconds: float) -> None:
    reported = None
    while True:
        paths, missing = _awaited(close, changes)
        if not missing:
            if any(0 <= time.time() - path.stat().st_mtime < _SETTLED_SECONDS for path in paths):
                time.sleep(_SETTLED_SECONDS)
                continue
            return
        left = (deadline - datetime.now(UTC)).total_seconds()
        if left <= 0:
            raise InputError(f"Still missing at the deadline: {', '.join(missing)}.")
        if missing != reported:
            get_run_logger().warning(
                f"Waiting until {deadline.astimezone(UTC):%Y-%m-%d %H:%M} UTC for: {', '.join(missing)}"
            )
            reported = missing
        time.sleep(min(poll_seconds, left))


def _awaited(path: str, changes: dict[str, Any]) -> tuple[list[Path], list[str]]:
    """The files that the close needs, and all that is still missing."""
    if not Path(path).exists():
        return [], [path]
    close = load_close(path, changes | {"market.symmetric_adjustment_pct": 0})
    missing = []
    try:
        load_close(path, changes)
    except InputError as error:  # EIOPA publishes this figure after month-end too
        missing.append(f"this month's market.symmetric_adjustment_pct ({str(error).rstrip('.')})")
    paths = list(dict.fromkeys(close.path(key) for key in needed_inputs(close) if close.source(key)))
    return paths, [str(each) for each in paths if not each.exists()] + missing
