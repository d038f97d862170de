"""Kernel steps that pay deaths, surrenders and withdrawals. Their loops over model points vectorise."""

from esgmodels.alm.liabilities.payments import (
    benefit_fee,
    carry_factor,
    left_of_year,
    over_the_year,
    pay_benefits,
    until_exit,
)
from esgmodels.alm.state import Company, MarketPaths, Paid, Policies, Record, Rules, Terms
from esgmodels.jit import step


@step
def pay_exits(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, growth: float, year: Record
) -> None:
    """Afterwards euro reserves are those that stay, before interest. Units have yet to grow by `growth`."""
    policies = company.policies
    carry = carry_factor(rules, market, t)
    if rules.leavers_share > 0:
        year.leavers_bonus = _reward_leavers(policies, rules)
    if rules.uses.tally:
        _note_exits(policies, terms, rules, growth, carry)
    charges = Paid(0.0, 0.0, 0.0)
    if rules.uses.exit_charges:
        charges = _find_charges(policies, terms, rules, t, growth, carry)

    euro, guaranteed = _leave_euro_fund(company, terms, rules, year)
    unit_linked = _leave_units(company, terms, rules, growth, year)
    _keep_charges(company, year, charges)
    paid = Paid(
        euro + year.leavers_bonus - charges.euro,
        guaranteed - charges.guaranteed,
        unit_linked - charges.unit_linked,
    )
    pay_benefits(company, year, paid, benefit_fee(rules, market, t), carry)


@step
def pay_mass_lapse(company: Company, terms: Terms, rules: Rules, market: MarketPaths, year: Record) -> None:
    """At time 0. What it adds to the result falls into year 1."""
    policies, balances = company.policies, company.balances[0]
    euro = unit_linked = euro_charges = unit_linked_charges = 0.0
    for i in range(rules.savers):
        share, charge = terms.mass_lapse[i], terms.exit_charge[i]
        euro += share * policies.euro[i]
        unit_linked += share * policies.unit_linked[i]
        euro_charges += charge * share * policies.euro[i]
        unit_linked_charges += charge * share * policies.unit_linked[i]
        policies.benefits[i] = (1 - charge) * share * (policies.euro[i] + policies.unit_linked[i])
        policies.euro[i] *= 1 - share
        policies.guaranteed[i] *= 1 - share
        policies.unit_linked[i] *= 1 - share
        policies.number[i] *= 1 - share
    balances.euro_reserve -= euro
    balances.guaranteed_reserve -= euro
    balances.unit_linked_reserve -= unit_linked
    _keep_charges(company, year, Paid(euro_charges, euro_charges, unit_linked_charges))
    paid = Paid(euro - euro_charges, euro - euro_charges, unit_linked - unit_linked_charges)
    pay_benefits(company, year, paid, benefit_fee(rules, market, 0), 1.0)
    balances.pending_result = year.technical_result + year.unit_linked_margin


@step
def _reward_leavers(policies: Policies, rules: Rules) -> float:
    """A share of last year's rate, if that is above the guarantee. Returns what it adds."""
    bonus = 0.0
    for i in range(rules.savers):
        least = policies.guaranteed_at_exit[i]
        policies.paid_at_exit[i] = max(
            until_exit(rules, rules.leavers_share * policies.credited_rate[i]), least
        )
        bonus += policies.euro[i] * (1 - policies.stay[i]) * (policies.paid_at_exit[i] - least)
    return bonus


@step
def _find_charges(
    policies: Policies, terms: Terms, rules: Rules, t: int, growth: float, carry: float
) -> Paid:
    """On surrenders and withdrawals, not on deaths."""
    mortality = terms.mortality[t - 1]
    euro = guaranteed = unit_linked = 0.0
    for i in range(rules.savers):
        charged = terms.exit_charge[i] * (1 - mortality[i] - policies.stay[i])
        on_euro = charged * policies.euro[i] * policies.paid_at_exit[i]
        on_units = charged * policies.unit_linked[i] * growth * terms.units_at_exit[i]
        euro += on_euro
        guaranteed += charged * policies.guaranteed[i] * policies.guaranteed_at_exit[i]
        unit_linked += on_units
        if rules.uses.tally:
            policies.benefits[i] -= carry * on_euro + on_units
    return Paid(euro, guaranteed, unit_linked)


@step
def _keep_charges(company: Company, year: Record, charges: Paid) -> None:
    year.exit_charges = charges.euro + charges.unit_linked
    year.technical_result += charges.euro
    year.unit_linked_margin += charges.unit_linked
    company.balances[0].cash += charges.unit_linked


@step
def _leave_euro_fund(company: Company, terms: Terms, rules: Rules, year: Record) -> tuple[float, float]:
    """Returns what leaves with guaranteed interest: of the reserves, and of the guaranteed ones."""
    policies = company.policies
    unearned = left_of_year(rules)
    leaving = staying = interest = loadings = paid = guaranteed_paid = guaranteed_reserve = 0.0
    for i in range(rules.savers):
        stay = policies.stay[i]
        growth = over_the_year(rules, policies.guaranteed_at_exit[i])
        stays = policies.euro[i] * stay
        leaves = policies.euro[i] - stays
        leaving += leaves
        staying += stays
        interest += stays * (growth - 1)
        loadings += (policies.euro[i] - unearned * leaves) * terms.euro_loading[i]
        paid += leaves * policies.guaranteed_at_exit[i]
        guaranteed_paid += policies.guaranteed[i] * (1 - stay) * policies.guaranteed_at_exit[i]
        policies.euro[i] = stays
        policies.guaranteed[i] *= stay * growth
        guaranteed_reserve += policies.guaranteed[i]
    year.guaranteed_interest = interest + paid - leaving
    year.euro_loadings = loadings
    year.technical_result += loadings
    year.exit_rate = leaving / (leaving + staying) if leaving > 0 else 0.0
    year.mean_reserve = company.balances[0].euro_reserve - unearned * leaving
    company.balances[0].guaranteed_reserve = guaranteed_reserve
    return paid, guaranteed_paid


@step
def _leave_units(company: Company, terms: Terms, rules: Rules, growth: float, year: Record) -> float:
    """Units grow, pay their loading, and exit. Returns what leaves."""
    policies, balances = company.policies, company.balances[0]
    staying = paid = 0.0
    for i in range(rules.savers):
        grown = policies.unit_linked[i] * growth
        paid += grown * (1 - policies.stay[i]) * terms.units_at_exit[i]
        policies.unit_linked[i] = grown * policies.stay[i] * over_the_year(rules, terms.units_at_exit[i])
        staying += policies.unit_linked[i]
    year.unit_linked_loadings = balances.unit_linked_reserve - staying - paid
    year.unit_linked_margin += year.unit_linked_loadings
    balances.cash += year.unit_linked_loadings
    balances.unit_linked_reserve = staying
    return paid


@step
def _note_exits(policies: Policies, terms: Terms, rules: Rules, growth: float, carry: float) -> None:
    for i in range(rules.savers):
        euro = carry * policies.euro[i] * policies.paid_at_exit[i]
        units = policies.unit_linked[i] * growth * terms.units_at_exit[i]
        policies.benefits[i] = (1 - policies.stay[i]) * (euro + units)
