"""Suites for model points and annuities."""

import numpy as np

from expectations.suite import Context, Suite


def model_points(suite: Suite, context: Context) -> None:
    _people(suite, context)
    suite.between("seniority_years", 0, 100)
    for column in ("euro_reserve", "unit_linked_reserve", "premium"):
        suite.between(column, 0)
    for column, low, high, smallest in (
        ("guaranteed_rate_pct", -3, 10, 0.06),
        ("later_guaranteed_rate_pct", -3, 10, 0.06),
        ("euro_loading_pct", 0, 10, 0.055),
        ("unit_linked_loading_pct", 0, 10, 0.055),
        ("last_credited_rate_pct", -3, 20, 0.1),
        ("exit_charge_pct", 0, 20, 0.11),
        ("commission_pct", 0, 5, 0.02),
        ("premium_loading_pct", 0, 30, 0.11),
        ("premium_euro_pct", 0, 100, 1.01),
        ("unit_linked_equity_pct", 0, 100, 1.01),
        ("unit_linked_property_pct", 0, 100, 1.01),
    ):
        _percent(suite, column, low, high, smallest)
    if context.first_seniority:
        text = f"is below the lapse table's first seniority, {context.first_seniority:g}"
        tested = suite["seniority_years"]
        suite.within("seniority_in_table", "seniority_years", tested, context.first_seniority, np.inf, text)
    _terms(suite)


def annuities(suite: Suite, context: Context) -> None:
    _people(suite, context)
    suite.between("annuity", 0)
    suite.between("reserve", 0)
    _percent(suite, "technical_rate_pct", -3, 10, 0.06)


def _people(suite: Suite, context: Context) -> None:
    suite.one_of("sex", ["M", "F"], "must be M, H or F")
    suite.between("age", 0, 130)
    suite.between("policies", 0)
    _percent(suite, "profit_share_pct", 0, 100, 1.01)
    _percent(suite, "mortality_pct", 0, 1000, 5)
    if context.mortality_ages:
        first, last = context.mortality_ages
        text = f"is below the mortality table's first age, {first:g}"
        suite.within("age_in_table", "age", suite["age"].where(suite["age"] >= 0), first, np.inf, text)
        text = f"is past the mortality table's last age, {last:g}, so the policies end in the first year"
        tested = suite["age"].where(suite["age"] <= 130)
        suite.within("age_past_table", "age", tested, -np.inf, last, text, "warning")


def _terms(suite: Suite) -> None:
    suite.one_of("guarantee_basis", ["net", "gross"], "must be net or gross")
    for column in ("guarantee_years", "premium_years"):
        suite.between(column, 0, 999, "Give the years left, not a year")
    if suite.has("term_years"):
        text = "must be the years left, above 0; or blank if there is no term"
        suite.within("term_years_range", "term_years", suite["term_years"], 1e-9, 999, text)
    if suite.has("later_guaranteed_rate_pct"):
        idle = suite["later_guaranteed_rate_pct"].where(suite["guarantee_years"].isna())
        text = "has no effect without guarantee_years: the first rate holds for life"
        suite.within("later_rate_used", "later_guaranteed_rate_pct", idle, 0, 0, text, "warning")
    if suite.has("unit_linked_property_pct"):
        mix = suite["unit_linked_property_pct"] + suite["unit_linked_equity_pct"]
        suite.within("mix", "unit_linked_property_pct", mix, 0, 100 + 1e-7, "and the equity share exceed 100")


def _percent(suite: Suite, column: str, low: float, high: float, smallest_plausible: float) -> None:
    suite.between(column, low, high, "The column is in percent")
    suite.not_decimals(column, smallest_plausible)
