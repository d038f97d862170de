"""A real Prefect server on loopback, with its own home, for tests and benchmarks."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from flows.server import answers, api_url


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.1)
    return found


@contextmanager
def private_server(folder):
    """Yields its API's address."""
    port = free_port()
    environment = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    command = [sys.executable, "-m", "flows.server_process", str(port)]
    settings = {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_SERVER_UI_ENABLED": "false"}
    with subprocess.Popen(
        command, env=environment | settings, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as process:
        try:
            wait_for(lambda: answers(port))
            yield api_url(port)
        finally:
            process.kill()
