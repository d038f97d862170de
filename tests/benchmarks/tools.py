"""Timing, and larger books made from the reference one."""

import time

import numpy as np
import pandas as pd

from esgmodels.alm.projection import Projector
from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.close.build.models import calibrate
from esgmodels.close.simulate.simulation import plan_simulation
from esgmodels.config.inputs import read_inputs
from esgmodels.memo import Memo
from tests import reference

DAY = "2025-01-31"


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best(*works, rounds=5):
    """The least time of each, taken in turns so that a busy spell slows all alike."""
    return np.min([[seconds(work) for work in works] for _ in range(rounds)], axis=0)


def verdict(met):
    return "met" if met else "MISSED"


def larger_book(folder, points, bonds=None):
    """Settings for the reference insurer split into more model points and bond lines, all different."""
    rng, changes = np.random.default_rng(0), {}
    table = pd.read_csv(reference.path("portfolio/model_points.csv"))
    split = table.iloc[np.arange(points) % len(table)].assign(id=range(points))
    for column in ("policies", "euro_reserve", "unit_linked_reserve"):
        split[column] = split[column] * table[column].sum() / split[column].sum()
    if points > len(table):
        split["age"] += rng.integers(-5, 6, points)
    changes["portfolio.model_points"] = str(folder / f"points-{points}.csv")
    split.to_csv(changes["portfolio.model_points"], index=False)
    if bonds:
        table = pd.read_csv(reference.path(f"closes/{DAY}/assets.csv"))
        held = table.dropna(subset="nominal")
        split = held.iloc[np.arange(bonds) % len(held)].assign(id=range(bonds))
        split[["nominal", "book_value", "market_value"]] *= len(held) / bonds
        split["maturity_years"] -= rng.uniform(0, 0.9, bonds)
        changes["portfolio.assets"] = str(folder / f"assets-{bonds}.csv")
        pd.concat([split, table[table["nominal"].isna()]]).to_csv(changes["portfolio.assets"], index=False)
    return changes


def planned(changes):
    snapshot = build_snapshot(read_inputs(reference.close(DAY, changes)))
    return snapshot, plan_simulation(snapshot, calibrate(snapshot, Memo()))


def projector(work, paths):
    return Projector(work.prepared, next(work.scenario_sets(work.chunk(range(paths)), ["central"]))[1])
