"""What a month's close still lacks, and the hashes of the files that it has."""

import hashlib
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from esgmodels.config.close_file import dated, load_close
from esgmodels.config.inputs import needed_files, needed_inputs
from esgmodels.errors import InputError


class Sighting(NamedTuple):
    missing: list[str]
    hashes: dict[str, str]  # by path; empty while anything is missing
    changed_at: float = 0.0  # the latest time at which any of them was written


def look(template: str, settings: dict[str, Any], day: date) -> Sighting:
    """A close.toml that cannot be read is awaited like a file: someone may be editing it."""
    path = Path(dated(template, day))
    changes = settings | {"valuation_date": day}
    try:
        if not path.exists():
            return Sighting([str(path)], {})
        close = load_close(path, changes | {"market.symmetric_adjustment_pct": 0})
        needed = {
            close.path(key).resolve() for name in needed_inputs(close) for key in needed_files(close, name)
        }
    except (InputError, OSError) as error:
        return Sighting([f"a valid close.toml ({_plain(error)})"], {})
    paths = [*sorted(needed), Path(close.files["close"].path)]
    try:
        missing = [str(each) for each in paths if not each.is_file()]
        try:
            load_close(path, changes)
        except InputError as error:  # EIOPA publishes this figure after month-end too
            missing.append(f"this month's market.symmetric_adjustment_pct ({_plain(error)})")
        if missing:
            return Sighting(missing, {})
        hashes = {str(each): _sha256(each) for each in paths}
        return Sighting([], hashes, max(max(each.stat().st_mtime, each.stat().st_ctime) for each in paths))
    except OSError as error:  # such as a share that has dropped, or a file that its uploader holds
        return Sighting([f"{error.filename} ({error.strerror})"], {})


def _plain(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".")


def _sha256(path: Path) -> str:
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()
