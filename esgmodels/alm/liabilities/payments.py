"""Kernel steps that the others share: when a flow falls, and how a benefit is booked."""

import math

from esgmodels.alm.state import Company, MarketPaths, Paid, Record, Rules
from esgmodels.jit import step


@step
def until_exit(rules: Rules, rate: float) -> float:
    """What one unit grows to at a yearly rate, from the year's start to the time of exits."""
    return math.sqrt(1 + rate) if rules.mid_year else 1 + rate


@step
def over_the_year(rules: Rules, at_exit: float) -> float:
    """A whole year's growth, from that until the time of exits. It spares a loop one more array to read."""
    return at_exit * at_exit if rules.mid_year else at_exit


@step
def left_of_year(rules: Rules) -> float:
    """After exits and premiums."""
    return 0.5 if rules.mid_year else 0.0


@step
def carry_factor(rules: Rules, market: MarketPaths, t: int) -> float:
    """From the time of exits and premiums to year end, at the one-year rate fixed at the year's start."""
    return 1 / math.sqrt(market.zero_coupon[t - 1, 1]) if rules.mid_year else 1.0


@step
def expense_drift(market: MarketPaths, t: int) -> float:
    """How far a shock has lifted expenses above prices. It is 1 in any other run."""
    return market.expense_index[t] / market.price_index[t]


@step
def benefit_fee(rules: Rules, market: MarketPaths, t: int) -> float:
    return rules.costs.benefit * expense_drift(market, t)


@step
def pay_benefits(company: Company, year: Record, paid: Paid, fee: float, carry: float) -> None:
    """With their expenses. Euro amounts are carried to year end; units come at their year-end value."""
    year.euro_benefits += carry * paid.euro
    year.euro_expenses += carry * fee * paid.euro
    year.guaranteed_flows += carry * (1 + fee) * paid.guaranteed
    year.guaranteed_expenses += carry * fee * paid.guaranteed
    year.unit_linked_benefits += paid.unit_linked
    year.unit_linked_expenses += fee * paid.unit_linked
    year.technical_result -= fee * paid.euro
    year.unit_linked_margin -= fee * paid.unit_linked
    year.mid_year_carry -= (carry - 1) * (1 + fee) * paid.euro
    company.balances[0].cash -= carry * (1 + fee) * paid.euro + fee * paid.unit_linked


@step
def within_unit(x: float) -> float:
    return min(max(x, 0.0), 1.0)
