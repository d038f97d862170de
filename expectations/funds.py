"""The suite for the funds' Tripartite Templates."""

import numpy as np
import pandas as pd
from babel import Locale
from babel.numbers import list_currencies

from esgmodels.io.assets.holdings import STATEMENT
from expectations.suite import Context, Suite

_QUOTED_CURRENCIES = {"CNH", "GBX", "ZAC", "ILA"}  # which markets use, though ISO 4217 has not
_IN_DECIMALS = 'is the fund\'s highest coupon. If it is a decimal, set units = { coupon_pct = "decimal" }'
_LARGE = 0.05  # of net assets


def funds(suite: Suite, context: Context) -> None:
    frame = suite.table.frame
    is_first = ~frame.duplicated(STATEMENT)
    is_held = suite["share"].fillna(1.0) != 0

    total = suite["total_share"].where(is_first)
    text = (
        "must be 1: a fund's weights add up to its net assets. Is a position missing, or are they in percent?"
    )
    suite.within("weights_add_up", "total_share", total, 0.98, 1.02, text)
    text = "is not quite 1. The rest is taken as cash"
    suite.within(
        "weights_exact", "total_share", total.where(total.between(0.98, 1.02)), 0.999, 1.001, text, "warning"
    )
    gap = (suite["value"] / suite["net_assets"] - suite["share"]).abs()
    text = "is not this position's value, field 24, over net assets, field 5"
    suite.within("weight_of_value", "share", gap.replace(np.inf, np.nan), 0, 0.005, text, "warning")

    currencies = list_currencies() | _QUOTED_CURRENCIES
    text = "must be a currency's ISO code"
    suite.holds("currency_code", "currency", suite["currency"].str.upper().isin(currencies) | ~is_held, text)
    known = suite["fund_currency"].isin(currencies) | (suite["fund_currency"] == "")
    suite.holds("fund_currency_code", "fund_currency", known, text, "warning")
    countries = [*Locale("en").territories, "XA", "XV", "XL", "XT", ""]
    text = "is not a country's ISO code"
    suite.holds("country_code", "country", suite["country"].str.upper().isin(countries), text, "warning")

    for column in ("fund_currency", "net_assets", "id", "name"):
        if suite.has(column):
            text = "is mandatory in a TPT"
            suite.holds(
                f"{column}_given", column, suite[column].notna() & (suite[column] != ""), text, "warning"
            )
    has_no_cic = (suite["cic"] == "") & (suite["asset_class"] != "derivative")
    text = f"is not allowed for a position of over {_LARGE:.0%} of the fund"
    suite.holds("cic_given", "cic", ~has_no_cic | (suite["share"].abs() <= _LARGE), text, "doubt")

    text = "must be a step from 0 to 6, or 9 if unrated"
    suite.one_of("credit_quality_step", [float(step) for step in range(7)], text)
    coupon = suite["yearly_pct"].where(is_held)
    suite.within(
        "coupon_range", "coupon_pct", coupon, -5, 100, "must be between -5 and 100. It is in percent"
    )
    suite.within("coupon_unit", "coupon_pct", _highest_coupons(frame), 0.12, np.inf, _IN_DECIMALS, "warning")


def _highest_coupons(frame: pd.DataFrame) -> pd.Series:
    """Of each fund that has a few."""
    coupons = frame["coupon_pct"].where(frame["coupon_pct"] > 0)
    by_fund = coupons.groupby([frame[column] for column in STATEMENT], dropna=False, observed=True)
    return coupons.where((coupons == by_fund.transform("max")) & (by_fund.transform("count") >= 3))
