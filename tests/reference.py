"""The reference data: real files that are not part of the project."""

import os
from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.close.build.market import build_market
from esgmodels.config.close_file import load_close
from esgmodels.config.inputs import read_inputs
from esgmodels.io.files import InputFile
from esgmodels.io.reader import read_curve, read_table
from esgmodels.io.tables.source import Source
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import History

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BESTIMATE_REFERENCE_DATA", ROOT.parent / "shared" / "data")).resolve()
CLOSES = ("2019-10-31", "2022-06-30", "2025-01-31")


def path(name):
    """A reference file. Skips the test if the folder is absent."""
    if not DATA.is_dir():
        pytest.skip("needs the reference data: set BESTIMATE_REFERENCE_DATA to its folder")
    return DATA / name


def file(name):
    return InputFile.read(path(name))


def close(day, changes=None):
    return load_close(path(f"closes/{day}"), changes)


@cache
def publication(day, country="EUR"):
    workbook = file(f"eiopa/EIOPA_RFR_{day.replace('-', '')}_Term_Structures.xlsx")
    return read_curve(workbook, Source(file=workbook.name), country)


def eiopa_curve(day, va=True):
    return Curve(publication(day).table.numbers("spot_rate_with_va" if va else "spot_rate"))


def history(name, day):
    """The series "equity", "property" or "inflation" up to a date."""
    names = {"equity": "euro_stoxx_50", "property": "french_house_prices", "inflation": "hicp_ex_tobacco"}
    series = file(f"history/{names[name]}.csv")
    table = read_table(series, "history", Source(file=series.name), date.fromisoformat(day))
    return History(np.array(table.frame["date"].tolist(), dtype="datetime64[D]"), table.numbers("index"))


@cache
def market(day):
    """Every quote of a reference close. The first two have swaptions only, and 2% breakeven inflation."""
    if day != "2025-01-31":
        return replace(build_snapshot(read_inputs(close(day))).market, breakeven=Curve.flat(0.02))
    inputs = read_inputs(close(day))
    snapshot = build_snapshot(inputs)
    caps = read_inputs(close(day, {"models.hull_white.instruments": "caps"})).tables
    inputs = replace(inputs, tables={**inputs.tables, **caps})
    return build_market(inputs, snapshot.risk_free, snapshot.breakeven, with_va=True)
