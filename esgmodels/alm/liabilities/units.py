"""The kernel step in which unit-linked funds earn their year's return."""

from esgmodels.alm.state import EQUITY, PROPERTY, Company, MarketPaths, Rules, Terms
from esgmodels.jit import step


@step
def grow_units(company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int) -> float:
    """Returns the growth still to apply to each model point: all of it if they share one mix."""
    policies, balances = company.policies, company.balances[0]
    cash = 1 / market.zero_coupon[t - 1, 1]
    equity = market.total_return[EQUITY, t] / market.total_return[EQUITY, t - 1] - cash
    property = market.total_return[PROPERTY, t] / market.total_return[PROPERTY, t - 1] - cash
    if not rules.uses.own_mixes:
        growth = cash + terms.equity_share[0] * equity + terms.property_share[0] * property
        balances.unit_linked_reserve *= growth
        return growth
    total = 0.0
    for i in range(rules.savers):
        policies.unit_linked[i] *= cash + terms.equity_share[i] * equity + terms.property_share[i] * property
        total += policies.unit_linked[i]
    balances.unit_linked_reserve = total
    return 1.0
