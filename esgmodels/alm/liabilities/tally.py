"""The kernel step that adds a year's flows to the sums by model point and by product."""

from esgmodels.alm.liabilities.payments import benefit_fee, carry_factor
from esgmodels.alm.state import MarketPaths, Policies, Rules, Tally
from esgmodels.jit import step


@step
def add_to_tally(policies: Policies, rules: Rules, market: MarketPaths, t: int, tally: Tally) -> None:
    deflator = market.deflator[t]
    fee = benefit_fee(rules, market, t)
    carry = carry_factor(rules, market, max(t, 1))
    for i in range(tally.values.size):
        paid = policies.benefits[i] * (1 + fee) + policies.levies[i] + policies.expenses[i]
        tally.values[i] += deflator * (paid - carry * policies.premiums[i])
    for i in range(tally.product_of.size):
        product = tally.products[t, tally.product_of[i]]
        benefits = policies.benefits[i] + policies.levies[i]
        expenses = policies.expenses[i] + fee * policies.benefits[i]
        product.benefits += benefits
        product.expenses += expenses
        product.premiums += carry * policies.premiums[i]
        product.deflated_bel_flows += deflator * (benefits + expenses - carry * policies.premiums[i])
        product.euro_reserve += policies.euro[i]
        product.unit_linked_reserve += policies.unit_linked[i]
