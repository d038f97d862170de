"""The tables of one run whose cells are coloured. Each scale is fixed, so that a poor fit looks poor."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from warehouse.report.run_view import RunView

_FULL_BP = 15
_AT_THE_MONEY = "abs(strike_offset) < 1e-8"
_AXES = "by expiry (down) and tenor (across)"
_SHOWN_YEARS = [1, 2, 3, 5, 10, 15, 20, 30, 40]


class Cell(NamedTuple):
    text: str
    colour: str
    is_marked: bool = False


class HeatMap(NamedTuple):
    title: str
    columns: list[str]
    rows: list[tuple[str, list[Cell]]]


def fit_errors(view: RunView) -> Iterator[HeatMap]:
    quotes = view["calibration_quotes"].query(f"instrument == 'swaption' and {_AT_THE_MONEY}")
    for model, rows in quotes.groupby("model"):
        errors = rows.assign(error=1e4 * (rows["model_vol"] - rows["market_vol"]))
        grid = errors.pivot_table("error", "expiry_years", "tenor_years")
        yield _heat_map(f"{model}: model less market volatility at the money, in bp, {_AXES}", grid, _gap)


def scenario_errors(view: RunView) -> Iterator[HeatMap]:
    """Unlike the fit's, these include the scheme's error and sampling."""
    tests = view["validation"].dropna(subset="observed_vol").query(_AT_THE_MONEY)
    if len(tests):
        tests = tests.assign(error=1e4 * (tests["observed_vol"] - tests["expected_vol"]))
        limit = 1e4 * tests["vol_threshold"].iloc[0]
        yield _heat_map(
            f"Monte Carlo less market volatility at the money, in bp, {_AXES}: "
            f"{(tests['error'].abs() <= limit).sum()} of {len(tests)} are within the threshold of {limit:g} "
            f"bp",
            tests.pivot_table("error", "horizon_years", "maturity_years"),
            lambda error: _gap(error)._replace(is_marked=abs(error) > limit),
        )


def correlations(view: RunView) -> Iterator[HeatMap]:
    table = view["factor_correlations"]
    table = table[table["first_years"].isin(_SHOWN_YEARS) & table["second_years"].isin(_SHOWN_YEARS)]
    for model, rows in table.groupby("model", sort=False):
        for column, when in (("full_correlation", "before"), ("reduced_correlation", "after")):
            yield _heat_map(
                f"{model}: correlations by years left, {when} rank reduction",
                rows.pivot_table(column, "first_years", "second_years"),
                lambda value: Cell(f"{value:z.2f}", _colour(-0.75 * value)),
            )


def _heat_map(title: str, grid: pd.DataFrame, cell: Callable[[float], Cell]) -> HeatMap:
    rows = [
        (f"{years:g}y", [Cell("", "#fff") if np.isnan(value) else cell(value) for value in line])
        for years, line in grid.iterrows()
    ]
    return HeatMap(title, [f"{years:g}y" for years in grid.columns], rows)


def _gap(error: float) -> Cell:
    return Cell(f"{error:z.1f}", _colour(error / _FULL_BP))


def _colour(share: float) -> str:
    return f"rgba({'217,100,43' if share > 0 else '49,120,190'},{min(abs(share), 1) * 0.8:.2f})"
