"""The commands that start from a close."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from esgmodels.config.sample import write_sample
from esgmodels.errors import InputError, ValidationFailed
from flows.cli.checking import check
from flows.cli.command import (
    CHANGES,
    CLOSE,
    EXECUTION,
    RUN,
    STRICT,
    WAREHOUSE,
    Changes,
    Execution,
    Option,
    command,
    flag,
)
from flows.cli.interrupts import held_back
from flows.server import prefect_server
from tasks import background

_DEMO = Option(
    "folder", "default: bestimate-demo", nargs="?", type=Path, default="bestimate-demo", metavar="DIR"
)


@contextmanager
def started() -> Iterator[None]:
    """Import the flows while their server starts, Great Expectations loads and the kernel compiles."""
    with prefect_server() as wait_until_ready, background.checking(), background.compiling():
        print("Starting", file=sys.stderr)
        gc.disable()  # importing makes many objects and no garbage
        try:
            with held_back():
                import_module("flows.close")
        finally:
            gc.freeze()
            gc.enable()
        wait_until_ready()
        yield


@command("write the sample close and run it", _DEMO, *CHANGES, *EXECUTION, STRICT)
def demo(folder: Path, changes: Changes, execution: Execution, strict: bool) -> None:
    run.handler(str(write_sample(folder)), changes, execution, strict)


@command(
    "write the sample close, as a template", Option("folder", "where to write it", type=Path, metavar="DIR")
)
def init(folder: Path) -> None:
    path = write_sample(folder)
    print(f"Wrote an illustrative close. Replace its files with yours, then: bestimate check {path}")


@command("value a close and store the results", CLOSE, *CHANGES, *EXECUTION, STRICT)
def run(close: str, changes: Changes, execution: Execution, strict: bool) -> None:
    if not Path(close).expanduser().exists():
        raise InputError(f"{close}: no such file.")
    with started():
        from flows.cli.summary import print_summary
        from flows.close import close_flow

        try:
            run_id = close_flow(close, changes, *execution, strict)
        except ValidationFailed as failure:
            print_summary(execution.warehouse, failure.run_id)
            raise
        print_summary(execution.warehouse, run_id)


@command("reproduce a run from the warehouse alone", RUN, *EXECUTION)
def rerun(run: str | None, execution: Execution) -> int:
    from flows.cli.summary import print_reproduction, print_summary
    from warehouse.queries import find_run
    from warehouse.store import Warehouse

    warehouse = Warehouse(execution.warehouse)
    original = find_run(warehouse, run)
    with started():
        from flows.close import rerun_flow

        run_id = rerun_flow(original, *execution)
    print_summary(execution.warehouse, run_id)
    return 0 if print_reproduction(warehouse, original, run_id) else 1


@command(
    "write scenario tables for another ALM",
    *(CLOSE, *CHANGES, WAREHOUSE, STRICT),
    Option("--out", "a .parquet or .csv file", type=Path, required=True, metavar="FILE"),
    flag("--central-only", "leave out the shocked curves"),
)
def scenarios(
    close: str, changes: Changes, warehouse: str, strict: bool, out: Path, central_only: bool
) -> int:
    if out.suffix.lower() not in (".parquet", ".csv"):
        raise InputError("--out must end in .parquet or .csv.")
    with started():
        from flows.scenarios import scenarios_flow

        passed, lines = scenarios_flow(close, str(out), changes, central_only, warehouse)
    print("\n".join(lines))
    return 3 if strict and not passed else 0


COMMANDS = (demo, init, check, run, rerun, scenarios)
