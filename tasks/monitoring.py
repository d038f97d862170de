"""Prefect only watches a run. If its server is lost on the way, the run goes on and is stored."""

import logging
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import flow, runtime
from prefect.client.orchestration import get_client
from prefect.context import SyncClientContext
from prefect.exceptions import ObjectNotFound

from tasks.background import server_lost

P = ParamSpec("P")
T = TypeVar("T")

SERVER_ERRORS = (httpx.HTTPError, ObjectNotFound)

log = logging.getLogger("bestimate")


@dataclass
class _Watch:
    outcome: Future[Any] = field(default_factory=Future)
    lost: bool = False

    def lose(self) -> None:
        if not self.lost:
            log.warning(
                "The Prefect server no longer answers. The run goes on, and the UI will miss the rest of it."
            )
        self.lost = True
        server_lost.set()

    def refuse_once_lost(self, request: httpx.Request) -> None:
        """Prefect would wait for minutes to record the end of the run."""
        if self.lost:
            raise httpx.HTTPError("The Prefect server was lost.")


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


def monitored(name: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a function a flow whose outcome stands even if Prefect cannot record it."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def call(*arguments: P.args, **named: P.kwargs) -> T:
            watch = _Watch()

            @flow(name=name, persist_result=False)
            @wraps(function)
            def recorded(*arguments: P.args, **named: P.kwargs) -> T:
                try:
                    watch.outcome.set_result(function(*arguments, **named))
                except Exception as error:
                    watch.outcome.set_exception(error)
                return watch.outcome.result()

            with watching(watch):
                try:
                    with SyncClientContext({"event_hooks": {"request": [watch.refuse_once_lost]}}):
                        return recorded(*arguments, **named)
                except SERVER_ERRORS:
                    watch.lose()
                    if not watch.outcome.done():
                        raise ConnectionError(
                            "The Prefect server was lost before the run began. Run it again."
                        ) from None
                    return watch.outcome.result()

        return call

    return decorate


@contextmanager
def watching(watch: _Watch | None = None) -> Iterator[None]:
    token = _watch.set(watch or _Watch())
    try:
        yield
    finally:
        _watch.reset(token)


def best_effort(call: Callable[P, T], *arguments: P.args, **named: P.kwargs) -> T | None:
    """A call to the server. After one has failed, the run makes no more."""
    watch = _watch.get() or _Watch()
    try:
        return None if watch.lost else call(*arguments, **named)
    except SERVER_ERRORS:
        watch.lose()
        return None


def name_flow_run(name: str) -> None:
    """The valuation date is known only once the flow has started."""
    with get_client(sync_client=True) as client:
        best_effort(client.set_flow_run_name, runtime.flow_run.id, name)
