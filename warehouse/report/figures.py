"""The charts and heat maps of one run."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from markupsafe import Markup

from warehouse.report import formats
from warehouse.report.charts import Chart, shares
from warehouse.report.run_view import RunView

_MARTINGALES = {
    "deflator": "Deflator",
    "zero_coupon": "Ten-year bond",
    "price_index": "Price index",
    "real_zero_coupon": "Ten-year real bond",
}
_RATES = ("one_year_rate", "ten_year_rate", "inflation", "credited_rate")


def curves(view: RunView) -> Chart:
    chart, table = (
        Chart("Spot rates", "Maturity, years", formats.tick_percent),
        view["curves"].query("maturity_years <= 60"),
    )
    for colour, name in enumerate(("central", "interest_up", "interest_down", "breakeven")):
        curve = table[table["curve"] == name]
        chart.line(curve["maturity_years"], curve["spot_rate"], formats.words(name), colour)
    return chart


def extrapolations(view: RunView) -> Iterator[Chart]:
    table = view["curves"]
    if (table["curve"] == "other_extrapolation").any():
        is_new = "last_liquid_forward_rate" in set(view["calibration_parameters"]["parameter"])
        used, other = ("Smoothing point", "Smith-Wilson")[:: 1 if is_new else -1]
        named = {
            f"{used}, in use": "without_va",
            other + ", without long swaps" * (not is_new): "other_extrapolation",
        }
        yield from spots_and_forwards(
            "Both extrapolations", {label: table[table["curve"] == name] for label, name in named.items()}
        )


def spots_and_forwards(title: str, curves: Mapping[str, pd.DataFrame]) -> list[Chart]:
    spots, forwards = (
        Chart(f"{title}: {kind} rates without the VA", "Maturity, years", formats.tick_percent)
        for kind in ("spot", "one-year forward")
    )
    for colour, (label, rows) in enumerate(curves.items()):
        rows = rows.query("maturity_years <= 80").sort_values("maturity_years")
        years, growth = rows["maturity_years"], (1 + rows["spot_rate"]) ** rows["maturity_years"]
        spots.line(years, rows["spot_rate"], label, colour)
        forwards.line(years, growth / growth.shift(fill_value=1.0) - 1, label, colour)
    return [spots, forwards]


def fisher(view: RunView) -> Chart:
    rows = view["validation"].query("test == 'fisher'")
    chart, t = (
        Chart("The Fisher relation: mean yearly inflation", "Year", formats.tick_percent),
        rows["horizon_years"],
    )
    chart.line(t, rows["expected"], "Implied by nominal and real one-year rates")
    return chart.points(t, rows["observed"], "Of the price index", 1, 0.7)


def overlaid(title: str, variable: str, quantiles: Mapping[str, pd.DataFrame]) -> Chart:
    """Each model's median, between its 5% and 95% quantiles."""
    chart = Chart(f"{title}: 5%, median and 95%", "Year", formats.tick_percent)
    for colour, (name, table) in enumerate(quantiles.items()):
        rows = table[table["variable"] == variable]
        chart.band(rows["year"], rows["p05"], rows["p95"], "", colour, 0.07)
        for column in ("p05", "p50", "p95"):
            chart.line(rows["year"], rows[column], name * (column == "p50"), colour)
    return chart


def martingale_gaps(view: RunView) -> pd.DataFrame:
    """Each test, with its gap as a share of today's price."""
    tests = view["validation"].query("family == 'martingale'")
    return tests.assign(gap=tests["observed"] / tests["expected"] - 1)


def profile(view: RunView) -> Iterator[Markup]:
    for dimension, rows in view["book_profile"].groupby("dimension", sort=False):
        title = f"{dimension.capitalize()}: {formats.amount(rows['amount'].sum())}"
        yield shares(title, list(zip(rows["band"], rows["amount"], strict=True)), formats.percent)


def cash_flows(view: RunView) -> list[Chart]:
    flows = view["cash_flows"]
    running, stocks = flows.iloc[1:-1], flows.iloc[:-1]
    paid, held = Chart("Mean yearly flows, before the final payout", "Year"), Chart("Mean reserves", "Year")
    paid.line(running["year"], running["euro_benefits"], "Euro benefits")
    paid.line(running["year"], running["unit_linked_benefits"], "Unit-linked benefits", 1)
    paid.line(running["year"], running["euro_expenses"] + running["unit_linked_expenses"], "Expenses", 2)
    paid.line(running["year"], running["shareholder_flow"], "Shareholders", 3)
    if (premiums := running["euro_premiums"] + running["unit_linked_premiums"]).any():
        paid.line(running["year"], premiums, "Premiums", 4)
    for colour, name in enumerate(("euro_reserve", "unit_linked_reserve", "profit_sharing_reserve")):
        held.line(stocks["year"], stocks[name], formats.words(name), colour)
    return [paid, held]


def martingales(view: RunView) -> Iterator[Chart]:
    tests = view["validation"].query(
        "family == 'martingale' and (maturity_years.isna() or maturity_years == 10)"
    )
    for name, rows in tests.groupby("test", sort=False):
        title = f"{_MARTINGALES.get(name) or formats.words(name)}: gap to today's price"
        chart, t = Chart(title, "Year", formats.tick_percent), rows["horizon_years"]
        band = rows["band_95"] / rows["expected"]
        yield chart.band(t, -band, band, "95% band").line(
            t, rows["observed"] / rows["expected"] - 1, "Scenarios"
        )


def fan(quantiles: pd.DataFrame, variable: str, title: str = "") -> Chart:
    rows, is_rate = (
        quantiles[quantiles["variable"] == variable],
        variable in _RATES or variable.endswith("_spread"),
    )
    if not is_rate:
        rows = rows[rows["year"] <= 30]  # later years would flatten the rest
    if variable.endswith("_spread"):
        title = title or f"{formats.words(variable)} at five years, change from today"
    title = title or formats.words(variable) + ("" if is_rate else ", total return from 1")
    chart, t = Chart(title, "Year", formats.tick_percent if is_rate else formats.compact), rows["year"]
    chart.band(t, rows["p05"], rows["p95"], "5% to 95%", opacity=0.15).band(
        t, rows["p25"], rows["p75"], "Quartiles", opacity=0.3
    )
    return chart.line(t, rows["p50"], "Median")


def fans(view: RunView) -> list[Chart]:
    quantiles = view["scenario_quantiles"]
    return [fan(quantiles, variable) for variable in quantiles["variable"].unique() if variable != "deflator"]


def fits(view: RunView) -> Iterator[Chart]:
    """Smiles where several strikes were fitted, and otherwise volatility by expiry."""
    quotes = view["calibration_quotes"]
    kinds = quotes["instrument"].str.replace(r"_(cap|floor)$", "_inflation_option", regex=True)
    for (model, kind), rows in quotes.groupby([quotes["model"], kinds], sort=False):
        title, by_strike = f"{model}, {kind.replace('_', ' ')}s", "strike_offset"
        write = (lambda v: f"{1e4 * v:.4g} bp") if kind in ("swaption", "cap") else formats.tick_percent
        if kind == "swaption":
            counts = rows["tenor_years"].value_counts()
            tenor = min(counts.index[counts == counts.max()], key=lambda years: abs(years - 10))
            rows, title = (
                rows[rows["tenor_years"] == tenor],
                title.replace("swaptions", f"options on {tenor:g}y swaps"),
            )
        smiles = [
            (expiry, smile.sort_values(by_strike))
            for expiry, smile in rows.groupby("expiry_years")
            if len(smile) > 2
        ]
        if smiles:
            chart = Chart(
                f"{title}: quotes are points", "Strike less the forward", write, formats.tick_percent
            )
            for colour, k in enumerate(np.unique(np.linspace(0, len(smiles) - 1, 4).round().astype(int))):
                expiry, smile = smiles[k]
                chart.points(smile[by_strike], smile["market_vol"], "", colour)
                chart.line(smile[by_strike], smile["model_vol"], f"Expiry {expiry:g}y", colour)
            yield chart
        else:
            rows = rows.sort_values("expiry_years")
            chart = Chart(title, "Expiry, years", write).points(
                rows["expiry_years"], rows["market_vol"], "Market", 1
            )
            yield chart.line(rows["expiry_years"], rows["model_vol"], "Model")
