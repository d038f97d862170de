"""The `serve` command."""

import json
import time
from contextlib import suppress
from pathlib import Path

from esgmodels.errors import InputError
from flows.cli.command import CHANGES, EXECUTION, STRICT, Changes, Execution, Option, command, positive
from flows.cli.interrupts import until_stopped
from flows.server import prefect_server

_CLOSE = "a close.toml, whose path may hold {date:%%Y%%m%%d}; without it, only the server"


@command(
    "start the Prefect server and UI, and run each month-end",
    Option("close", _CLOSE, nargs="?", metavar="CLOSE"),
    *(*CHANGES, *EXECUTION, STRICT),
    Option("--port", "on 127.0.0.1 (default: 4200)", type=positive, default=4200),
    Option("--name", "of the deployment (default: month-end)", default="month-end"),
    Option("--cron", "default: 0 6 L * *, at 6:00 on each month's last day", default="0 6 L * *"),
    Option("--timezone", "default: Europe/Paris", default="Europe/Paris"),
    Option(
        "--wait-days",
        "how long a run waits for its files (default: 10)",
        type=float,
        default=10.0,
        metavar="DAYS",
    ),
    Option("--poll-seconds", "how often it looks (default: 300)", type=positive, default=300, metavar="N"),
    Option("--backfill", "also run past months, as 2025-03 or 2025-01:2025-06", metavar="MONTHS"),
    Option("--notify", "a Prefect notification block to tell of a failure, as type/name", metavar="BLOCK"),
)
def serve(
    close: str | None,
    changes: Changes,
    execution: Execution,
    strict: bool,
    port: int,
    name: str,
    cron: str,
    timezone: str,
    wait_days: float,
    poll_seconds: int,
    backfill: str | None,
    notify: str | None,
) -> None:
    from flows import deployment
    from flows.schedule.months import month_ends, schedule

    if port > 65535 or not wait_days >= 0:
        raise InputError("--port must be at most 65535, and --wait-days 0 or more.")
    schedule(cron, timezone)
    months = month_ends(backfill) if backfill else []
    if months and not close:
        raise InputError("--backfill needs a CLOSE.")

    with until_stopped(), prefect_server(port) as wait_until_ready:
        url = wait_until_ready().rstrip("/").removesuffix("/api")

        def announce() -> None:
            if close:
                print(f"Deployment month-end/{name} runs at '{cron}', {timezone} time.")
            print(f"Prefect UI: {url}/v2/ (Ctrl-C stops serving)", flush=True)

        if not close:
            announce()
            while True:
                time.sleep(1)
                with suppress(InputError, ConnectionError):
                    wait_until_ready()  # starts our server again if it has died
        parameters = execution._asdict() | {"timezone": timezone, "notify": notify, "strict": strict}
        parameters |= {"wait_days": wait_days, "poll_seconds": poll_seconds}
        parameters["close"] = str(Path(close).expanduser().absolute())
        parameters["warehouse"] = str(Path(execution.warehouse).expanduser().absolute())
        parameters["settings"] = json.loads(json.dumps(changes, default=str))
        deployment.serve(name, parameters, cron, months, wait_until_ready, announce)
