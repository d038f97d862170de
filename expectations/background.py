"""Great Expectations takes seconds to import, so a command lets another process do it meanwhile."""

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from expectations import engine

_processes: list[Any] = []


@contextlib.contextmanager
def started() -> Iterator[None]:
    if "great_expectations" in sys.modules:
        yield
        return
    command = [sys.executable, "-P", "-m", engine.__name__]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    _processes.append(process)
    try:
        yield
    finally:
        _processes.remove(process)
        with contextlib.suppress(OSError), process:
            process.kill()


def validate(name: str, expectations: engine.Expectations, frame: Any) -> engine.Failures:
    """In that process if there is one. If it fails, the call is made again here, where any error shows."""
    for process in _processes:
        with contextlib.suppress(OSError, EOFError, pickle.PickleError):
            pickle.dump((name, expectations, frame), process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
    return engine.validate(name, expectations, frame)
