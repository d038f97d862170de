"""The suite for the insurer's assets."""

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import ASSET_CLASSES, BOND_CLASSES, INDEX_CLASSES
from esgmodels.close.build.sovereigns import sovereigns
from esgmodels.io import limits
from esgmodels.io.tables.layouts import LAYOUTS
from expectations.suite import Context, Suite

_IN_PERCENT = "The column is in percent"


def assets(suite: Suite, context: Context) -> None:
    kind = suite["asset_class"]
    bond, indices = kind.isin(BOND_CLASSES), list(context.settings.scenarios.indices)
    lines = suite.table.frame[LAYOUTS["assets"].names]
    text = "repeats an earlier line in every column. Is it there twice?"
    suite.within("duplicates", "id", lines.duplicated(), 0, 0, text, "warning")
    suite.one_of("asset_class", list(ASSET_CLASSES), f"must be one of {', '.join(ASSET_CLASSES)}")
    suite.one_of(
        "credit_quality_step",
        [float(step) for step in range(7)],
        "must be a step from 0 to 6, or blank if unrated",
    )
    for column in ("maturity_years", "coupon_pct", "nominal"):
        suite.present(column, bond, "is not allowed for a bond")
    text = f"must be above 0 and at most {limits.BOND_YEARS} for a bond"
    tested = suite["maturity_years"].where(bond)
    suite.within("maturity_range", "maturity_years", tested, 1e-4, limits.BOND_YEARS, text)
    suite.between("coupon_pct", 0, 30, _IN_PERCENT)
    suite.not_decimals("coupon_pct", 0.12, at_least=3)
    text = "must be above 0 for a bond"
    suite.within("nominal_range", "nominal", suite["nominal"].where(bond), 1e-9, np.inf, text)
    for column in ("book_value", "market_value"):
        text = "must be at least 0, and above 0 for a bond"
        suite.within(f"{column}_range", column, suite[column] - 1e-9 * bond, 0, np.inf, text)
    suite.between("index_ratio", 0.5, 10)
    if suite.has("index"):
        known = suite["index"].str.lower().isin(indices) & kind.isin(list(INDEX_CLASSES))
        text = (
            f"must be declared in scenarios.indices ({', '.join(indices) or 'none is'}), "
            "on an equity or property line"
        )
        suite.within("index_declared", "index", known.where(suite["index"] != ""), 1, 1, text)
    if suite.has("currency"):
        tested = suite["currency"].str.fullmatch("([A-Za-z]{3})?")
        text = "must be a three-letter code"
        suite.within("currency_code", "currency", tested, 1, 1, text)
    gap = (suite["market_value"] - suite["book_value"]).abs().where(kind == "cash")
    text = "differs from the market value of this cash"
    suite.within("cash_at_par", "book_value", gap, 0, 1, text, "warning")
    text = "the assets are worth nothing"
    suite.overall("total", "market_value", suite["market_value"].abs().sum(), 1e-9, np.inf, text, "error")

    _assumed_exemptions(suite, context)
    if context.reserves:
        cover = suite["book_value"].sum() / context.reserves
        text = f"book values are {cover:.3g} times the euro reserves. Is a line missing, or a unit wrong?"
        suite.overall("cover", "book_value", cover, 0.9, 2, text, "warning")
    if context.curve is not None and bond.any():
        ratio = _price_over_flows(suite, context).where(bond)
        plausible = ratio.between(0.2, 2)
        text = "is far from the value of the bond's flows. Is it a price in percent?"
        suite.within("bond_price", "market_value", ratio, 0.2, 2, text, "doubt")
        text = "is over 30% below or 15% above the risk-free value of the bond's flows"
        suite.within("bond_spread", "market_value", ratio.where(plausible), 0.7, 1.15, text, "warning")
    to_market = (suite["book_value"] / suite["market_value"]).where(
        bond & (suite["market_value"] > 0) & (suite["book_value"] > 0)
    )
    text = "is far from the bond's market value"
    suite.within("bond_book_value", "book_value", to_market, 0.2, 5, text, "doubt")


def _assumed_exemptions(suite: Suite, context: Context) -> None:
    """The close warns of every issuer that it cannot place. A poor rating makes that a doubt."""
    lines = sovereigns(suite.table, context.settings.market.currency, context.settings.valuation_date)
    step = suite["credit_quality_step"].where(lines["assumed"] & (lines["state"] == ""))
    text = (
        "is below investment grade, but the bond is taken as free of spread risk. "
        "Say so or not in a spread_exempt column"
    )
    suite.within("exempt_rating", "credit_quality_step", step, -np.inf, 3, text, "doubt")


def _price_over_flows(suite: Suite, context: Context) -> pd.Series:
    assert context.curve is not None
    table = suite.table
    maturity = np.clip(table.numbers("maturity_years", 1.0), 0, limits.BOND_YEARS)
    times = maturity[:, None] - np.arange(np.ceil(maturity.max()) + 1)
    growth = np.where(suite["asset_class"] == "indexed_bond", 1.02, 1.0)[:, None]  # near enough for a check
    priced_on = context.settings.portfolio.priced_on
    curve = priced_on.curves[0] if priced_on else context.curve
    prices = curve.discount(np.maximum(times, 0)) * growth**times * (times > 1e-9)
    value = (table.numbers("coupon_pct") * prices.sum(axis=1) + prices[:, 0]) * table.numbers("nominal")
    value = pd.Series(value * table.numbers("index_ratio", 1.0), index=table.frame.index)
    return suite["market_value"].where(suite["market_value"] > 0) / value.where(value > 0)
