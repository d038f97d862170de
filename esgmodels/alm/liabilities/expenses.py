"""Kernel steps for the running expenses, which fall at year end on what the year opened with."""

from esgmodels.alm.liabilities.payments import expense_drift
from esgmodels.alm.state import Company, MarketPaths, Paid, Policies, Record, Rules, Terms
from esgmodels.jit import step


@step
def pay_expenses(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, year: Record
) -> None:
    """It also takes the year's leavers off the number of policies."""
    policies, balances, costs = company.policies, company.balances[0], rules.costs
    prices = market.expense_index[t]
    index = prices if costs.index_rates else expense_drift(market, t)
    if rules.uses.tally:
        _note_expenses(policies, rules, index, prices)
    count, euro_count = _count_policies(policies, terms) if rules.uses.policy_counts else (0.0, 0.0)
    year.opening_policies = count

    on_euro_policies = prices * (costs.policy * euro_count + terms.fixed_costs[t - 1, 0])
    on_other_policies = prices * (costs.policy * (count - euro_count) + terms.fixed_costs[t - 1, 1])
    expenses = Paid(
        index * costs.euro * balances.euro_reserve + on_euro_policies,
        index * costs.euro * balances.guaranteed_reserve + on_euro_policies,
        index * costs.unit_linked * balances.unit_linked_reserve + on_other_policies,
    )
    _book(company, year, expenses)
    if rules.uses.commissions:
        _pay_commissions(company, terms, rules, year)


@step
def pay_investment_expenses(
    company: Company, rules: Rules, market: MarketPaths, t: int, opening: float, year: Record
) -> None:
    """They lower financial income, and not the technical result."""
    expenses = rules.costs.investment * expense_drift(market, t) * max(opening, 0.0)
    year.investment_costs = -expenses
    year.euro_expenses += expenses
    year.guaranteed_expenses += expenses
    year.guaranteed_flows += expenses
    company.balances[0].cash -= expenses


@step
def _pay_commissions(company: Company, terms: Terms, rules: Rules, year: Record) -> None:
    policies = company.policies
    euro = guaranteed = unit_linked = 0.0
    for i in range(policies.euro.size):
        rate = terms.commission[i]
        euro += rate * policies.euro[i]
        guaranteed += rate * policies.guaranteed[i]
        unit_linked += rate * policies.unit_linked[i]
        if rules.uses.tally:
            policies.expenses[i] += rate * (policies.euro[i] + policies.unit_linked[i])
    year.commissions = euro + unit_linked
    _book(company, year, Paid(euro, guaranteed, unit_linked))


@step
def _book(company: Company, year: Record, expenses: Paid) -> None:
    year.euro_expenses += expenses.euro
    year.technical_result -= expenses.euro
    year.guaranteed_expenses += expenses.guaranteed
    year.guaranteed_flows += expenses.guaranteed
    year.unit_linked_expenses += expenses.unit_linked
    year.unit_linked_margin -= expenses.unit_linked
    company.balances[0].cash -= expenses.euro + expenses.unit_linked


@step
def _count_policies(policies: Policies, terms: Terms) -> tuple[float, float]:
    """Returns the opening number, and the part of it whose expenses the euro fund bears."""
    count = euro_count = 0.0
    for i in range(policies.stay.size):
        count += policies.number[i]
        euro_count += policies.number[i] * terms.euro_part[i]
        policies.number[i] *= policies.stay[i]
    return count, euro_count


@step
def _note_expenses(policies: Policies, rules: Rules, index: float, prices: float) -> None:
    costs = rules.costs
    for i in range(policies.expenses.size):
        on_reserves = policies.euro[i] * costs.euro + policies.unit_linked[i] * costs.unit_linked
        policies.expenses[i] = index * on_reserves + prices * costs.policy * policies.number[i]
