"""Timing, and larger books made from the reference one."""

import time

import numpy as np
import pandas as pd

from esgmodels import load_close
from esgmodels.alm.projection import Projector
from esgmodels.close.build.from_inputs import build_snapshot
from esgmodels.close.build.models import calibrate
from esgmodels.close.simulate.simulation import plan_simulation
from esgmodels.config.inputs import read_inputs
from esgmodels.memo import Memo
from tests import reference
from tests.released.pins import CLOSE
from tests.samples import market

HAS_REFERENCE = reference.DATA.is_dir()
# The first sample has the shape of the reference closes: 81 model points without any optional term.
FOLDER = reference.DATA / "closes" / "2025-01-31" if HAS_REFERENCE else CLOSE
DAY = str(load_close(FOLDER).settings.valuation_date)


def close(changes=None):
    return load_close(FOLDER, changes)


def markets():
    """By name. The last has every kind of quote."""
    if HAS_REFERENCE:
        return {day: reference.market(day) for day in reference.CLOSES}
    return {"sample": market("sample")}


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best(*works, rounds=5):
    """The least time of each, taken in turns so that a busy spell slows all alike."""
    return np.min([[seconds(work) for work in works] for _ in range(rounds)], axis=0)


def larger_book(folder, points, bonds=None):
    """Settings for the reference insurer split into more model points and bond lines, all different."""
    rng, changes = np.random.default_rng(0), {}
    table = pd.read_csv(close().path("portfolio.model_points"))
    split = table.iloc[np.arange(points) % len(table)].assign(id=range(points))
    for column in ("policies", "euro_reserve", "unit_linked_reserve"):
        split[column] = split[column] * table[column].sum() / split[column].sum()
    if points > len(table):
        split["age"] += rng.integers(-5, 6, points)
    changes["portfolio.model_points"] = str(folder / f"points-{points}.csv")
    split.to_csv(changes["portfolio.model_points"], index=False)
    if bonds:
        table = pd.read_csv(close().path("portfolio.assets"))
        held = table.dropna(subset="nominal")
        split = held.iloc[np.arange(bonds) % len(held)].assign(id=range(bonds))
        split[["nominal", "book_value", "market_value"]] *= len(held) / bonds
        split["maturity_years"] -= rng.uniform(0, 0.9, bonds)
        changes["portfolio.assets"] = str(folder / f"assets-{bonds}.csv")
        pd.concat([split, table[table["nominal"].isna()]]).to_csv(changes["portfolio.assets"], index=False)
    return changes


def everything_on(folder, points):
    """Settings for that book with every rule, every term on every model point, and a tenth as annuities."""
    rng, changes = np.random.default_rng(0), larger_book(folder, points)
    table = pd.read_csv(changes["portfolio.model_points"])
    n, annuities = len(table), table.index % 10 == 9
    table = table.assign(
        product=rng.choice(["a", "b", "c"], n),
        guarantee_years=rng.uniform(1, 30, n),
        guarantee_basis=rng.choice(["net", "gross"], n),
        term_years=rng.integers(10, 70, n),
        exit_charge_pct=1,
        premium=0.03 * table["euro_reserve"],
        premium_euro_pct=70,
        premium_loading_pct=2,
        commission_pct=0.1,
        mortality_pct=90,
        unit_linked_equity_pct=rng.uniform(30, 70, n),
        unit_linked_property_pct=10,
    )
    table[~annuities].to_csv(changes["portfolio.model_points"], index=False)
    paid = table.loc[annuities, ["id", "policies", "sex", "profit_share_pct"]]
    paid = paid.assign(age=70, annuity=table["euro_reserve"] / 16, technical_rate_pct=1)
    paid.to_csv(folder / "annuities.csv", index=False)
    lapses = close().path("portfolio.lapses")
    rule = {
        "ten_year_pct": 40,
        "one_year_pct": 10,
        "last_credited_pct": 50,
        "floor_pct": 0,
        "largest_change_pct": 1,
    }
    management = {
        "target_rate": rule,
        "leavers_share_pct": 70,
        "expiring_reserve": "replaces",
        "realise_gains_pct": 25,
    }
    management |= {"impairment": True, "social_levy_pct": 17.2, "crediting": "reserve_and_margin"}
    expenses = {
        "index_rates": False,
        "per_policy": 10,
        "fixed": 20_000,
        "benefit_pct": 0.2,
        "investment_pct": 0.05,
    }
    return changes | {
        "portfolio.annuities": str(folder / "annuities.csv"),
        "portfolio.lapses": {"file": str(lapses), "constants": {"withdrawal_rate_pct": 1.5}},
        "projection.timing": "mid_year",
        "behaviour.expected_rate": rule,
        **{f"management.{key}": value for key, value in management.items()},
        **{f"expenses.{key}": value for key, value in expenses.items()},
    }


def planned(changes):
    snapshot = build_snapshot(read_inputs(close(changes)))
    return snapshot, plan_simulation(snapshot, calibrate(snapshot, Memo()))


def projector(work, paths):
    return Projector(work.prepared, next(work.scenario_sets(work.chunk(range(paths)), ["central"]))[1])
