"""Register the month-end deployment, and run what it schedules."""

import asyncio
import re
from collections.abc import Callable
from datetime import date, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from prefect.client.orchestration import get_client
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from esgmodels.errors import InputError
from flows.month_end import month_end_flow, month_end_of, notification_block

_AT_ONCE = 2  # so that a month still waiting for its files holds up no other
_QUERY_SECONDS = 3


def month_ends(span: str) -> list[date]:
    """From "2025-03" or "2025-01:2025-06"."""
    found = re.fullmatch(r"(\d{4})-(0[1-9]|1[0-2])(?::(\d{4})-(0[1-9]|1[0-2]))?", span)
    if not found:
        raise InputError(f"--backfill {span}: write a month as 2025-03, or a span as 2025-01:2025-06.")
    days = [month_end_of(date(int(found[1]), int(found[2]), 1))]
    last = month_end_of(date(int(found[3]), int(found[4]), 1)) if found[3] else days[0]
    if not days[0] <= last <= date.today():
        raise InputError(f"--backfill {span}: the months must be in order, and over.")
    while days[-1] < last:
        days.append(month_end_of(days[-1] + timedelta(1)))
    return days


def schedule(cron: str, timezone: str) -> Any:
    try:
        ZoneInfo(timezone)
        return Cron(cron, timezone=timezone)
    except (ZoneInfoNotFoundError, ValueError) as error:
        raise InputError(f"The schedule '{cron}' in time zone '{timezone}' is not valid: {error}") from None


def serve(
    name: str, parameters: dict[str, Any], cron: str, backfill: list[date], announce: Callable[[], None]
) -> None:
    """Runs until interrupted. The schedule stays on, so a month missed meanwhile runs at the next start."""
    if parameters["notify"]:
        notification_block(parameters["notify"])
    runner = Runner(name=name, limit=_AT_ONCE, pause_on_shutdown=False, query_seconds=_QUERY_SECONDS)
    deployment: Any = month_end_flow.to_deployment(
        name,
        schedule=schedule(cron, parameters["timezone"]),
        parameters=parameters,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    deployment_id: Any = runner.add_deployment(deployment)
    with get_client(sync_client=True) as client:
        for day in backfill:
            client.create_flow_run_from_deployment(
                deployment_id, parameters={"valuation_date": str(day), "wait_days": 0}, name=f"close {day}"
            )
    announce()
    asyncio.run(runner.start())
