"""Whole closes: start-up, two workers, and large books."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from pathlib import Path

import psutil

from esgmodels.close.simulate.paths import default_chunk_size, project
from tasks.cluster import cluster_client, run_chunks
from tests.benchmarks.tools import FOLDER, best, larger_book, planned, projector, seconds
from tests.servers import private_server
from warehouse.store import Warehouse

EMPTY_FLOW = "import great_expectations, prefect\n@prefect.flow\ndef empty(): pass\nempty()"
_labels = count()


@contextmanager
def scratch():
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


def command(folder, changes=None, name="run"):
    settings = [f"--set={key}={value}" for key, value in (changes or {}).items()]
    return [
        sys.executable,
        "-m",
        "flows",
        *name.split(),
        FOLDER,
        "--warehouse",
        folder / "results",
        f"--label={next(_labels)}",
        *settings,
    ]


def run(arguments, **environment):
    subprocess.run(arguments, env=os.environ | environment, check=True, capture_output=True)


def overhead():
    """the close as a whole process"""
    with scratch() as folder:
        cold = {"BESTIMATE_CACHE": str(folder / "cache")}
        yield f"first run, temporary server: {seconds(lambda: run(command(folder), **cold)):.1f} s"
        yield f"later runs, temporary server: {best(lambda: run(command(folder), **cold), rounds=3)[0]:.1f} s"
        (folder / "empty.py").write_text(EMPTY_FLOW)
        with private_server(folder) as url:
            warm = cold | {"PREFECT_API_URL": url}
            ours, empty = best(
                lambda: run(command(folder), **warm),
                lambda: run([sys.executable, folder / "empty.py"], **warm),
            )
    yield f"running server: {ours:.1f} s; empty flow {empty:.1f} s; {ours / empty:.2f}x"


def two_workers():
    """every shock on 2,025 model points and 4,096 scenarios"""
    with scratch() as folder:
        snapshot, work = planned(larger_book(folder, 2025))
    kernels = [projector(work, 512) for _ in range(2)]

    def bare(copies):
        with ThreadPoolExecutor(copies) as pool:
            list(pool.map(lambda kernel: [kernel.project() for _ in range(20)], kernels[:copies]))

    def close(workers):
        with cluster_client(workers) as client:
            project(
                work, snapshot.shocks, default_chunk_size(work.count, workers), partial(run_chunks, client)
            )

    one_copy, two_copies, one, two = best(*(partial(f, n) for f in (bare, close) for n in (1, 2)), rounds=3)
    share = (one / two) / (2 * one_copy / two_copies)
    yield (
        f"one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f}x; "
        f"two bare kernels {2 * one_copy / two_copies:.2f}x"
    )
    yield f"{share:.0%} of the kernels' gain"
    with cluster_client(2) as client:
        each = best(lambda: client.gather(client.map(abs, range(500), pure=False)), rounds=3)[0] / 500
    yield f"the scheduler takes {1e3 * each:.1f} ms a task"


def scaling():
    """whole closes on two workers; the time from checks to load is what is compared"""
    with scratch() as folder, private_server(folder) as url:
        base = None
        for points, bonds, scenarios in [
            (1000, 500, 4096),
            (1000, 500, 40960),
            (10000, 500, 4096),
            (1000, 5000, 4096),
            (10000, 5000, 4096),
        ]:
            changes = larger_book(folder, points, bonds) | {"scenarios.count": scenarios}
            whole, memory = watched(command(folder, changes), url)
            spent = (
                Warehouse(folder / "results").query("SELECT seconds FROM runs ORDER BY started_at").iat[-1, 0]
            )
            base = base or spent
            yield (
                f"{points:,} model points, {bonds:,} bonds, {scenarios:,} scenarios: {whole:.0f} s in all, "
                f"{spent:.1f} s compared ({spent / base:.1f}x), {memory:.2f} GB"
            )


def watched(arguments, url):
    """Seconds, and the peak memory in GB of a process with its children."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(
        arguments,
        env=os.environ | {"PREFECT_API_URL": url},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
        time.sleep(0.2)
    if process.returncode:
        raise RuntimeError(process.stderr.read().decode())
    return time.perf_counter() - start, peak / 1e9
