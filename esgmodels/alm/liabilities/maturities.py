"""Kernel steps that pay all that is left of a contract: at its term, or at the horizon."""

from esgmodels.alm.liabilities.payments import benefit_fee, pay_benefits
from esgmodels.alm.state import Company, MarketPaths, Paid, Policies, Record, Rules, Terms
from esgmodels.jit import step


@step
def falling_due(policies: Policies, terms: Terms, t: int) -> float:
    """What this year's maturities will take from the euro fund, before any bonus."""
    due = 0.0
    for k in range(terms.maturities.first[t], terms.maturities.first[t + 1]):
        i = terms.maturities.point[k]
        due += policies.euro[i] * (1 + policies.guaranteed_rate[i])
    return due


@step
def pay_maturities(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, year: Record
) -> None:
    policies, balances = company.policies, company.balances[0]
    euro = guaranteed = unit_linked = 0.0
    for k in range(terms.maturities.first[t], terms.maturities.first[t + 1]):
        i = terms.maturities.point[k]
        euro += policies.euro[i]
        guaranteed += policies.guaranteed[i]
        unit_linked += policies.unit_linked[i]
        policies.benefits[i] += policies.euro[i] + policies.unit_linked[i]
        _end(policies, i)
    year.maturities = euro + unit_linked
    balances.euro_reserve = max(balances.euro_reserve - euro, 0.0)
    balances.guaranteed_reserve = max(balances.guaranteed_reserve - guaranteed, 0.0)
    balances.unit_linked_reserve = max(balances.unit_linked_reserve - unit_linked, 0.0)
    pay_benefits(company, year, Paid(euro, guaranteed, unit_linked), benefit_fee(rules, market, t), 1.0)


@step
def pay_remaining(
    company: Company, rules: Rules, market: MarketPaths, t: int, bonus: float, year: Record
) -> None:
    """At the horizon everyone leaves, with a last bonus shared in proportion to euro reserves."""
    policies, balances = company.policies, company.balances[0]
    euro = 0.0
    for i in range(policies.euro.size):
        euro += policies.euro[i]
    rate = bonus / euro if euro > 0 else 0.0
    for i in range(policies.euro.size):
        policies.benefits[i] += policies.euro[i] * (1 + rate) + policies.unit_linked[i]
        _end(policies, i)
    paid = Paid(balances.euro_reserve + bonus, balances.guaranteed_reserve, balances.unit_linked_reserve)
    pay_benefits(company, year, paid, benefit_fee(rules, market, t), 1.0)
    balances.euro_reserve = balances.guaranteed_reserve = balances.unit_linked_reserve = 0.0


@step
def _end(policies: Policies, i: int) -> None:
    policies.euro[i] = policies.guaranteed[i] = policies.unit_linked[i] = policies.number[i] = 0.0
