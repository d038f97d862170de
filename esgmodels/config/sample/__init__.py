"""The built-in sample close. It is illustrative: neither its market nor its insurer is real."""

import hashlib
from pathlib import Path

from esgmodels.errors import InputError

FOLDER = Path(__file__).parent
# The start of the SHA-256 of each file that an earlier sample had, and this one has not.
_EARLIER = {
    "60a1b9101d4f0b33",
    "25d65a1a34cc811a",
    "2c439aad4d585b8d",
    "2f393a21107a38d0",
    "ce25f0907d8cecf5",
    "9285c3bad9f0435f",
}


def write_sample(folder: Path) -> Path:
    """Copy the sample, without overwriting anything that a user has changed. Returns its close.toml."""
    files = {
        folder / file.name: file.read_bytes() for file in FOLDER.iterdir() if file.suffix in (".csv", ".toml")
    }
    try:
        if changed := sorted(
            path.name
            for path, content in files.items()
            if path.exists() and _is_users(path.read_bytes(), content)
        ):
            raise InputError(
                f"{folder} already holds your own {', '.join(changed)}. Choose another folder, "
                "or use `bestimate run`."
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            path.write_bytes(content)
    except OSError as error:
        raise InputError(f"The sample cannot be written in {folder}: {error.strerror}.") from None
    return folder / "close.toml"


def _is_users(found: bytes, ours: bytes) -> bool:
    return found != ours and hashlib.sha256(found).hexdigest()[:16] not in _EARLIER
