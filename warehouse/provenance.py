"""What identifies the software behind a run."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

_PACKAGES = ("esgmodels", "expectations", "flows", "tasks", "warehouse")
NUMERICAL = ("numpy", "scipy", "numba", "llvmlite")
_LIBRARIES = (*NUMERICAL, "pandas", "pyarrow", "pydantic", "duckdb", "dask", "distributed", "prefect")
_READERS = ("great_expectations", "python-calamine", "openpyxl")


@cache
def source_digest() -> str:
    """It tells two builds apart even when their version number is the same."""
    root, digest = Path(__file__).parents[1], hashlib.sha256()
    files = (
        file
        for package in _PACKAGES
        for file in (root / package).rglob("*")
        if file.suffix in (".py", ".toml")
    )
    for file in sorted(files, key=Path.as_posix):
        digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def library_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in (*_LIBRARIES, *_READERS)
    }
