"""Kernel steps for future premiums.

A euro premium paid at mid-year earns half a year of a rate that is known only at year end. So half of it
is credited as a reserve is. The rest follows afterwards, with what makes its interest exact.
"""

import math

from esgmodels.alm.liabilities.levies import book_levies
from esgmodels.alm.liabilities.payments import carry_factor, left_of_year, over_the_year, within_unit
from esgmodels.alm.state import Company, MarketPaths, Policies, Record, Rules, Terms
from esgmodels.jit import step


@step
def call_premiums(policies: Policies, terms: Terms, rules: Rules, t: int) -> None:
    """From the policies that open the year."""
    for i in range(rules.savers):
        policies.premiums[i] = (
            terms.premium[i] * policies.number[i] * within_unit(terms.premium_years[i] - t + 1)
        )


@step
def receive_premiums(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, year: Record
) -> None:
    """After the exits, since nothing leaves a premium in its own year."""
    carry = carry_factor(rules, market, t)
    _receive_euro(company, terms, rules, carry, year)
    _buy_units(company, terms, rules, carry, year)


@step
def complete_premiums(company: Company, terms: Terms, rules: Rules, year: Record) -> None:
    """After the crediting and the levies."""
    policies, balances = company.policies, company.balances[0]
    early = left_of_year(rules)
    rest = interest = guaranteed_interest = levies = guaranteed_levies = 0.0
    for i in range(rules.savers):
        net = policies.premiums[i] * terms.premium_euro[i] * (1 - terms.premium_loading[i])
        rate = policies.credited_rate[i]
        least = over_the_year(rules, policies.guaranteed_at_exit[i]) - 1
        more = net * (math.sqrt(1 + rate) - 1 - early * rate) if rules.mid_year else 0.0
        more_guaranteed = (
            net * (policies.guaranteed_at_exit[i] - 1 - early * least) if rules.mid_year else 0.0
        )
        levy = rules.social_levy * more if rate > 0 else 0.0
        guaranteed_levy = rules.social_levy * more_guaranteed if least > 0 else 0.0
        policies.euro[i] += (1 - early) * net + more - levy
        policies.guaranteed[i] += (1 - early) * net + more_guaranteed - guaranteed_levy
        if rules.uses.tally:
            policies.levies[i] += levy
        rest += (1 - early) * net
        interest += more
        guaranteed_interest += more_guaranteed
        levies += levy
        guaranteed_levies += guaranteed_levy
    balances.euro_reserve += rest + interest
    balances.guaranteed_reserve += rest + guaranteed_interest
    year.guaranteed_interest += guaranteed_interest
    year.contractual_bonus += interest - guaranteed_interest
    year.bonus_credited += interest - guaranteed_interest
    book_levies(company, year, levies, guaranteed_levies)


@step
def _receive_euro(company: Company, terms: Terms, rules: Rules, carry: float, year: Record) -> None:
    policies, balances = company.policies, company.balances[0]
    early = left_of_year(rules)
    received = net = interest = 0.0
    for i in range(rules.savers):
        premium = policies.premiums[i] * terms.premium_euro[i]
        invested = premium * (1 - terms.premium_loading[i])
        received += premium
        net += invested
        interest += early * invested * policies.guaranteed_rate[i]
        policies.euro[i] += early * invested
        policies.guaranteed[i] += early * invested * (1 + policies.guaranteed_rate[i])
    year.euro_premiums = carry * received
    year.guaranteed_flows -= carry * received
    year.mid_year_carry += (carry - 1) * received
    year.premium_loadings += received - net
    year.technical_result += received - net
    year.guaranteed_interest += interest
    year.mean_reserve += early * net
    balances.guaranteed_reserve += early * net + interest
    balances.cash += carry * received


@step
def _buy_units(company: Company, terms: Terms, rules: Rules, carry: float, year: Record) -> None:
    """Paid at mid-year, they earn the cash rate to year end, and bear half a year's loading."""
    policies, balances = company.policies, company.balances[0]
    received = net = units = 0.0
    for i in range(rules.savers):
        premium = carry * policies.premiums[i] * (1 - terms.premium_euro[i])
        invested = premium * (1 - terms.premium_loading[i])
        bought = invested * terms.units_at_exit[i] if rules.mid_year else invested
        received += premium
        net += invested
        units += bought
        policies.unit_linked[i] += bought
    year.unit_linked_premiums = received
    year.premium_loadings += received - net
    year.unit_linked_loadings += net - units
    year.unit_linked_margin += received - units
    balances.unit_linked_reserve += units
    balances.cash += received - units
