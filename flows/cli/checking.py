"""The command that reads and checks a close, and says what it made of each file."""

import sys
from typing import TYPE_CHECKING

from esgmodels.errors import InputError, suggest
from flows.cli.command import CHANGES, CLOSE, WAREHOUSE, Changes, Option, command
from tasks import background

if TYPE_CHECKING:
    from esgmodels.close.build.snapshot import Snapshot
    from esgmodels.config.inputs import Inputs
    from expectations.checks import Checked

_SHOW = Option("--show", "print one table as it was understood, in CSV, such as assets", metavar="INPUT")


@command("read and check the inputs, and compute nothing", CLOSE, *CHANGES, WAREHOUSE, _SHOW)
def check(close: str, changes: Changes, warehouse: str, show: str | None) -> None:
    if show is not None:
        _show(close, changes, show)
        return
    with background.checking():
        from esgmodels.close.build.from_inputs import build_snapshot
        from esgmodels.config.close_file import load_close
        from esgmodels.config.inputs import read_inputs
        from expectations.runner import check_inputs
        from tasks.history import previous_close

        inputs = read_inputs(load_close(close, changes))
        checked = check_inputs(inputs, previous_close(warehouse, inputs.close), validate=background.validate)
    warnings = checked.messages("warning")
    snapshot = None
    try:
        checked.raise_for_errors()
        snapshot = build_snapshot(inputs)  # finds what no single table shows, such as a missing VA
    finally:
        _print_receipts(inputs, checked, snapshot)
        for note in snapshot.notes() if snapshot else ():
            if note.level == "warning":
                warnings.append(note.message)
            else:
                print(f"note: {note.message}", file=sys.stderr)
        for message in warnings:
            print(f"warning: {message}", file=sys.stderr)
    print(
        f"The inputs of {inputs.close.settings.valuation_date} pass, with {len(warnings) or 'no'} warning(s)."
    )


def _print_receipts(inputs: "Inputs", checked: "Checked", snapshot: "Snapshot | None") -> None:
    for key, receipts in inputs.receipts(snapshot.import_receipt if snapshot else None).items():
        if table := inputs.tables.get(key):
            passed = [check.passed for check in checked.checks if check.input == key]
            print(
                f"{key:<26}{len(table.frame):>7,} rows {sum(passed):>3} of {len(passed):<2} checks  "
                f"{table.file}"
            )
        else:
            print(f"{key:<26}{receipts[0].file}")
        for receipt in receipts:
            for item, detail in [("file", receipt.file)] * (len(receipts) > 1) + receipt.in_order():
                print(f"{'' if item == 'file' else '  '}  {item:<12} {detail}")
    sys.stdout.flush()


def _show(close: str, changes: Changes, name: str) -> None:
    """Whatever the suites would say of it, since it is most wanted when they fail."""
    from esgmodels.config.close_file import load_close
    from esgmodels.config.inputs import read_inputs

    inputs = read_inputs(load_close(close, changes))
    known = [*inputs.tables, *inputs.unreadable]
    key = next((key for key in known if f".{key}".endswith(f".{name}")), None)
    if key is None:
        raise InputError(
            f"--show: this close reads no table '{name}'. "
            f"{suggest(name, (k.partition('.')[2] for k in known))}"
        )
    if key in inputs.unreadable:
        raise InputError(inputs.unreadable[key])
    table = inputs.tables[key]
    frame = table.understood().assign(row=table.frame["row"])
    if len(table.parts) > 1:
        frame["file"] = [table.parts[k].file for k in table.frame["part"]]
    frame.to_csv(sys.stdout, index=False, float_format="%.15g", lineterminator="\n")
    for line in table.describe(table.faults):
        print(f"warning: {line}", file=sys.stderr)
