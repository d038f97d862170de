"""Find or start a Prefect server, on loopback only.

A server takes seconds to start, so it starts in its own process while this one does its heavy imports.
"""

import contextlib
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from importlib import metadata
from pathlib import Path
from typing import Any

from esgmodels.cache import cache_folder
from esgmodels.errors import InputError
from tasks import background

DEFAULT_PORT = 4200
_START_SECONDS = 180


def api_url(port: int) -> str:
    return f"http://127.0.0.1:{port}/api"


def answers(port: int) -> bool:
    """Whether a Prefect server is up on a local port."""
    try:
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"{api_url(port)}/health", timeout=2) as reply:
            return json.load(reply) is True
    except (OSError, ValueError):
        return False


def configured_url() -> str | None:
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    places = [
        Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml")),
        *map(Path, (".env", "prefect.toml", "pyproject.toml")),
    ]
    if "prefect" not in sys.modules and not any(place.is_file() for place in places):
        return None  # spares the import
    from prefect.settings import get_current_settings

    return get_current_settings().api.url


@contextlib.contextmanager
def prefect_server(port: int | None = None) -> Iterator[Callable[[], str]]:
    """Yields a function that waits for the server, points Prefect at it, and returns its address.

    The server is the configured one, or else the one running on this machine. Failing both, with `port` it
    is a lasting one with its UI, and without it a temporary one. Called again, the function starts
    again a server of ours that has died.
    """
    with contextlib.ExitStack() as stack:
        url = configured_url()
        ready = None
        if url is None and answers(port or DEFAULT_PORT):
            url = api_url(port or DEFAULT_PORT)
        elif url is None or (
            port and url.rstrip("/").replace("localhost", "127.0.0.1") == api_url(port) and not answers(port)
        ):
            url, ready = stack.enter_context(_lasting(port) if port else _temporary())

        pointed = False

        def wait_until_ready() -> str:
            nonlocal pointed
            if ready is not None:
                ready()
            if not pointed:
                stack.enter_context(pointed_at(url, logs=ready is None or bool(port)))
                pointed = True
            _require_health(url)
            return url

        yield wait_until_ready


def _require_health(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"The Prefect server at {url} does not answer ({error}). Start it, or unset PREFECT_API_URL."
            )


@contextlib.contextmanager
def pointed_at(url: str, logs: bool = True) -> Iterator[None]:
    """Prefect retries each call to a lost server for a minute, unless the user has chosen how long."""
    from prefect import settings
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    patience: dict[Any, Any] = {
        settings.PREFECT_CLIENT_MAX_RETRIES: 1,
        settings.PREFECT_API_REQUEST_TIMEOUT: 20,
    }
    changes: dict[Any, Any] = {settings.PREFECT_API_URL: url}
    if not logs:
        changes[settings.PREFECT_LOGGING_TO_API_ENABLED] = False
    with settings.temporary_settings(changes, set_defaults=patience):
        try:
            yield
        finally:  # what is still queued would be sent to a server that is gone
            for worker in (EventsWorker, APILogWorker):
                with contextlib.suppress(Exception):
                    worker.drain_all(timeout=5)


@contextlib.contextmanager
def _lasting(port: int) -> Iterator[tuple[str, Callable[[], None]]]:
    with socket.socket() as probe:
        if probe.connect_ex(("127.0.0.1", port)) == 0:
            raise InputError(f"Port {port} is taken by another program. Choose one with --port.")
    with _process(port, {"PREFECT_API_URL": api_url(port)}, grace_seconds=10) as ready:
        yield api_url(port), ready


@contextlib.contextmanager
def _temporary() -> Iterator[tuple[str, Callable[[], None]]]:
    """It has its own database, copied from an empty one so that the migrations run only once."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    template = cache_folder() / f"prefect-{metadata.version('prefect')}.db"
    with tempfile.TemporaryDirectory(prefix="bestimate-", ignore_cleanup_errors=True) as home:
        database = Path(home) / "prefect.db"
        known = _is_whole(template)
        if known:
            shutil.copyfile(template, database)
        settings = {
            "PREFECT_HOME": home,
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{database.as_posix()}",
            "PREFECT_SERVER_DATABASE_MIGRATE_ON_START": str(not known),
            "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
            "PREFECT_SERVER_UI_ENABLED": "false",
            "PREFECT__SERVER_EPHEMERAL": "1",
            "PREFECT__SERVER_FINAL": "1",
        }
        with _process(port, settings, grace_seconds=0) as started:

            def ready() -> None:
                started()
                if not known:
                    _keep_copy(database, template)

            yield api_url(port), ready


def _is_whole(database: Path) -> bool:
    try:
        with contextlib.closing(
            sqlite3.connect(f"{database.absolute().as_uri()}?immutable=1", uri=True)
        ) as connection:
            connection.execute("SELECT * FROM flow_run")
            return connection.execute("PRAGMA quick_check").fetchone() == ("ok",)
    except sqlite3.Error:
        return False


def _keep_copy(database: Path, template: Path) -> None:
    copy = template.with_suffix(f".{os.getpid()}")
    with contextlib.suppress(OSError, sqlite3.Error):
        with (
            contextlib.closing(sqlite3.connect(database)) as source,
            contextlib.closing(sqlite3.connect(copy)) as target,
        ):
            source.backup(target)
        copy.replace(template)


@contextlib.contextmanager
def _process(port: int, settings: dict[str, str], grace_seconds: float) -> Iterator[Callable[[], None]]:
    script = str(Path(__file__).with_name("server_process.py"))
    # In its own session it outlives a Ctrl-C long enough to record the interrupted run.
    options: dict[str, Any] = {
        "env": os.environ | settings,
        "stdin": subprocess.PIPE,
        "start_new_session": True,
    }
    with tempfile.TemporaryFile() as log, contextlib.ExitStack() as stack:

        def start() -> background.Process:
            stack.close()
            options.update(grace_seconds=grace_seconds, stdout=log, stderr=log)
            return stack.enter_context(background.process(script, str(port), **options))

        process = start()

        def ready() -> None:
            nonlocal process
            if process.poll() is not None:
                process = start()
            deadline = time.monotonic() + _START_SECONDS
            while not answers(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    log.seek(0)
                    raise ConnectionError(
                        f"The Prefect server did not start:\n{log.read()[-3000:].decode(errors='replace')}"
                    )
                time.sleep(0.05)

        yield ready
