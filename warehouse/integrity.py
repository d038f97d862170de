"""Whether a stored folder is still what was written."""

import hashlib
import json
import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.files import write_durably

MANIFEST = "manifest.json"

# The names that Bestimate gives, by shelf. Any other, such as "ID - Copy", is no part of the warehouse.
_RUN = "[0-9]{8}-[0-9a-f]{8}"
NAMES = {
    "runs": _RUN,
    "marks": f"{_RUN}-[0-9a-f]{{8}}",
    "repeats": f"{_RUN}-[0-9a-f]{{8}}",
    "studies": "[a-z]+-[0-9a-f]{8}",
}


def write_manifest(folder: Path, name: str) -> None:
    files = {
        file.relative_to(folder).as_posix(): file for file in sorted(folder.rglob("*")) if file.is_file()
    }
    listed = {place: [file.stat().st_size, _sha256(file)] for place, file in files.items()}
    write_durably(folder / MANIFEST, json.dumps({"folder": name, "files": listed}, indent=1).encode())


def fault(folder: Path, thorough: bool = False) -> str | None:
    """What is wrong with a folder. Unless `thorough`, only what its tables' sizes and ends show."""
    if not re.fullmatch(NAMES[folder.parent.name], folder.name):
        return "Bestimate gives no such name, so it may be a copy"
    try:
        found = _against_manifest if (folder / MANIFEST).exists() else _without_manifest
        return "; ".join(found(folder, thorough)) or None
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        return f"it cannot be read ({' '.join(str(error).split())[:200]})"


def altered_inputs(folder: Path) -> Iterator[str]:
    """The kept copies of a run's inputs, against the hashes that it stored."""
    for kept in pq.read_table(folder / "inputs.parquet", partitioning=None).to_pylist():
        copy = folder / "inputs" / kept["copy"].rpartition("/")[2]
        if not copy.is_file() or _sha256(copy) != kept["sha256"]:
            yield f"the kept copy of {kept['file']} is missing or has been altered"


def _against_manifest(folder: Path, thorough: bool) -> Iterator[str]:
    manifest = json.loads((folder / MANIFEST).read_bytes())
    if manifest["folder"] != folder.name:
        yield f"it is a copy of {manifest['folder']}"
    for name, (size, sha256) in manifest["files"].items():
        file = folder / name
        if "/" in name:  # a kept input, which the figures do not need
            continue
        if not file.is_file():
            yield f"{name} is missing"
        elif file.stat().st_size != size or (thorough and _sha256(file) != sha256):
            yield f"{name} has been altered"


def _without_manifest(folder: Path, thorough: bool) -> Iterator[str]:
    """Format 1 kept no hashes of its tables. They must all be there, be readable and be this run's."""
    expected = {file.name for file in folder.parent.glob("_format_1/*.parquet")}
    found = {file.name for file in folder.glob("*.parquet")}
    yield from (f"{name} is missing" for name in sorted(expected - found))
    if not expected:
        yield f"{MANIFEST} is missing"
    for name in sorted(found):
        try:
            table = pq.ParquetFile(folder / name)
            if thorough:
                table.read()
        except (OSError, pa.ArrowException):
            yield f"{name} is damaged"
            return
    if "runs.parquet" in found:
        (run_id,) = pq.read_table(folder / "runs.parquet", columns=["run_id"], partitioning=None)[
            "run_id"
        ].to_pylist()
        if run_id != folder.name:
            yield f"it is a copy of {run_id}"


def _sha256(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
