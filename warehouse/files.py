"""Writing that leaves a file whole or absent."""

import contextlib
import os
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from esgmodels.errors import InputError

_PAUSES = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)  # seconds


def write_durably(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def rename(old: Path, new: Path) -> None:
    """On Windows, an antivirus or an indexer holds a new file for a moment."""
    for pause in _PAUSES:
        try:
            return os.replace(old, new)
        except PermissionError:
            time.sleep(pause)
    os.replace(old, new)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `path` once it is whole."""
    temporary = path.with_name(f".{secrets.token_hex(4)}{path.suffix}")
    try:
        try:  # before any library does, since each has its own error
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.touch()
            temporary.unlink()
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}.") from None
        yield temporary
        rename(temporary, path)
    except (PermissionError, IsADirectoryError) as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. Is it open in another program?"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            temporary.unlink()
