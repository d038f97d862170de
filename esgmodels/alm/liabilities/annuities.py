"""Annuities in payment: their value, and the kernel step that pays them."""

import numpy as np

from esgmodels.alm.liabilities.decrements import Mortality
from esgmodels.alm.liabilities.model_points import ModelPoints
from esgmodels.alm.liabilities.payments import benefit_fee, pay_benefits
from esgmodels.alm.state import Company, MarketPaths, Paid, Record, Rules, Terms
from esgmodels.arrays import Floats
from esgmodels.jit import step

LONGEST_LIFE = 152  # years: past the last age that a table may have


def annuity_factors(annuitants: ModelPoints, mortality: Mortality) -> Floats:
    """The value of 1 a year in arrears, at the technical rate and on the table: (years from now, annuity)."""
    survival = 1 - mortality.rates(annuitants, LONGEST_LIFE)
    factors = np.zeros((LONGEST_LIFE + 1, len(annuitants)))
    for t in reversed(range(LONGEST_LIFE)):
        factors[t] = survival[t] * (1 + factors[t + 1]) / (1 + annuitants.guaranteed_rate)
    return factors


def annuity_shares(factors: Floats, death_rates: Floats, technical_rate: Floats) -> tuple[Floats, Floats]:
    """What one unit of opening reserve pays at year end, and what it keeps before a year's interest.

    The annuity is the reserve over its factor, so a bonus that raises one raises the other.
    """
    opening, closing = factors[: len(death_rates)], factors[1 : len(death_rates) + 1]
    paid = np.divide(1 - death_rates, opening, out=np.zeros(opening.shape), where=opening > 0)
    return paid, paid * closing / (1 + technical_rate)


@step
def pay_annuities(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, year: Record
) -> None:
    """More deaths than the table's give a technical profit, and fewer a loss."""
    policies, first = company.policies, rules.savers
    reserves, guaranteed = policies.euro[first:], policies.guaranteed[first:]
    rates, benefits = policies.guaranteed_rate[first:], policies.benefits[first:]
    share_paid, share_kept = terms.annuity_paid[t - 1], terms.annuity_kept[t - 1]
    paid = guaranteed_paid = interest = result = guaranteed_reserve = 0.0
    for i in range(reserves.size):
        benefits[i] = reserves[i] * share_paid[i]
        paid += benefits[i]
        guaranteed_paid += guaranteed[i] * share_paid[i]
        interest += reserves[i] * rates[i]
        result += reserves[i] * ((1 - share_kept[i]) * (1 + rates[i]) - share_paid[i])
        reserves[i] *= share_kept[i]
        guaranteed[i] *= share_kept[i] * (1 + rates[i])
        guaranteed_reserve += guaranteed[i]
    year.annuities = paid
    year.annuity_result = result
    year.technical_result += result
    year.guaranteed_interest += interest
    company.balances[0].guaranteed_reserve += guaranteed_reserve
    pay_benefits(company, year, Paid(paid, guaranteed_paid, 0.0), benefit_fee(rules, market, t), 1.0)
