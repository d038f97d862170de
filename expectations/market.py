"""Suites for curves, quotes and histories."""

import numpy as np
import pandas as pd

from esgmodels.io.tables.receipt import listed
from esgmodels.market.caps import Caps
from esgmodels.market.formulas import bachelier
from expectations.suite import Context, Suite

_WEEKEND_DAYS = 3


def curve(suite: Suite, context: Context) -> None:
    _quotes(suite, context)
    suite.between("maturity_years", 0.01, 200)
    for column in filter(
        suite.has, ("spot_rate", "spot_rate_with_va", "spot_rate_pct", "spot_rate_with_va_pct")
    ):
        per = 100 if column.endswith("_pct") else 1
        suite.present(column)
        suite.between(
            column, -0.05 * per, 0.6 * per, f"The column is in {'percent' if per == 100 else 'decimals'}"
        )
        if per == 100:
            suite.not_decimals(column, 0.2)
        by_maturity = suite.table.frame.sort_values("maturity_years")
        jump = (
            by_maturity[column].diff() / by_maturity["maturity_years"].diff().replace(0, np.nan) / per
        ).where(by_maturity["maturity_years"] > 5)
        text = "is more than a point from the year before"
        suite.within(f"{column}_jumps", column, jump, -0.01, 0.01, text, "doubt")
    _no_gaps(suite, first_by=2, widest=10)


def swaps(suite: Suite, context: Context) -> None:
    _quotes(suite, context)
    suite.between("maturity_years", 0.01, 100)
    suite.between("rate_pct", -5, 25, "The column is in percent")
    suite.not_decimals("rate_pct", 0.1)
    text = "no quote reaches one year"
    suite.overall("longest", "maturity_years", suite["maturity_years"].max(), 1, np.inf, text, "error")
    _no_gaps(suite, first_by=2, widest=10)


def swaptions(suite: Suite, context: Context) -> None:
    _quotes(suite, context)
    suite.between("expiry_years", 0.001, 60)
    suite.between("tenor_years", 0.001, 60)
    suite.present("strike_offset_bp")
    suite.between("strike_offset_bp", -1000, 1000)
    suite.not_decimals("strike_offset_bp", 4.5)
    at_the_money = suite["strike_offset_bp"] == 0
    _volatilities(suite, context, at_the_money)
    _full_grid(suite, suite.table.frame[at_the_money], "expiry_years", "tenor_years")


def caps(suite: Suite, context: Context) -> None:
    _quotes(suite, context)
    suite.between("maturity_years", 0.25, 60)
    suite.one_of("index_months", [1.0, 3.0, 6.0, 12.0], "must be 1, 3, 6 or 12")
    suite.between("strike_pct", -5, 25, "The column is in percent")
    suite.not_decimals("strike_pct", 0.15)
    _volatilities(suite, context, suite["strike_pct"].notna())
    _full_grid(suite, suite.table.frame, "maturity_years", "strike_pct")

    frame = suite.table.frame
    usable = frame["index_months"].isin([1, 3, 6, 12]) & frame["maturity_years"].isin(range(1, 61))
    frame = frame[usable & (12 * frame["maturity_years"] > frame["index_months"])].dropna(
        subset=["strike_pct", "normal_vol_bp"]
    )
    if context.curve is not None and len(frame):
        strip = Caps.on(
            context.curve, frame["maturity_years"], frame["index_months"], frame["strike_pct"] / 100
        )
        owner, fixing, _, forward, annuity = strip.caplets
        deviation = frame["normal_vol_bp"].to_numpy(float)[owner] / 1e4 * np.sqrt(fixing)
        frame = frame.assign(
            price=1e4 * strip.total(annuity * bachelier(forward, strip.strike[owner], deviation.clip(0)))
        )
        rise = frame.sort_values("strike_pct").groupby(["maturity_years", "index_months"])["price"].diff()
        text = "makes the cap dearer than at the strike below"
        suite.within("price_order", "normal_vol_bp", rise, -np.inf, 0.5, text, "doubt")


def inflation_options(suite: Suite, context: Context) -> None:
    _quotes(suite, context)
    suite.one_of("kind", ["zero_coupon", "year_on_year"], "must be zero_coupon or year_on_year")
    suite.one_of("side", ["cap", "floor"], "must be cap or floor")
    suite.between("maturity_years", 1, 60)
    suite.between("strike_pct", -10, 20, "The column is in percent")
    suite.not_decimals("strike_pct", 0.15)
    suite.between("premium_bp", 0, 20_000)
    suite.not_decimals("premium_bp", 40)
    rise = (
        suite.table.frame.sort_values("strike_pct")
        .groupby(["kind", "side", "maturity_years"])["premium_bp"]
        .diff()
    )
    text = "is out of order: a cap must get cheaper as its strike rises, and a floor dearer"
    tested = rise * suite["side"].map({"cap": 1, "floor": -1})
    suite.within("price_order", "premium_bp", tested, -np.inf, 0, text, "doubt")


def equity_options(suite: Suite, context: Context) -> None:
    _quotes(suite, context)
    suite.between("expiry_years", 0.001, 50)
    suite.between("strike_over_forward", 0.05, 10, "At the money is 1")
    suite.between("black_vol_pct", 2, 200, "The column is in percent")


def history(suite: Suite, context: Context) -> None:
    if suite.table.layout == "history":
        suite.within("index_range", "index", suite["index"], 1e-9, np.inf, "must be above 0")
        levels = suite.table.frame.dropna(subset="date").sort_values("date")["index"]
        text = "is far from the value before. Was the index rebased?"
        suite.within("jumps", "index", levels / levels.shift(), 0.4, 2.5, text, "doubt")
    else:
        suite.between("rate_pct", -5, 30, "The column is in percent")
        suite.not_decimals("rate_pct", 0.15)
    if len(dates := suite["date"].dropna()):
        age = (context.settings.valuation_date - dates.max()).days
        suite.overall("stale", "date", age, -np.inf, 400, f"the history stops on {dates.max()}", "warning")


def _quotes(suite: Suite, context: Context) -> None:
    suite.between("weight", 0)
    if "age_days" in suite.table.frame:
        age, limit = suite["age_days"], context.settings.market.max_quote_age_days
        text = f"days old is stale: market.max_quote_age_days is {limit}"
        suite.within("stale", "age_days", age, 0, limit, text)
        text = "days old is the last quote"
        suite.within("ageing", "age_days", age.where(age <= limit), 0, _WEEKEND_DAYS, text, "warning")


def _volatilities(suite: Suite, context: Context, typical: pd.Series) -> None:
    normal, lognormal = suite["normal_vol_bp"].astype(float), suite["lognormal_vol_pct"].astype(float)
    suite.present(
        "normal_vol_bp" if suite.has("normal_vol_bp") else "lognormal_vol_pct",
        normal.isna() & lognormal.isna(),
    )
    suite.between(
        "normal_vol_bp",
        3,
        1000,
        'The column is in basis points; for spreads over the money, set smile = "spread"',
    )
    suite.between("lognormal_vol_pct", 1.5, 1000, "The column is in percent")
    suite.between("shift_pct", 0, 100)
    suite.not_decimals("shift_pct", 0.11)
    unshifted = int((lognormal.notna() & normal.isna() & suite["shift_pct"].isna()).sum())
    text = (
        "lognormal volatilities need their shift: give shift_pct, as a column or beside the file, "
        "0 if there is none"
    )
    suite.overall("shift_stated", "shift_pct", unshifted, 0, 0, text, "error")
    if context.curve is None:
        return

    # In percent, a lognormal volatility is a plausible number of basis points. Only the level of rates tells.
    rate = float(context.curve.spot(10))
    if (level := _median(normal[typical])) >= 3:
        text = (
            f"a typical volatility of {level:.0f} bp is low with rates at {rate:.1%}. "
            "Are the quotes lognormal?"
        )
        telling = rate > 0.015
        suite.overall(
            "volatility_level",
            "normal_vol_bp",
            level,
            45 if telling else 28,
            np.inf,
            text,
            "doubt" if telling else "warning",
        )
    level = _median((lognormal * (100 * rate + suite["shift_pct"].astype(float)))[typical])
    text = f"these volatilities come to about {level:.0f} bp a year. Are they normal, or is the shift wrong?"
    suite.overall("lognormal_level", "lognormal_vol_pct", level, -np.inf, 160, text, "doubt")


def _median(values: pd.Series) -> float:
    return float(values.dropna().median()) if values.notna().any() else np.nan


def _no_gaps(suite: Suite, first_by: float, widest: float) -> None:
    years = suite["maturity_years"].sort_values()
    excess = (years.diff() - widest).fillna(years - first_by)
    text = "follows a gap in the maturities, which is interpolated"
    suite.within("gaps", "maturity_years", excess, -np.inf, 0, text, "warning")


def _full_grid(suite: Suite, quotes: pd.DataFrame, down: str, across: str) -> None:
    quotes = quotes[[down, across]].dropna()
    held = set(zip(quotes[down], quotes[across], strict=True))
    missing = [
        f"{a:g} x {b:g}"
        for a in np.unique(quotes[down])
        for b in np.unique(quotes[across])
        if (a, b) not in held
    ]
    text = f"the grid of {down} by {across} has no quote at {listed(missing)}"
    suite.overall("grid", "", len(missing), 0, 0, text, "warning")
