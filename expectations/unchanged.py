"""The input files, read once more before a run is stored."""

from contextlib import suppress
from pathlib import Path

from esgmodels.config.inputs import Inputs
from esgmodels.errors import StillArriving
from expectations.checks import Check


def check_unchanged(inputs: Inputs, refuse_any: bool) -> list[Check]:
    """A file that has grown was valued in part, and is refused. One that was replaced was valued whole."""
    checks = []
    for key, file in inputs.files.items() if inputs.close.folder else ():
        now = file.content
        with suppress(OSError):  # a file that has been moved away is in the warehouse
            now = Path(file.path).read_bytes()
        if now == file.content:
            continue
        if refuse_any or (key != "close" and now.startswith(file.content)):
            raise StillArriving(
                f"{file.name} changed during the run, so it may have been read in part. Nothing was stored."
            )
        text = f"{file.name} changed during the run. The run used, and keeps, what it held before."
        checks.append(Check(key, file.name, "unchanged", "reader", "", "warning", False, 1, text))
    return checks
