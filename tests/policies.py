"""A made-up policy file, from any table of model points."""

import numpy as np
import pandas as pd

AMOUNTS = ("euro_reserve", "unit_linked_reserve", "premium", "annuity")


def policies(table, count, seed=0):
    """Each has the terms of a model point, and its own age, seniority, size and split. Totals are kept."""
    rng = np.random.default_rng(seed)
    rows = table.iloc[rng.choice(len(table), count, p=table["policies"] / table["policies"].sum())]
    size = rng.lognormal(0, 1.2, count)
    rows = rows.reset_index(drop=True).drop(columns="reserve", errors="ignore")
    rows = rows.assign(
        id=np.strings.add("P", np.arange(count).astype(str)),
        policies=table["policies"].sum() / count,
        sex=rng.choice(["M", "F"], count),
        age=(rows["age"] + rng.uniform(-8, 8, count)).clip(18, 100).round(2),
    )
    if "seniority_years" in rows:
        rows["seniority_years"] = (rows["seniority_years"] + rng.uniform(-3, 3, count)).clip(0).round(2)
    for name in (name for name in AMOUNTS if name in table and table[name].any()):
        amounts = rows[name] * size * rng.lognormal(0, 0.6, count)
        rows[name] = (amounts * table[name].sum() / amounts.sum()).round(2)
    return rows


def policy_file(path, source, count):
    policies(pd.read_csv(source), count).to_csv(path, index=False)
    return str(path)
