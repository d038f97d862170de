"""The flow runs of one deployment. The Prefect server holds all that must outlive a restart."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import LogCreate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Scheduled, State

from flows.schedule.months import last_month_end

WAITING = "AwaitingFiles"
# Tags: a run that `serve` has looked after, one that it made itself, and one whose failure it has told of.
WATCHED, TAKEN_UP, TOLD = "month-end", "taken-up", "told"
UNDER_WAY = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
_PAGE = 200


def valuation_date(run: FlowRun) -> date:
    given = run.parameters.get("valuation_date")
    return (
        date.fromisoformat(str(given)[:10])
        if given
        else last_month_end(_asked_at(run), run.parameters["timezone"])
    )


def deadline(run: FlowRun) -> datetime:
    return _asked_at(run) + timedelta(days=run.parameters["wait_days"])


def _asked_at(run: FlowRun) -> datetime:
    """Its first scheduled time, which waiting does not move."""
    assert run.expected_start_time is not None
    return datetime.fromtimestamp(run.expected_start_time.timestamp(), UTC)


@dataclass(frozen=True)
class Runs:
    client: SyncPrefectClient
    deployment_id: UUID

    def of(self, *states: StateType) -> list[FlowRun]:
        """In date order, and the oldest first within a date."""
        return sorted(self._read(states), key=lambda run: (valuation_date(run), run.created))

    def _read(self, states: tuple[StateType, ...]) -> Iterator[FlowRun]:
        ours = DeploymentFilter.model_validate({"id": {"any_": [self.deployment_id]}})
        wanted = FlowRunFilter.model_validate({"state": {"type": {"any_": states}}})
        offset = 0
        while True:
            page = self.client.read_flow_runs(
                deployment_filter=ours, flow_run_filter=wanted, limit=_PAGE, offset=offset
            )
            yield from page
            if len(page) < _PAGE:
                return
            offset += _PAGE

    def due(self) -> list[FlowRun]:
        """Asking also shows the deployment as ready in the UI."""
        found: Any = self.client.get_scheduled_flow_runs_for_deployments(
            [self.deployment_id], datetime.now(UTC)
        )
        return sorted(found, key=lambda run: (valuation_date(run), run.created))

    def ask(self, day: date, moment: datetime, **parameters: Any) -> None:
        """A run for a month, unless one is already waiting or under way."""
        now = datetime.now(UTC)
        active = (run for run in self.of(StateType.SCHEDULED, *UNDER_WAY) if _asked_at(run) <= now)
        if day not in map(valuation_date, active):
            self.client.create_flow_run_from_deployment(
                self.deployment_id,
                parameters={"valuation_date": str(day), **parameters},
                name=f"close {day}",
                state=Scheduled(scheduled_time=moment),
                tags=[WATCHED, TAKEN_UP],
            )

    def tag(self, run: FlowRun, tag: str, **changes: Any) -> None:
        self.client.update_flow_run(run.id, tags={*run.tags, tag}, **changes)

    def put(self, run: FlowRun, state: State) -> None:
        """A message that is new goes into the run's log too."""
        self.client.set_flow_run_state(run.id, state, force=True)
        if state.message and run.state and run.state.message != state.message:
            entry = {
                "name": "bestimate",
                "level": 30,
                "message": state.message,
                "timestamp": datetime.now(UTC),
            }
            self.client.create_logs([LogCreate.model_validate(entry | {"flow_run_id": run.id})])

    def wait(self, run: FlowRun, until: datetime, message: str) -> None:
        self.put(run, Scheduled(scheduled_time=until, name=WAITING, message=message))
