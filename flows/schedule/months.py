"""Month-ends, and when the schedule asks for each."""

import calendar
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule
from prefect.utilities.asyncutils import run_coro_as_sync

from esgmodels.errors import InputError


def month_end_of(day: date) -> date:
    return day.replace(day=calendar.monthrange(day.year, day.month)[1])


def last_month_end(moment: datetime, timezone: str) -> date:
    """The day itself if it is a month's last, and otherwise the last day of the month before."""
    day = datetime.fromtimestamp(moment.timestamp(), ZoneInfo(timezone)).date()
    return day if day == month_end_of(day) else day.replace(day=1) - timedelta(1)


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


def asked_between(
    cron: str, timezone: str, start: datetime, end: datetime
) -> Iterator[tuple[date, datetime]]:
    """Each valuation date that the schedule asked for in that time, with the moment when it first did."""
    times = CronSchedule(cron=cron, timezone=timezone)
    while True:
        moments: Any = run_coro_as_sync(times.get_dates(1, start))
        moment = datetime.fromtimestamp(moments[0].timestamp(), ZoneInfo(timezone))
        if moment > end:
            return
        day = last_month_end(moment, timezone)
        yield day, moment
        start = datetime.combine(month_end_of(day + timedelta(1)), time(), ZoneInfo(timezone))
