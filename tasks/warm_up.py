"""Compile the projection kernel in another process while this one starts. Later runs find it on disk."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import esgmodels
from esgmodels.cache import kernel_folder

_processes: list[subprocess.Popen[bytes]] = []


@contextmanager
def compiling() -> Iterator[None]:
    """If the process fails, the run just compiles for itself."""
    if any(kernel_folder(Path(esgmodels.__file__).parent / "alm" / "kernel.py").rglob("*.nbc")):
        yield
        return
    with subprocess.Popen([sys.executable, "-P", "-m", __name__], stderr=subprocess.DEVNULL) as process:
        _processes.append(process)
        try:
            yield
        finally:
            _processes.remove(process)
            process.kill()


def is_compiling() -> bool:
    return any(process.poll() is None for process in _processes)


def wait() -> None:
    for process in _processes:
        process.wait()


if __name__ == "__main__":
    import gc

    from esgmodels.config.sample import FOLDER

    gc.disable()
    esgmodels.value_close(esgmodels.load_close(FOLDER, {"scenarios.deterministic": True}))
