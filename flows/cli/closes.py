"""The commands that start from a close."""

import gc
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from esgmodels.config.assignments import parse_assignments
from esgmodels.errors import InputError, ValidationFailed
from expectations import background
from flows.server import prefect_server
from tasks import warm_up

_SAME = 1e-12


def changes(arguments: Namespace) -> dict[str, Any]:
    return parse_assignments(arguments.set) | ({} if arguments.label is None else {"label": arguments.label})


def execution(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("warehouse", "workers", "chunk_size", "scheduler")}


@contextmanager
def flow_module(name: str) -> Iterator[Any]:
    """Import a flow while its server starts, Great Expectations loads and the kernel compiles."""
    with prefect_server() as wait_until_ready, background.started(), warm_up.compiling():
        print("Starting", file=sys.stderr)
        gc.disable()  # importing makes many objects and no garbage
        try:
            module = import_module(name)
        finally:
            gc.freeze()
            gc.enable()
        wait_until_ready()
        yield module


def init(arguments: Namespace) -> None:
    from esgmodels.config.sample import write_sample

    path = write_sample(arguments.folder)
    print(f"Wrote an illustrative close. Replace its files with yours, then: bestimate check {path}")


def demo(arguments: Namespace) -> None:
    from esgmodels.config.sample import write_sample

    arguments.close = str(write_sample(arguments.folder))
    run(arguments)


@background.started()
def check(arguments: Namespace) -> None:
    from esgmodels.close.build.snapshot import set_up
    from esgmodels.config.close_file import load_close
    from esgmodels.config.inputs import read_inputs
    from expectations.runner import check_inputs
    from tasks.history import previous_close

    inputs = read_inputs(load_close(arguments.close, changes(arguments)))
    checked = check_inputs(inputs, previous_close(arguments.warehouse, inputs.close))
    for message in checked.messages("warning"):
        print(f"warning: {message}", file=sys.stderr)
    checked.raise_for_errors()
    set_up(inputs)  # finds what no single table shows, such as a missing VA
    for key, table in inputs.tables.items():
        own = [check for check in checked.checks if check.input == key]
        print(
            f"{key:<26}{len(table.frame):>7,} rows {sum(c.passed for c in own):>3} of {len(own):<2} checks  "
            f"{table.file}"
        )
    print(
        f"The inputs of {inputs.close.settings.valuation_date} pass, "
        f"with {len(checked.messages('warning')) or 'no'} warning(s)."
    )


def run(arguments: Namespace) -> None:
    if not Path(arguments.close).expanduser().exists():
        raise InputError(f"{arguments.close}: no such file.")
    settings = changes(arguments)
    with flow_module("flows.close") as module:
        from flows.cli.summary import print_summary

        try:
            run_id = module.close_flow(
                arguments.close, settings, strict=arguments.strict, **execution(arguments)
            )
        except ValidationFailed as failure:
            print_summary(arguments.warehouse, failure.run_id)
            raise
        print_summary(arguments.warehouse, run_id)


def rerun(arguments: Namespace) -> int:
    from flows.cli.summary import print_summary
    from warehouse.queries import find_run, largest_difference
    from warehouse.store import Warehouse

    warehouse = Warehouse(arguments.warehouse)
    original = find_run(warehouse, arguments.run)
    with flow_module("flows.close") as module:
        run_id = module.rerun_flow(original, **execution(arguments))
    print_summary(arguments.warehouse, run_id)
    gap, software = largest_difference(warehouse, original, run_id)
    if gap <= _SAME:
        print(f"It reproduces run {original}: the largest difference is {gap:.0e} of assets.")
        return 0
    print(
        f"It DIFFERS from run {original} by {gap:.1e} of assets. Software that changed: "
        f"{', '.join(software) or 'none'}."
    )
    return 1


def scenarios(arguments: Namespace) -> int:
    if arguments.out.suffix.lower() not in (".parquet", ".csv"):
        raise InputError("--out must end in .parquet or .csv.")
    settings = changes(arguments)
    with flow_module("flows.scenarios") as module:
        passed, lines = module.scenarios_flow(
            arguments.close, str(arguments.out), settings, arguments.central_only, arguments.warehouse
        )
    print("\n".join(lines))
    return 3 if arguments.strict and not passed else 0


def serve(arguments: Namespace) -> None:
    import json
    import time
    from contextlib import suppress

    from esgmodels.config.close_file import load_close
    from flows import deployment

    if arguments.port > 65535 or not arguments.wait_days >= 0:
        raise InputError("--port must be at most 65535, and --wait-days 0 or more.")
    deployment.schedule(arguments.cron, arguments.timezone)
    backfill = deployment.month_ends(arguments.backfill) if arguments.backfill else []
    if backfill and not arguments.close:
        raise InputError("--backfill needs a CLOSE.")
    if arguments.close and "{date" not in arguments.close:
        load_close(arguments.close, changes(arguments))  # a wrong key is refused now, not at month-end

    with suppress(KeyboardInterrupt), prefect_server(arguments.port) as wait_until_ready:
        url = wait_until_ready()

        def announce() -> None:
            if arguments.close:
                print(
                    f"Deployment month-end/{arguments.name} runs at '{arguments.cron}', "
                    f"{arguments.timezone} time."
                )
            print(
                f"Prefect UI: {url.rstrip('/').removesuffix('/api')}/v2/ (Ctrl-C stops serving)", flush=True
            )

        if not arguments.close:
            announce()
            while True:
                time.sleep(3600)
        parameters = execution(arguments) | {
            name: getattr(arguments, name)
            for name in ("timezone", "wait_days", "poll_seconds", "notify", "strict")
        }
        parameters |= {
            name: str(Path(getattr(arguments, name)).expanduser().absolute())
            for name in ("close", "warehouse")
        }
        parameters["settings"] = json.loads(json.dumps(changes(arguments), default=str))
        deployment.serve(arguments.name, parameters, arguments.cron, backfill, announce)
