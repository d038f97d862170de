"""The host of one flow run: its stages are Prefect tasks, and its chunks run on a Dask cluster."""

import errno
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Self, TypeVar

from distributed import Client, KilledWorker
from prefect import get_run_logger, task
from prefect.artifacts import create_progress_artifact, update_progress_artifact
from prefect.cache_policies import NO_CACHE

from esgmodels import memory
from esgmodels.close.simulate.chunks import ChunkResult
from esgmodels.close.simulate.paths import default_chunk_size
from esgmodels.close.simulate.simulation import Chunk, Simulation
from esgmodels.close.stages import Host, Job, Shared, Stage
from esgmodels.errors import InputError
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.shocks import Shock
from tasks import background
from tasks.cluster import Unreachable, cluster_client, run_chunks, run_jobs
from tasks.monitoring import best_effort
from tasks.progress import Progress
from warehouse.store import Warehouse

T = TypeVar("T")

_ARTIFACT_SECONDS = 2.0
_LASTING = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EACCES)


def _may_pass(_task: Any, _run: Any, state: Any) -> bool:
    """Lost workers and passing I/O faults are retried. Bad data and a full disk are not."""
    error = state.result(raise_on_failure=False)
    if isinstance(error, OSError):
        return error.errno not in _LASTING
    return isinstance(error, KilledWorker | CancelledError)


class Session(Host):
    def __init__(
        self,
        warehouse: str,
        workers: int | None = None,
        chunk_size: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        if any(number is not None and number < 1 for number in (workers, chunk_size)):
            raise InputError("The number of workers and the chunk size must be 1 or more.")
        super().__init__()
        self.warehouse_folder = warehouse
        self.execution = (workers, chunk_size, scheduler)
        self.publishes = True  # artifacts; a study's many variants do not
        self.unattended = False  # a scheduled run, which can wait for a file that has changed
        self._stack, self._cluster = ExitStack(), ExitStack()
        self._client: Any = None
        self._steps: Any = None
        self._in_task = False

    def __enter__(self) -> Self:
        self.progress = self._stack.enter_context(Progress())
        self._stack.enter_context(self._cluster)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    @cached_property
    def warehouse(self) -> Warehouse:
        """Created on first use, so that bad input leaves nothing behind."""
        return Warehouse(self.warehouse_folder, create=True)

    @property
    def client(self) -> Client:
        if self._client is None or self._client.status != "running":
            self._cluster.close()
            workers, _, scheduler = self.execution
            try:
                self._client = self._cluster.enter_context(cluster_client(workers, scheduler))
            except Unreachable as error:
                if self._client is None:
                    raise
                raise ConnectionError(f"The Dask cluster was lost during the run. {error}") from None
        return self._client

    def run(self, stage: Stage, work: Callable[[], T]) -> T:
        """A stage within another, such as a point of a search, is no task of its own."""
        if self._in_task:
            return work()

        @task(
            name=stage.name,
            task_run_name=stage.title,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=2,
            retry_delay_seconds=[1, 5],
            retry_condition_fn=_may_pass,
        )
        def announced() -> T:
            self.progress.show(self.heading, stage.doing)
            get_run_logger().info(f"{self.heading}: {stage.doing}".removeprefix(": "))
            return work()

        self._in_task = True
        try:
            return announced()
        finally:
            self._in_task = False
            memory.release()

    @property
    def workers(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def chunk_size(self, count: int) -> int:
        return self.execution[1] or default_chunk_size(count, self.workers)

    def run_chunks(
        self, simulation: Simulation, chunks: Sequence[Chunk], shocks: Sequence[Shock]
    ) -> Iterator[ChunkResult]:
        key, title = "selected-model-points", "Projecting selected model points"
        if not shocks:
            key, title = "further-draws", "Testing further scenarios"
        elif not simulation.keeps_detail:
            key, title = "without-va", "Projecting life shocks without the VA"
        elif any(shock.name == CENTRAL for shock in shocks):
            key, title = "all-shocks", "Projecting every shock"
        results = run_chunks(self.client, simulation, chunks, shocks)
        return self._shown(results, len(chunks), title, key if self.publishes else None)

    def map(
        self, title: str, work: Callable[[Shared, Job], T], shared: Shared, jobs: Sequence[Job]
    ) -> Iterator[T]:
        return self._shown(run_jobs(self.client, work, shared, jobs), len(jobs), title, "study-progress")

    def announce(self, done: int, total: int) -> None:
        if self._steps is None:
            self._steps = best_effort(create_progress_artifact, 0, "study-steps", f"{total} steps")
        if self._steps:
            best_effort(update_progress_artifact, self._steps, 100 * done / total)

    def _shown(self, results: Iterator[T], count: int, title: str, key: str | None) -> Iterator[T]:
        """Showing progress on the terminal and, under a `key`, in the Prefect UI."""
        artifact: Any = key and best_effort(create_progress_artifact, 0, key, f"{title}: {count} chunks")
        self.progress.show(self.heading, title, 0, count)
        if compiler := background.running_compiler():
            self.progress.show(self.heading, "Compiling the projection, this once")
            compiler.wait()
        shown = time.monotonic()
        for done, result in enumerate(results, 1):
            self.progress.show(self.heading, title, done, count)
            if artifact and (done == count or time.monotonic() - shown > _ARTIFACT_SECONDS):
                best_effort(update_progress_artifact, artifact, 100 * done / count)
                shown = time.monotonic()
            yield result
