"""Where compiled kernels and other things that can be made again are kept."""

import ast
import atexit
import hashlib
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent


@cache
def cache_folder() -> Path:
    """BESTIMATE_CACHE, or the user's cache folder, or a temporary one if that cannot be written."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
    folder = Path(os.environ.get("BESTIMATE_CACHE") or Path(home) / "bestimate")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        folder = Path(tempfile.mkdtemp(prefix="bestimate-cache-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        os.environ["BESTIMATE_CACHE"] = str(folder)  # for the processes that this one starts
    return folder


def kernel_folder(source: Path) -> Path:
    """Named after a hash of a kernel's file and of all that the file imports.

    Numba's own cache watches only the file of the cached function, so it would miss a change in a callee.
    """
    return cache_folder() / "kernels" / _digest(source)


@cache
def _digest(source: Path) -> str:
    files = set()
    waiting = [source]
    while waiting:
        file = waiting.pop()
        if file not in files:
            files.add(file)
            waiting += _imported_by(file)
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:16]


@cache
def _imported_by(file: Path) -> list[Path]:
    names: list[str] = []
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):  # ruff allows no relative import
            names += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    places = [_PACKAGE.parent / name.replace(".", "/") for name in names if name.startswith("esgmodels.")]
    return [f for place in places for f in (place.with_suffix(".py"), place / "__init__.py") if f.is_file()]
