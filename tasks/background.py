"""The processes that work while a command does its own imports: each takes seconds to start."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from subprocess import DEVNULL, PIPE
from typing import Any

import esgmodels
from esgmodels.cache import kernel_folder
from expectations import engine

Process = subprocess.Popen[bytes]

server_lost = threading.Event()  # Prefect's workers may then be left with events that they cannot send

_KERNEL = Path(esgmodels.__file__).parent / "alm" / "kernel.py"
_checker: ContextVar[Process | None] = ContextVar("checker", default=None)
_compiler: ContextVar[Process | None] = ContextVar("compiler", default=None)


@contextmanager
def process(*arguments: str, grace_seconds: float = 0, **options: Any) -> Iterator[Process]:
    """Python with these arguments, until the block ends. It imports nothing from the working folder."""
    child = subprocess.Popen([sys.executable, "-P", *arguments], **options)
    try:
        yield child
    finally:
        with suppress(OSError, subprocess.TimeoutExpired), child:
            try:
                if child.stdin:
                    child.stdin.close()
                child.terminate()
                child.wait(grace_seconds)
            finally:
                child.kill()


def when_parent_ends(stop: Callable[[], object]) -> None:
    """In a child whose standard input is a pipe. The parent holds the other end, and writes nothing."""

    def wait() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop()

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def _helper(role: ContextVar[Process | None], module: str, needed: bool) -> Iterator[None]:
    if not needed:
        yield
        return
    with process("-m", module, stdin=PIPE, stdout=PIPE, stderr=DEVNULL) as child:
        token = role.set(child)
        try:
            yield
        finally:
            role.reset(token)


def checking() -> AbstractContextManager[None]:
    """Great Expectations loads in another process, which `validate` then calls."""
    return _helper(_checker, engine.__name__, "great_expectations" not in sys.modules)


def compiling() -> AbstractContextManager[None]:
    """The kernel compiles to disk in another process. If that fails, the run compiles for itself."""
    return _helper(_compiler, __name__, not any(kernel_folder(_KERNEL).rglob("*.nbc")))


def validate(name: str, expectations: engine.Expectations, frame: Any) -> engine.Failures:
    """If the other process fails, the call is made again here, where any error shows."""
    if (child := _checker.get()) and child.stdin and child.stdout:
        with suppress(OSError, EOFError, pickle.PickleError):
            pickle.dump((name, expectations, frame), child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)
    return engine.validate(name, expectations, frame)


@contextmanager
def warming_up() -> Iterator[None]:
    """While the other process checks the inputs, this one loads what the first draws would wait for."""
    if _checker.get() is None or running_compiler():
        yield
        return
    thread = threading.Thread(target=_draw_once, daemon=True)
    thread.start()
    try:
        yield
    finally:
        thread.join()


def _draw_once() -> None:
    from esgmodels.scenarios.sampling import Sampling

    Sampling().normals(["rates"], range(1), 1)


def running_compiler() -> Process | None:
    child = _compiler.get()
    return child if child and child.poll() is None else None


if __name__ == "__main__":
    import gc

    from esgmodels.config.sample import FOLDER

    gc.disable()
    esgmodels.value_close(esgmodels.load_close(FOLDER, {"scenarios.deterministic": True}))
