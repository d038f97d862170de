"""Real processes on loopback: commands, a cluster, a webhook, and `serve` as an operator runs it."""

import ctypes
import json
import os
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import httpx
import psutil
from distributed import Client

from flows.server import api_url
from tests.servers import free_port, wait_for


@contextmanager
def started(*arguments, cwd, own_server=False, **environment):
    """A process in its own group, as in a terminal."""
    inherited = {
        name: value for name, value in os.environ.items() if not (own_server and name == "PREFECT_API_URL")
    }
    log = cwd / f"{len(list(cwd.glob('*.log')))}.log"
    with log.open("w") as out:
        process = psutil.Popen(
            [sys.executable, "-m", *map(str, arguments)],
            cwd=cwd,
            env=inherited | environment,
            stdout=out,
            stderr=out,
            start_new_session=True,
            preexec_fn=_as_a_user,
        )
    process.output = log.read_text
    try:
        yield process
    finally:
        print(log.read_text())
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


def interrupt(process, how=signal.SIGINT):
    """Nothing that it started may outlive it."""
    children = process.children(recursive=True)
    os.killpg(process.pid, how) if how == signal.SIGINT else process.send_signal(how)
    status = process.wait(60)
    wait_for(
        lambda: (
            not [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]
        ),
        20,
    )
    return status


@contextmanager
def webhook():
    received = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}/", received
        listener.shutdown()


@contextmanager
def cluster(tmp_path, workers, **environment):
    """Its workers run in a folder of their own, and are told of no other."""
    address, elsewhere = f"tcp://127.0.0.1:{free_port()}", tmp_path / "elsewhere"
    elsewhere.mkdir()
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        stack.enter_context(
            started(
                "distributed.cli.dask_scheduler", *quiet, "--port", address.rpartition(":")[2], cwd=elsewhere
            )
        )
        command = ["distributed.cli.dask_worker", address, *quiet, "--nthreads", 1, "--no-nanny"]
        processes = [
            stack.enter_context(started(*command, cwd=elsewhere, **environment)) for _ in range(workers)
        ]
        client = stack.enter_context(Client(address, timeout=60, set_as_default=False))
        client.wait_for_workers(workers, timeout=120)
        yield address, client, processes


def _as_a_user():
    """Ctrl-C works, and even root is held to file permissions."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if os.geteuid() == 0:
        drop_capability, override_permissions = 24, 1
        ctypes.CDLL(None).prctl(drop_capability, override_permissions, 0, 0, 0)


def finished(*arguments, cwd, status=0, **options):
    """What a command printed."""
    with started("flows", *arguments, cwd=cwd, **options) as process:
        assert process.wait(300) == status
        assert "Traceback" not in process.output()
        return process.output()


class Service:
    """`serve` with its own server, which can be stopped in any way and started again."""

    def __init__(self, stack, folder, *arguments):
        self.stack, self.folder, self.arguments = stack, folder, arguments
        self.port = free_port()
        self.home = {"PREFECT_HOME": str(folder / "home")}
        self.api = stack.enter_context(httpx.Client(base_url=api_url(self.port), trust_env=False, timeout=60))

    def start(self, *more):
        command = ("flows", "serve", *self.arguments, "--port", self.port, *more)
        self.process = self.stack.enter_context(
            started(*command, cwd=self.folder, own_server=True, **self.home)
        )
        wait_for(lambda: "/v2/" in self.process.output() or self.process.poll() is not None, 180)
        assert self.process.poll() is None

    def stop(self, how=signal.SIGTERM, everyone=False):
        """systemd signals everyone at once. Nothing may outlive it."""
        children = self.process.children(recursive=True)
        for each in [self.process, *(children if everyone else [])]:
            with suppress(psutil.NoSuchProcess):
                each.send_signal(how)
        assert self.process.wait(40) == (-9 if how == signal.SIGKILL else 0)
        wait_for(lambda: not any(map(_alive, children)), 20)
        assert "Traceback" not in self.process.output()

    def child(self, word):
        with suppress(psutil.Error):
            return next((each for each in self.process.children() if word in " ".join(each.cmdline())), None)

    def first_started(self, moment):
        """While it is stopped: as if it had first been started then."""
        with closing(sqlite3.connect(self.folder / "home" / "prefect.db")) as database, database:
            database.execute("UPDATE deployment SET created = ?", [f"{moment:%Y-%m-%d} 00:00:00.000000"])

    def notifies(self, url):
        block = f"B(name='x', url='{url}', json_data={{'text': '{{{{body}}}}'}}).save('team')"
        script = f"from prefect.blocks.notifications import CustomWebhookNotificationBlock as B; {block}"
        environment = os.environ | self.home | {"PREFECT_API_URL": api_url(self.port)}
        subprocess.run([sys.executable, "-c", script], env=environment, check=True)
        self.arguments += ("--notify", "custom-webhook/team")

    def runs(self):
        """Those asked for so far, the oldest first; none while the server is away."""
        with suppress(httpx.HTTPError):
            asked = {"flow_runs": {"expected_start_time": {"before_": datetime.now(UTC).isoformat()}}}
            found = self.api.post("/flow_runs/filter", json=asked).raise_for_status().json()
            return sorted(found, key=lambda run: run["created"])
        return []

    def waits_for(self, text):
        return any(
            run["state_name"] == "AwaitingFiles" and text in run["state"]["message"] for run in self.runs()
        )


def _alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def past_month_ends(count):
    """The last ones before this month, the earliest first."""
    days = [date.today().replace(day=1) - timedelta(1)]
    while len(days) < count:
        days.insert(0, days[0].replace(day=1) - timedelta(1))
    return days
