"""The suite for the insurer's assets."""

import numpy as np
import pandas as pd

from esgmodels.alm.assets.lines import ASSET_CLASSES, BOND_CLASSES, INDEX_CLASSES
from esgmodels.close.build.sovereigns import sovereigns
from esgmodels.io import limits
from esgmodels.io.tables.layouts import FUND_MIX, LAYOUTS
from esgmodels.numerics import bullet_flows
from expectations.suite import Context, Suite

_IN_PERCENT = "The column is in percent"


def assets(suite: Suite, context: Context) -> None:
    kind = suite["asset_class"]
    in_euro_fund = suite["unit_linked"] != 1
    bond = kind.isin(BOND_CLASSES) & in_euro_fund
    indices = list(context.settings.scenarios.indices)
    lines = suite.table.frame[LAYOUTS["assets"].names]
    text = "repeats an earlier line in every column. Is it there twice?"
    suite.within("duplicates", "id", lines.duplicated(), 0, 0, text, "warning")
    suite.one_of("asset_class", list(ASSET_CLASSES), f"must be a CIC, or one of {', '.join(ASSET_CLASSES)}")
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
    coupon = suite["coupon_pct"].mask((kind == "floating_bond") & suite["coupon_pct"].between(-2, 0))
    text = f"must be between 0 and 30. {_IN_PERCENT}"
    suite.within("coupon_pct_range", "coupon_pct", coupon.mask(kind == "derivative"), 0, 30, text)
    suite.not_decimals("coupon_pct", 0.12, at_least=3)
    text = "must be above 0 for a bond"
    suite.within("nominal_range", "nominal", suite["nominal"].where(bond), 1e-9, np.inf, text)
    for column in ("book_value", "market_value"):
        text = "must be at least 0, and above 0 for a bond"
        tested = (suite[column] - 1e-9 * bond).mask(kind.isin(["cash", "derivative"]))
        suite.within(f"{column}_range", column, tested, 0, np.inf, text)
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
    suite.overall(
        "total", "market_value", suite["market_value"][in_euro_fund].sum(), 1e-9, np.inf, text, "error"
    )

    _assumed_exemptions(suite, context)
    _stated_mixes(suite)
    _stated_prices(suite)
    if context.reserves:
        cover = suite["book_value"][in_euro_fund].sum() / context.reserves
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
    lines = sovereigns(suite.table.frame, context.settings.market.currency, context.settings.valuation_date)
    step = suite["credit_quality_step"].where((lines["doubt"] == "state") & (lines["state"] == ""))
    text = (
        "is below investment grade, but the bond is taken as free of spread risk. "
        "Say so or not in a spread_exempt column"
    )
    suite.within("exempt_rating", "credit_quality_step", step, -np.inf, 3, text, "doubt")


def _stated_mixes(suite: Suite) -> None:
    if not any(map(suite.has, FUND_MIX)):
        return
    for column in FUND_MIX:
        suite.between(column, 0, 200, _IN_PERCENT)
    shares = suite.table.frame.loc[suite["asset_class"] == "fund", list(FUND_MIX)].reindex(suite["id"].index)
    total = shares.sum(axis=1, min_count=1)
    text = (
        "has a stated mix of under 1% or over 100% in all. The columns are in percent, and the rest is cash"
    )
    suite.within("mix_total", "id", total.mask(total == 0), 1.001, 100.001, text, "doubt")
    has_bonds = shares[["fund_government_pct", "fund_corporate_pct"]].sum(axis=1) > 0
    text = f"must be above 0 and at most {limits.BOND_YEARS} for a fund whose mix has bonds"
    duration = suite["duration_years"].fillna(0.0).where(has_bonds)
    suite.within("mix_duration", "duration_years", duration, 1e-4, limits.BOND_YEARS, text)


def _stated_prices(suite: Suite) -> None:
    """EIOPA's own ties within S.06.02, BV783 and BV784."""
    for amount, price in (("nominal", "clean_price"), ("quantity", "unit_price")):
        if suite.has(amount) and suite.has(price):
            held = suite[amount] * suite["index_ratio"].fillna(1.0)
            values = [
                each * suite[price] + suite["accrued_interest"].fillna(0.0) for each in (suite[amount], held)
            ]
            gap = np.minimum(*((value / suite["market_value"] - 1).abs() for value in values))
            text = f"is not {amount} x {price}, with accrued interest. Is it indexed, or is a unit wrong?"
            suite.within(
                f"{price}_ties",
                "market_value",
                gap.where(suite["market_value"] != 0),
                0,
                0.01,
                text,
                "warning",
            )


def _price_over_flows(suite: Suite, context: Context) -> pd.Series:
    assert context.curve is not None
    table = suite.table
    maturity = np.clip(table.numbers("maturity_years", 1.0), 0, limits.BOND_YEARS)
    times, amounts = bullet_flows(maturity, table.numbers("coupon_pct"))
    growth = np.where(suite["asset_class"] == "indexed_bond", 1.02, 1.0)[:, None]  # near enough for a check
    priced_on = context.settings.portfolio.priced_on
    curve = priced_on.curves[0] if priced_on else context.curve
    prices = curve.discount(times) * growth**times
    floating_coupons = (suite["asset_class"] == "floating_bond") * (1 - prices[:, 0])
    value = (np.sum(amounts * prices, axis=1) + floating_coupons) * table.numbers("nominal")
    value *= table.numbers("index_ratio", 1.0) * (maturity > 0)
    return suite["market_value"].where(suite["market_value"] > 0) / value.where(value > 0)
