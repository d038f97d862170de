"""The decorators that compile kernels: no GIL, and a disk cache that cannot go stale.

Numba's own cache watches only the file of the cached function, so it misses a change in a callee.
Here each kernel's cache folder is named after a hash of its file and of all that the file imports.
"""

import hashlib
import re
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba

from esgmodels.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from esgmodels((?:\.\w+)*) import (.*)", re.MULTILINE)
_CONFIG_LOCK = threading.Lock()

# Reordering sums is what lets loops vectorise. NaN and infinity keep their meaning.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: F) -> F:
    """Compile a function that releases the GIL."""
    return _compile(function)


def step(function: F) -> F:
    """Compile a kernel that allocates no array.

    It counts no references, which would otherwise cost more than the arithmetic when named tuples of
    arrays pass between short functions.
    """
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: F, **options: bool) -> F:
    folder = cache_folder() / "kernels" / _digest(Path(function.__code__.co_filename))
    decorate = numba.njit(nogil=True, cache=True, fastmath=_FASTMATH, error_model="numpy", **options)
    with _CONFIG_LOCK:
        users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            return decorate(function)
        finally:
            numba.config.CACHE_DIR = users_folder


@cache
def _digest(source: Path) -> str:
    files, waiting = set(), [source]
    while waiting:
        file = waiting.pop()
        if file not in files:
            files.add(file)
            waiting += _imported_by(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:16]


@cache
def _imported_by(file: Path) -> list[Path]:
    candidates = []
    for module, names in _IMPORT.findall(file.read_text(encoding="utf-8")):
        place = _PACKAGE.joinpath(*module.split(".")[1:])
        candidates += [place.with_suffix(".py"), place / "__init__.py"]
        candidates += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
    return [candidate for candidate in candidates if candidate.is_file()]
