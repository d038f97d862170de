"""The tables and charts of a plan, and of a one-year distribution."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from warehouse.report import formats
from warehouse.report.charts import Chart, bars, shares

_TIERS = {
    "tier1_unrestricted": "Tier 1",
    "tier1_restricted": "Restricted tier 1",
    "tier2": "Tier 2",
    "tier3": "Tier 3",
}
_MODULES = {
    "scr_market": "Market",
    "scr_life": "Life",
    "scr_default": "Default",
    "scr_operational": "Operational",
}
_ACCOUNTS = {
    "premiums": "Premiums",
    "benefits": "Benefits",
    "financial_income": "Financial income",
    "profit": "Profit after tax",
    "dividends": "Dividends",
}
PLAN_LINES = [
    ("solvency_ratio", "Solvency ratio", formats.percent),
    ("mcr_ratio", "MCR coverage", formats.percent),
    *(
        (name, label, formats.amount)
        for name, label in {
            "own_funds": "Own funds",
            "scr": "SCR",
            "assets": "Assets",
            "bel": "BEL",
            "risk_margin": "Risk margin",
            **_ACCOUNTS,
            "expenses": "Expenses",
            "capital_raised": "Capital raised",
            "profit_sharing_reserve": "PPB",
            "book_equity": "Book equity",
        }.items()
    ),
    ("credited_rate", "Rate credited", formats.rate),
    ("ten_year_rate", "Ten-year rate", formats.rate),
    ("volatility_adjustment", "Volatility adjustment", formats.rate),
    ("symmetric_adjustment", "Symmetric adjustment", formats.percent),
    ("rules", "Rule set", str),
]


def plan_charts(results: pd.DataFrame, limit_pct: float | None) -> Iterator[Chart]:
    ends = [0, results["year"].max()]
    for column, title in (("solvency_ratio", "Solvency ratio"), ("mcr_ratio", "MCR coverage")):
        chart = Chart(title, "Year", formats.tick_percent).line(ends, [1, 1], "100%", 7)
        if limit_pct and column == "solvency_ratio":
            chart.line(ends, [limit_pct / 100] * 2, "Your limit", 6)
        for colour, (name, rows) in enumerate(results.groupby("scenario", sort=False)):
            chart.line(rows["year"], rows[column], str(name), colour).points(
                rows["year"], rows[column], "", colour
            )
        yield chart


def scenario_charts(rows: pd.DataFrame) -> Iterator[Chart]:
    t = rows["year"]
    funds = Chart("Eligible own funds by tier, against the SCR", "Year")
    level = 0.0 * t
    for colour, (column, label) in enumerate(_TIERS.items()):
        if rows[column].any():
            funds.band(t, level, level + rows[column], label, colour, 0.45)
            level = level + rows[column]
    yield funds.line(t, rows["scr"], "SCR", 7)

    capital = Chart("The SCR, and its gross modules", "Year").line(t, rows["scr"], "SCR", 7)
    for colour, (column, label) in enumerate(_MODULES.items()):
        capital.line(t, rows[column], label, colour)
    yield capital.line(
        t, rows["adjustment_provisions"] + rows["adjustment_tax"], "Absorbed by benefits and tax", 4
    )

    net = Chart("Net charges", "Year")
    for colour, column in enumerate(name for name in rows if name.startswith("net_") and rows[name].any()):
        net.line(t, rows[column], formats.words(column.removeprefix("net_")), colour)
    yield net

    accounts = Chart("The accounts", "Year")
    for colour, (column, label) in enumerate(_ACCOUNTS.items()):
        accounts.line(t, rows[column], label, colour).points(t, rows[column], "", colour)
    yield accounts


def distribution_charts(figures: dict[str, Any], risks: pd.DataFrame, points: pd.DataFrame) -> Iterator[Any]:
    quantiles = points[points["kind"] == "quantile"].sort_values("probability")
    chart = Chart("Own funds in a year, discounted, by the proxy", "Own funds", formats.tick_percent)
    chart.line(figures["own_funds"] - quantiles["proxy_loss"], 1 - quantiles["probability"], "Chance of less")
    yield chart.points([figures["own_funds"] - figures["loss_995"]], [0.005], "One year in 200", 1)

    states = points[points["kind"] != "quantile"]
    ends = [states["proxy_loss"].min(), states["proxy_loss"].max()]
    chart = Chart("Full valuations against the proxy, out of sample", "The proxy's loss").line(
        ends, ends, "", 7
    )
    for colour, (kind, rows) in enumerate(states.groupby("kind")):
        chart.points(rows["proxy_loss"], rows["full_loss"], f"{formats.words(str(kind))}s", colour, 0.5)
    yield chart

    named = [(formats.words(risk), share) for risk, share in zip(risks["risk"], risks["share"], strict=True)]
    yield shares("Each risk's share of the 99.5% loss", named, formats.percent)
    compared = [
        ("99.5% loss", -figures["loss_995"]),
        ("Standard formula, net", -figures["standard_formula_charge"]),
    ]
    yield bars("Change in own funds on the same risks", compared, formats.signed_amount)
