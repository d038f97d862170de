"""What the stages of one flow run share: the warehouse, the cluster, work already done, and progress."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Self

from prefect import get_run_logger
from prefect.artifacts import create_progress_artifact, update_progress_artifact

from esgmodels.close.simulate.chunks import ChunkResult
from esgmodels.close.simulate.paths import default_chunk_size
from esgmodels.close.simulate.simulation import Chunk, Job
from esgmodels.errors import InputError
from esgmodels.memo import Memo
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.solvency.shocks import Shock
from tasks import warm_up
from tasks.cluster import cluster_client, run_chunks
from tasks.progress import Progress
from warehouse.store import Warehouse

_ARTIFACT_SECONDS = 2.0


class Session:
    """A plain class, so that Prefect does not walk through it when it is passed to a task."""

    def __init__(
        self,
        warehouse: str,
        workers: int | None = None,
        chunk_size: int | None = None,
        scheduler: str | None = None,
    ) -> None:
        if any(number is not None and number < 1 for number in (workers, chunk_size)):
            raise InputError("The number of workers and the chunk size must be 1 or more.")
        self.warehouse_folder, self.execution = warehouse, (workers, chunk_size, scheduler)
        self.memo = Memo()
        self.publishes = True  # artifacts; a study's many variants do not
        self._stack, self._cluster = ExitStack(), ExitStack()
        self._client: Any = None
        self._warehouse: Warehouse | None = None

    def __enter__(self) -> Self:
        self.progress = self._stack.enter_context(Progress())
        self._stack.enter_context(self._cluster)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    @property
    def warehouse(self) -> Warehouse:
        """Created on first use, so that bad input leaves nothing behind."""
        if self._warehouse is None:
            self._warehouse = Warehouse(self.warehouse_folder, create=True)
        return self._warehouse

    @property
    def client(self) -> Any:
        if self._client is None or self._client.status != "running":
            self._cluster.close()
            workers, _, scheduler = self.execution
            self._client = self._cluster.enter_context(cluster_client(workers, scheduler))
        return self._client

    def announce(self, stage: str) -> None:
        """On the terminal, and in the run's log."""
        self.progress.show(stage)
        get_run_logger().info(f"{self.progress.heading}: {stage}".removeprefix(": "))

    def chunk_size(self, count: int) -> int:
        return self.execution[1] or default_chunk_size(count, max(sum(self.client.nthreads().values()), 1))

    def run_quietly(
        self, job: Job, chunks: Sequence[Chunk], shocks: Sequence[Shock]
    ) -> Iterator[ChunkResult]:
        if warm_up.is_compiling():
            self.progress.show("Compiling the projection, this once")
            warm_up.wait()
        return run_chunks(self.client, job, chunks, shocks)

    def run(self, job: Job, chunks: Sequence[Chunk], shocks: Sequence[Shock]) -> Iterator[ChunkResult]:
        """Run the chunks, showing progress on the terminal and in the Prefect UI."""
        first = any(shock.name == CENTRAL for shock in shocks)
        title = "Projecting every shock" if first else "Projecting selected model points"
        artifact: Any = (
            create_progress_artifact(
                0, "all-shocks" if first else "selected-model-points", f"{title}: {len(chunks)} chunks"
            )
            if self.publishes
            else None
        )
        self.progress.show(title, 0, len(chunks))
        shown = time.monotonic()
        for done, result in enumerate(self.run_quietly(job, chunks, shocks), 1):
            self.progress.show(title, done, len(chunks))
            if artifact and (done == len(chunks) or time.monotonic() - shown > _ARTIFACT_SECONDS):
                update_progress_artifact(artifact, 100 * done / len(chunks))
                shown = time.monotonic()
            yield result
