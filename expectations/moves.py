"""A few figures that sum up the inputs, and the suite that compares them with the previous close's."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from esgmodels.config.inputs import Inputs
from esgmodels.io.tables.table import Part, Table
from expectations.suite import Context, Suite

_CHANGE_MONTHLY = (
    "portfolio.model_points",
    "portfolio.assets",
    "market.curve",
    "market.swaptions",
    "market.caps",
)


@dataclass(frozen=True)
class PreviousClose:
    valuation_date: date
    figures: Mapping[str, float]
    hashes: Mapping[str, str]  # by input


def key_inputs(inputs: Inputs, context: Context) -> dict[str, float]:
    tables, figures = inputs.tables, {}
    if context.curve is not None:
        figures["ten_year_rate"] = float(context.curve.spot(10))
    if (table := tables.get("market.inflation_swaps")) and len(
        swaps := table.frame.sort_values("maturity_years")
    ):
        figures["ten_year_inflation_rate"] = (
            float(np.interp(10, swaps["maturity_years"], swaps["rate_pct"])) / 100
        )
    if table := tables.get("market.swaptions"):
        figures["mean_swaption_volatility"] = (
            table.frame.query("strike_offset_bp == 0")["normal_vol_bp"].mean() / 1e4
        )
    if table := tables.get("portfolio.model_points"):
        figures |= {
            name: table.frame[name].sum() for name in ("policies", "euro_reserve", "unit_linked_reserve")
        }
    if table := tables.get("portfolio.annuities"):
        figures["annuities"] = table.frame["annuity"].sum()
    if table := tables.get("portfolio.assets"):
        figures |= {name: table.frame[name].sum() for name in ("book_value", "market_value")}
    return {name: float(value) for name, value in figures.items() if np.isfinite(value)}


def moves(inputs: Inputs, figures: Mapping[str, float], previous: PreviousClose) -> Suite:
    limits = inputs.close.settings.checks
    since = Part(f"since the close of {previous.valuation_date}", {}, {})
    suite = Suite(Table("moves", pd.DataFrame({"row": [0], "part": [0]}), frozenset(), (since,)))
    for name in (name for name in figures if name in previous.figures):
        now, before, words = figures[name], previous.figures[name], name.replace("_", " ")
        if name.endswith("_rate"):
            move, limit, text = (
                (now - before) * 1e4,
                limits.rate_move_bp,
                f"{words} moved from {before:.2%} to {now:.2%}",
            )
        else:
            move = 100 * (now / before - 1) if before else 100.0 * bool(now)
            limit = limits.volatility_move_pct if name.endswith("volatility") else limits.amount_move_pct
            text = f"{words} moved by {move:+.0f}%"
        suite.overall(name, "", move, -limit, limit, text, "warning")
    same = [
        file.name
        for key, file in inputs.files.items()
        if key.startswith(_CHANGE_MONTHLY) and ".join." not in key and file.sha256 == previous.hashes.get(key)
    ]
    suite.overall(
        "unchanged", "", len(same), 0, 0, f"these files have not changed: {', '.join(same)}", "warning"
    )
    return suite
