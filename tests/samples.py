"""Quick valuations of the sample close, and edits to a copy of it."""

from functools import cache

import pandas as pd

from esgmodels import load_close, value_close
from esgmodels.close.build.snapshot import set_up
from esgmodels.config.inputs import read_inputs
from esgmodels.config.sample import FOLDER
from expectations.runner import check_inputs
from tests import reference
from tests.released.pins import CLOSE
from warehouse.loader import load_run, now

QUICK = {"scenarios.count": 64, "scenarios.horizon_years": 30}
QUICK_FLAGS = [f"--set={key}={value}" for key, value in QUICK.items()]


def valued(changes=None, folder=FOLDER):
    return value_close(load_close(folder, QUICK | (changes or {})))


@cache
def market(source):
    """The quotes of "sample", as it was released, or of a reference close."""
    return set_up(read_inputs(load_close(CLOSE))).market if source == "sample" else reference.market(source)


def store(warehouse, valuation, checked=False, **origin):
    """Load a valuation without a flow."""
    checks = check_inputs(valuation.setup.inputs) if checked else None
    tables = {
        "data_checks": pd.DataFrame(checks.checks if checks else []),
        "key_inputs": pd.DataFrame(checks.key_inputs.items() if checks else [], columns=["name", "value"]),
    }
    return load_run(warehouse, valuation, tables, now(), **origin)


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
