"""The loop of `serve`. A run that waits is only a scheduled time in Prefect, and holds no process."""

import os
import socket
import sys
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from subprocess import PIPE
from typing import NamedTuple
from uuid import UUID

import psutil
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import SetStateStatus
from prefect.states import Cancelled, Crashed, Failed, Pending

from flows.schedule.arrival import Sighting, look
from flows.schedule.runs import UNDER_WAY, WATCHED, Runs, deadline, valuation_date
from tasks import background

_CRASHES = 3  # of one run's process, after which it is given up
_SECOND_LOOK_SECONDS = 3  # for files that were already old at the first, and for a backfill
_SETTLING = timedelta(hours=1)  # how long past the deadline a file may go on changing


class _Child(NamedTuple):
    run_id: UUID
    process: background.Process


class _Seen(NamedTuple):
    hashes: dict[str, str]
    first_at: datetime  # of any look at this run
    settled_at: datetime  # when these hashes will have stood long enough


class Supervisor:
    """It runs one close at a time, the earliest date first."""

    def __init__(self, runs: Runs, url: str) -> None:
        self.runs = runs
        self.url = url
        self._name = _name_of(os.getpid())
        self._stack = ExitStack()
        self._child: _Child | None = None
        self._seen: dict[UUID, _Seen] = {}
        self._crashes: dict[UUID, int] = {}

    def tick(self) -> None:
        if self._child and (status := self._child.process.poll()) is not None:
            self._crashes[self._child.run_id] = self._crashes.get(self._child.run_id, 0) + bool(status)
            self._end_child()
        self._recover()
        now = datetime.now(UTC)
        for run in [] if self._child else self.runs.due():
            self._advance(run, now)

    def stop(self) -> None:
        """The run under way is put back, for the next start."""
        self._end_child()
        self._recover()

    def _end_child(self) -> None:
        self._stack.close()
        self._child = None

    def _recover(self) -> None:
        """Put back each run that is under way in no process."""
        for run in self.runs.of(*UNDER_WAY):
            ours = self._child is not None and run.id == self._child.run_id
            if run.state_type == StateType.CANCELLING:
                if ours:
                    self._end_child()
                self.runs.put(run, Cancelled())
            elif ours or self._is_another_serves(run):
                continue
            elif self._crashes.get(run.id, 0) >= _CRASHES:
                self.runs.put(run, Crashed(message=f"Its process died {_CRASHES} times. Is memory short?"))
            else:
                self.runs.wait(run, datetime.now(UTC), "It was interrupted, and will start again.")

    def _is_another_serves(self, run: FlowRun) -> bool:
        owner = run.infrastructure_pid or ""
        with suppress(ValueError, psutil.Error):
            return owner != self._name and owner == _name_of(int(owner.rpartition(":")[2]))
        return False

    def _advance(self, run: FlowRun, now: datetime) -> None:
        day = valuation_date(run)
        if WATCHED not in run.tags:
            self.runs.tag(run, WATCHED, name=f"close {day}")
        sighting = look(run.parameters["close"], run.parameters.get("settings") or {}, day)
        poll = timedelta(seconds=run.parameters["poll_seconds"])
        limit = deadline(run)
        if sighting.missing:
            self._seen.pop(run.id, None)
            awaited = ", ".join(sighting.missing)
            if now >= limit:
                self.runs.put(run, Failed(message=f"Still missing at the deadline: {awaited}."))
            else:
                self.runs.wait(
                    run, min(now + poll, limit), f"Waiting until {limit:%Y-%m-%d %H:%M} UTC for: {awaited}"
                )
            return

        before = self._seen.get(run.id)
        if before and before.hashes == sighting.hashes:
            if now >= before.settled_at and not self._child:
                self._start(run, sighting)
            return
        changing = [
            path for path, content in sighting.hashes.items() if before and before.hashes.get(path) != content
        ]
        if before and now > max(limit, before.first_at) + max(_SETTLING, 3 * poll):
            self.runs.put(run, Failed(message=f"Still changing after the deadline: {', '.join(changing)}."))
            return
        old = time.time() - sighting.changed_at > poll.total_seconds()
        if not before and (old or not run.parameters["wait_days"]):
            poll = min(poll, timedelta(seconds=_SECOND_LOOK_SECONDS))
        self._seen[run.id] = _Seen(sighting.hashes, before.first_at if before else now, now + poll)
        self.runs.wait(
            run,
            now + poll,
            f"Waiting for a second look to find no change in: {', '.join(changing) or 'its files'}",
        )

    def _start(self, run: FlowRun, sighting: Sighting) -> None:
        day = valuation_date(run)
        if self.runs.client.set_flow_run_state(run.id, Pending()).status != SetStateStatus.ACCEPT:
            return  # another `serve` has it
        parameters = run.parameters | {"valuation_date": str(day), "arrived": sighting.hashes}
        self.runs.client.update_flow_run(run.id, parameters=parameters, infrastructure_pid=self._name)
        print(f"Running the close of {day}", file=sys.stderr, flush=True)
        command = ("-m", "flows.month_end", self.url, str(run.id))
        process = self._stack.enter_context(background.process(*command, stdin=PIPE, start_new_session=True))
        self._child = _Child(run.id, process)
        del self._seen[run.id]


def _name_of(pid: int) -> str:
    """With its start time, since a process id is used again."""
    return f"{socket.gethostname()}:{psutil.Process(pid).create_time():.0f}:{pid}"
