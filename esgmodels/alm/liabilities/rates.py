"""Kernel steps for the rates that a year starts from: guaranteed, aimed at and expected."""

from esgmodels.alm.liabilities.payments import until_exit
from esgmodels.alm.state import MarketPaths, Policies, RateRule, Rules, Terms
from esgmodels.jit import step


@step
def renew_guarantees(policies: Policies, terms: Terms, rules: Rules, t: int) -> None:
    changes = terms.new_guarantees
    for k in range(changes.first[t], changes.first[t + 1]):
        i = changes.point[k]
        policies.guaranteed_rate[i] = changes.value[k]
        policies.guaranteed_at_exit[i] = policies.paid_at_exit[i] = until_exit(rules, changes.value[k])


@step
def market_part(rule: RateRule, market: MarketPaths, t: int) -> float:
    one_year_rate = 1 / market.zero_coupon[t, 1] - 1
    return rule.ten_year * market.ten_year_rate[t] + rule.one_year * one_year_rate + rule.spread


@step
def rate_by(rule: RateRule, from_market: float, last: float) -> float:
    """`last` is the rate credited the year before. The floor outranks the limit on a change."""
    if not rule.looks_back:
        return max(from_market, rule.floor)
    rate = from_market + rule.last_credited * last
    return max(min(max(rate, last - rule.largest_change), last + rule.largest_change), rule.floor)
