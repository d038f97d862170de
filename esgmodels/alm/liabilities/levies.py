"""The kernel step that takes social levies from euro interest as it is credited."""

from esgmodels.alm.state import Company, Record, Rules
from esgmodels.jit import step


@step
def pay_levies(company: Company, rules: Rules, year: Record) -> None:
    """Right after the crediting. Annuities bear none."""
    policies = company.policies
    levies = guaranteed_levies = 0.0
    for i in range(rules.savers):
        rate, least = policies.credited_rate[i], policies.guaranteed_rate[i]
        share = rules.social_levy / ((1 + rate) * (1 + least))  # one division serves both reserves
        levy = share * (1 + least) * policies.euro[i] * max(rate, 0.0)
        guaranteed_levy = share * (1 + rate) * policies.guaranteed[i] * max(least, 0.0)
        policies.euro[i] -= levy
        policies.guaranteed[i] -= guaranteed_levy
        if rules.uses.tally:
            policies.levies[i] = levy
        levies += levy
        guaranteed_levies += guaranteed_levy
    book_levies(company, year, levies, guaranteed_levies)


@step
def book_levies(company: Company, year: Record, levies: float, guaranteed_levies: float) -> None:
    balances = company.balances[0]
    year.social_levies += levies
    year.euro_benefits += levies
    year.guaranteed_flows += guaranteed_levies
    balances.euro_reserve -= levies
    balances.guaranteed_reserve -= guaranteed_levies
    balances.cash -= levies
