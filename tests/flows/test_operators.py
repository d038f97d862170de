"""A single run under the mishaps of a company's machines."""

import os
import signal

import psutil
import pytest

from esgmodels.errors import InputError
from tasks import artifacts, cluster, stages
from tests.flows import processes
from tests.flows.processes import finished, started
from tests.samples import QUICK_FLAGS, store, valued
from tests.servers import free_port, private_server, wait_for
from warehouse.store import Warehouse

SHORTER = ["--set=scenarios.count=2048", "--chunk-size=64"]
LONG = ["--set=scenarios.count=8192", "--chunk-size=64"]


def stored(folder):
    return len(list(folder.glob("results/runs/2*")))


def test_underscores_in_a_label_stay_underscores():
    assert artifacts.plain("_q4_ ~~x~~") == r"\_q4\_ \~\~x\~\~"


@pytest.mark.parametrize("grows", [True, False])
def test_a_file_that_changes_during_a_run(bestimate, server, sample, tmp_path, monkeypatch, grows):
    file, real = sample / "model_points.csv", stages.value_inputs
    whole = file.read_text()
    part = "".join(whole.splitlines(keepends=True)[:-3])
    file.write_text(part if grows else whole)

    def meanwhile(*arguments):
        file.write_text(whole if grows else part)
        return real(*arguments)

    monkeypatch.setattr(stages, "value_inputs", meanwhile)
    printed = bestimate(
        "run",
        sample,
        "--set=scenarios.deterministic=true",
        "--warehouse",
        tmp_path / "results",
        status=2 * grows,
    )
    assert "model_points.csv changed during the run" in printed.err + printed.out
    assert stored(tmp_path) == (not grows)


@pytest.mark.slow
def test_a_proxy_and_a_tasks_file_stop_nothing(sample, tmp_path):
    (tmp_path / "tasks.py").write_text("raise SystemExit('not ours')")
    nowhere = f"http://127.0.0.1:{free_port()}"
    proxies = dict.fromkeys(["HTTP_PROXY", "http_proxy", "HTTPS_PROXY", "ALL_PROXY"], nowhere)
    finished("run", sample, *QUICK_FLAGS, cwd=tmp_path, own_server=True, NO_PROXY="", no_proxy="", **proxies)
    assert stored(tmp_path) == 1


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_run_is_stored_though_the_prefect_server_is_lost(sample, tmp_path, how):
    with (
        private_server(tmp_path) as url,
        started("flows", "run", sample, *SHORTER, cwd=tmp_path, PREFECT_API_URL=url) as run,
    ):
        wait_for(lambda: "Projecting" in run.output())
        port = url.split(":")[2].removesuffix("/api")
        next(child for child in psutil.Process().children() if child.cmdline()[-1:] == [port]).send_signal(
            how
        )
        assert run.wait(240) == 0
    assert "no longer answers" in run.output() and "Solvency ratio" in run.output()
    assert "Traceback" not in run.output() and stored(tmp_path) == 1


@pytest.mark.slow
def test_a_lost_scheduler_is_no_fault_of_the_input(server, sample, tmp_path):
    with (
        processes.cluster(tmp_path, 1) as (address, client, _),
        started("flows", "run", sample, *LONG, "--scheduler", address, cwd=tmp_path) as run,
    ):
        wait_for(lambda: any(client.processing().values()))
        psutil.Process(client.run_on_scheduler(os.getpid)).kill()
        assert run.wait(240) == 1
    assert "was lost" in run.output() and "Traceback" not in run.output()


@pytest.mark.slow
def test_a_worker_on_another_python_is_named_and_is_sent_no_code(tmp_path):
    """The worker is made to refuse pickled code, as one on another Python does."""
    (tmp_path / "sitecustomize.py").write_text(
        "import sys, cloudpickle.cloudpickle as c\n"
        "def install(frame, event, argument):\n"
        "    if frame.f_code.co_name == 'heartbeat':\n"
        "        sys.setprofile(None)\n"
        "        c._make_function = lambda *_: sys.exit('foreign bytecode')\n"
        "        sys.version_info = (3, 99, 0, 'final', 0)\n"
        "sys.setprofile(install)\n"
    )
    with processes.cluster(tmp_path, 1, PYTHONPATH=str(tmp_path)) as (address, client, _):
        wait_for(lambda: 99 in client.run(eval, "__import__('sys').version_info[1]").values())
        with pytest.raises(InputError, match=r"python is 3\.99"), cluster.cluster_client(scheduler=address):
            pass


@pytest.mark.slow
def test_read_only_places_are_refused_before_any_computing(server, sample, tmp_path):
    store(Warehouse(tmp_path / "results", create=True), valued())
    (tmp_path / "locked").mkdir(mode=0o555)
    for name in ("a.xlsx", "a.duckdb"):
        assert "cannot be written" in finished("export", "--out", f"locked/{name}", cwd=tmp_path, status=2)
    for path in [*(tmp_path / "results").rglob("*"), tmp_path / "results"]:
        path.chmod(0o555 if path.is_dir() else 0o444)
    assert "1" in finished("sql", "SELECT count(*) FROM latest_runs", cwd=tmp_path)
    printed = finished("run", sample, *QUICK_FLAGS, cwd=tmp_path, status=2)
    assert "The warehouse cannot be written" in printed and "Calibrating" not in printed


@pytest.mark.slow
def test_a_damaged_or_read_only_cache_only_costs_time(sample, tmp_path):
    cache = tmp_path / "cache"

    def run(label):
        options = {"cwd": tmp_path, "own_server": True, "BESTIMATE_CACHE": str(cache)}
        finished("run", sample, "--set=scenarios.deterministic=true", "--label", label, **options)

    run("first")
    files = [file for file in cache.rglob("*") if file.is_file()]
    assert {".nbc", ".nbi", ".db"} <= {file.suffix for file in files}
    for file in files:
        os.truncate(file, file.stat().st_size // 2)
    for folder in cache.glob("kernels/**"):
        folder.chmod(0o555)
    run("damaged and read-only")
    for folder in cache.glob("kernels/**"):
        folder.chmod(0o755)
    run("damaged")
    assert all(
        file.stat().st_mtime > (tmp_path / "1.log").stat().st_mtime for file in files if file.suffix == ".nbi"
    )
    assert stored(tmp_path) == 3
