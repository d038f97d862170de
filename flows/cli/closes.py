"""The commands that start from a close."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from esgmodels.config.sample import write_sample
from esgmodels.errors import InputError, ValidationFailed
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
            import_module("flows.close")
        finally:
            gc.freeze()
            gc.enable()
        wait_until_ready()
        yield


@command("write the sample close and run it", _DEMO, *CHANGES, *EXECUTION, STRICT)
def demo(folder: Path, changes: Changes, execution: Execution, strict: bool) -> None:
    run.handler(str(write_sample(folder)), changes, execution, strict)


@command("write the sample close, as a template", Option("folder", type=Path, metavar="DIR"))
def init(folder: Path) -> None:
    path = write_sample(folder)
    print(f"Wrote an illustrative close. Replace its files with yours, then: bestimate check {path}")


@command("read and check the inputs, and compute nothing", CLOSE, *CHANGES, WAREHOUSE)
def check(close: str, changes: Changes, warehouse: str) -> None:
    with background.checking():
        from esgmodels.close.build.from_inputs import build_snapshot
        from esgmodels.config.close_file import load_close
        from esgmodels.config.inputs import read_inputs
        from expectations.runner import check_inputs
        from tasks.history import previous_close

        inputs = read_inputs(load_close(close, changes))
        checked = check_inputs(inputs, previous_close(warehouse, inputs.close), validate=background.validate)
    warnings = checked.messages("warning")
    try:
        checked.raise_for_errors()
        notes = build_snapshot(inputs).notes()  # finds what no single table shows, such as a missing VA
        for note in notes:
            if note.level == "warning":
                warnings.append(note.message)
            else:
                print(f"note: {note.message}", file=sys.stderr)
    finally:
        for message in warnings:
            print(f"warning: {message}", file=sys.stderr)
    for key, table in inputs.tables.items():
        passed = [check.passed for check in checked.checks if check.input == key]
        print(
            f"{key:<26}{len(table.frame):>7,} rows {sum(passed):>3} of {len(passed):<2} checks  {table.file}"
        )
    print(
        f"The inputs of {inputs.close.settings.valuation_date} pass, with {len(warnings) or 'no'} warning(s)."
    )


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
