"""Chunks on a Dask cluster: a local one, or an existing one whose workers share no disk with the flow."""

import logging
import os
import pickle
import secrets
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_limits

from esgmodels.close.simulate.chunks import ChunkResult, run_pickled, run_shocks
from esgmodels.close.simulate.simulation import Chunk, Simulation
from esgmodels.errors import InputError
from esgmodels.solvency.shocks import Shock
from warehouse.provenance import NUMERICAL

_CONNECT_SECONDS = 15
_WORKER_WAIT_SECONDS = 60
_QUESTIONS = {
    "python": "'%d.%d' % __import__('sys').version_info[:2]",
    "bestimate": "__import__('importlib').import_module('warehouse.provenance').source_digest()",
    **{name: f"__import__('{name}').__version__" for name in (*NUMERICAL, "distributed")},
}
_LOCAL = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.limit": "1h",  # compiling a kernel holds the event loop, and is no fault
    "distributed.scheduler.worker-ttl": None,
    "distributed.comm.timeouts.connect": "300s",
    "distributed.comm.timeouts.tcp": "300s",
}


class Unreachable(InputError):
    """The cluster at the address given cannot be used."""


@contextmanager
def cluster_client(workers: int | None = None, scheduler: str | None = None) -> Iterator[Client]:
    """Local workers are threads: the kernels release the GIL, and are compiled once for all of them."""
    with ExitStack() as stack:
        if scheduler is not None:
            client = stack.enter_context(_connect(scheduler))
            _refuse_other_versions(client)
        else:
            logging.getLogger("distributed.batched").setLevel(logging.WARNING)  # it reports a normal shutdown
            stack.enter_context(dask.config.set(_LOCAL))
            stack.enter_context(threadpool_limits(1))
            cluster = LocalCluster(
                n_workers=workers or _cores(),
                threads_per_worker=1,
                processes=False,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address=None,
                memory_limit=None,
                silence_logs=logging.CRITICAL,
            )
            client = stack.enter_context(Client(stack.enter_context(cluster), set_as_default=False))
        yield client


def run_chunks(
    client: Client, simulation: Simulation, chunks: Sequence[Chunk], shocks: Sequence[Shock]
) -> Iterator[ChunkResult]:
    return run_jobs(client, run_shocks, (simulation, shocks), chunks)


def run_jobs(
    client: Client, work: Callable[[Any, Any], Any], common: Any, jobs: Sequence[Any]
) -> Iterator[Any]:
    """In order. The scheduler keeps the recipe of each task, so what a lost worker held is made again."""
    name = secrets.token_hex(8)
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
        shared = client.submit(pickle.loads, pickle.dumps((work, common)), key=f"simulation-{name}")
        keys = [f"chunk-{name}{k:06d}" for k in range(len(jobs))]
        futures = client.map(run_pickled, [pickle.dumps(job) for job in jobs], key=keys, shared=shared)[::-1]
    try:
        while futures:
            yield _result(client, futures[-1])
            futures.pop()  # frees the worker's copy
    finally:
        if futures and client.status == "running":
            client.cancel(futures)


def _result(client: Client, future: Any) -> Any:
    while True:
        try:
            return future.result(timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            if not client.nthreads():
                raise ConnectionError("The Dask cluster has no worker left.") from None


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _connect(address: str) -> Client:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise Unreachable(f"No Dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
    except TimeoutError:
        client.close()
        raise Unreachable(f"The Dask cluster at {address} has no worker.") from None
    return client


def _refuse_other_versions(client: Client) -> None:
    """Only text and built-in functions are sent, which a worker on another Python can read."""
    ours = {name: eval(question) for name, question in _QUESTIONS.items()}
    differences = []
    for name, question in _QUESTIONS.items():
        for worker, answer in client.run(eval, question, on_error="return").items():
            if answer != ours[name]:
                theirs = answer if isinstance(answer, str) else "not installed"
                differences.append(f"  {worker}: {name} is {theirs}, and {ours[name]} here")
    if differences:
        raise InputError(
            "The cluster's versions differ, which could change the results:\n" + "\n".join(differences)
        )
