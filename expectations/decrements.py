"""Suites for the mortality and lapse tables."""

import numpy as np
import pandas as pd

from esgmodels.close.build.decrements import LIFE_COLUMNS, life_rows, life_tables
from expectations.suite import Context, Suite

# Against a Gompertz law of 1% at 60 that doubles every 7.5 years. Women born in 2005 are at a tenth of it.
_PLAUSIBLE_LEVEL = (0.03, 10)
_TELLING_AGES = (40, 90)


def mortality(suite: Suite, context: Context) -> None:
    suite.between("age", 0, 150)
    suite.between("birth_year", 1800, 2200)
    suite.one_of("sex", ["M", "F"], "must be M, H or F")
    columns = [column for column in LIFE_COLUMNS if suite.has(column)]
    rows = {column: life_rows(suite.table, column) for column in columns}
    for column in columns:
        lives = rows[column].groupby(["sex", "birth_year"])
        suite.present(
            column, _among(suite, rows[column].index) | suite.table.frame[columns].isna().all(axis=1)
        )
        if column.endswith("qx"):
            suite.between(column, 0, 1, "Death rates are decimals")
        else:
            suite.between(column, 0)
            text = "is above the survivors at the age before"
            suite.within(f"{column}_falls", column, lives[column].diff(), -np.inf, 0, text)
            text = "there are no survivors at any age"
            suite.overall(f"{column}_start", column, lives[column].max().min(), 1e-9, np.inf, text, "error")
    if suite.has("sex"):
        suite.present("sex", suite["qx"].notna() | suite["lx"].notna())

    ages = suite.table.frame.sort_values("age").groupby(["sex", "birth_year"], dropna=False)["age"]
    text = "does not follow the age before it by one year"
    suite.within("age_gaps", "age", ages.diff().replace(0, 1), 1, 1, text)
    oldest = ages.max().min()
    text = f"the table stops at age {oldest:g}, where all would die. Is it cut short?"
    suite.overall("last_age", "age", oldest, 95, np.inf, text, "doubt")
    _level(suite)


def _among(suite: Suite, rows: pd.Index) -> pd.Series:
    return pd.Series(suite.table.frame.index.isin(rows), suite.table.frame.index)


def _level(suite: Suite) -> None:
    """Survival rates, or rates per cent or per thousand, can lie between 0 and 1 too."""
    levels = {}
    for sex, _, column, (ages, rates) in life_tables(suite.table):
        telling = (
            (ages >= _TELLING_AGES[0])
            & (ages <= _TELLING_AGES[1])
            & (ages < ages[-1])
            & (rates >= 0)
            & (rates <= 1)
        )
        if telling.any():
            level = float(np.median(rates[telling] / (0.01 * 2 ** ((ages[telling] - 60) / 7.5))))
            levels[level] = (
                column,
                f"at age {ages[telling][0]:g} it makes {100 * rates[telling][0]:.3g}% of sex {sex} die",
            )
    if levels:
        level = max(levels) if max(levels) > _PLAUSIBLE_LEVEL[1] else min(levels)
        column, example = levels[level]
        text = f"is {level:.2g} times the usual level: {example}. Is it survival, or another unit?"
        suite.overall("level", column, level, *_PLAUSIBLE_LEVEL, text, "doubt" if level else "warning")


def lapses(suite: Suite, context: Context) -> None:
    suite.between("seniority_years", 0, 100)
    suite.between("age", 0, 130)
    suite.between("lapse_rate_pct", 0, 100, "The column is in percent")
    suite.not_decimals("lapse_rate_pct", 0.3)
    suite.between("withdrawal_rate_pct", 0, 100, "The column is in percent")
    suite.not_decimals("withdrawal_rate_pct", 0.11)
    if suite.has("age"):
        products = suite.table.frame.fillna({"age": 0}).groupby("product")
        holes = (products["age"].nunique() * products["seniority_years"].nunique() - products.size()).max()
        text = "the ages have different seniorities, so the age chooses its rows first"
        suite.overall("grid", "age", holes, -np.inf, 0, text, "warning")
