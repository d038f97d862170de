"""Quick valuations of the sample close, and edits to a copy of it."""

from dataclasses import dataclass
from functools import cache

import pandas as pd

from esgmodels import load_close
from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.close.results.result import CloseResult
from esgmodels.close.stages import Host, value_inputs
from esgmodels.config.inputs import Inputs, read_inputs
from expectations.checks import Checked
from expectations.runner import check_inputs
from tests import reference
from tests.released.pins import CLOSE
from warehouse.loader import load_run, now

QUICK = {"scenarios.count": 64, "scenarios.horizon_years": 30}
QUICK_FLAGS = [f"--set={key}={value}" for key, value in QUICK.items()]
_HOST = Host()  # so that the same quotes are fitted once


@dataclass(frozen=True, eq=False)
class Valued(CloseResult):
    """With the inputs, which storing it needs."""

    inputs: Inputs = None


def valued(changes=None, folder=CLOSE):
    inputs = read_inputs(load_close(folder, QUICK | (changes or {})))
    return Valued(**vars(value_inputs(inputs, _HOST)), inputs=inputs)


def snapshot(changes=None, folder=CLOSE):
    return build_snapshot(read_inputs(load_close(folder, QUICK | (changes or {}))))


def codes(noted):
    """Of the notes of a snapshot or a result."""
    return {note.code for note in (noted.notes() if callable(noted.notes) else noted.notes)}


@cache
def market(source):
    """The quotes of "sample", as it was released, or of a reference close."""
    return (
        build_snapshot(read_inputs(load_close(CLOSE))).market
        if source == "sample"
        else reference.market(source)
    )


def store(warehouse, valuation, checked=False, **origin):
    """Load a valuation without a flow."""
    checks = check_inputs(valuation.inputs) if checked else Checked([], {})
    return load_run(warehouse, valuation.inputs, valuation, checks.tables(), now(), **origin)


def edit(path, change):
    """Rewrite a CSV table through a function of its frame, whose cells are text."""
    frame = pd.read_csv(path, dtype=str, keep_default_na=False)
    changed = change(frame)
    (frame if changed is None else changed).to_csv(path, index=False)


def put(path, row, column, value):
    """`row` is as the user counts: the header is row 1."""

    def change(frame):
        frame[column] = frame.get(column, "")
        frame.loc[row - 2, column] = str(value)

    edit(path, change)


def scale(path, column, factor):
    edit(path, lambda frame: frame.assign(**{column: pd.to_numeric(frame[column]) * factor}))
