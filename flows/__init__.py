"""Prefect flows and the command line.

The names in `__all__` are the public interface. Every submodule is private, and may change in any release.
"""

import sys
from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

# `python -m flows` looks in the working folder first, where a tasks.py would hide our package of that name.
if sys.argv[:1] == ["-m"] and "flows" in sys.orig_argv:
    sys.path.insert(0, str(Path(__file__).parents[1]))

import tasks as _tasks  # noqa: F401 (turns telemetry off before Prefect loads)

__all__ = ["run_close", "run_outlook"]


def run_close(
    close: str | Path,
    settings: Mapping[str, Any] | None = None,
    *,
    warehouse: str | Path = "results",
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Do what `bestimate run` does, and return the run's id. `settings` sets dotted keys, like `--set`."""
    from flows.server import prefect_server

    with prefect_server() as wait_until_ready:
        from flows.close import close_flow

        wait_until_ready()
        return close_flow(str(close), dict(settings or {}), str(warehouse), workers, chunk_size, scheduler)


def run_outlook(
    kind: Literal["plan", "distribution"],
    close: str | Path,
    settings: Mapping[str, Any] | None = None,
    *,
    warehouse: str | Path = "results",
    workers: int | None = None,
    chunk_size: int | None = None,
    scheduler: str | None = None,
) -> str:
    """Do what `bestimate study plan` or `bestimate study distribution` does, and return the study's id."""
    from esgmodels.errors import require_known
    from flows.server import prefect_server

    require_known([kind], ("plan", "distribution"), "{}", "kind")
    with prefect_server() as wait_until_ready:
        from flows.study import study_flow

        run = import_module(f"esgmodels.studies.outlook.{kind}").run
        wait_until_ready()
        execution = (str(warehouse), workers, chunk_size, scheduler)
        return study_flow(kind, run, str(close), dict(settings or {}), *execution)
