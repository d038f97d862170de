"""Kernel steps that share the year's income with policyholders."""

from esgmodels.alm.assets.provisions import realise_gains
from esgmodels.alm.assumptions import RESERVE_YEARS
from esgmodels.alm.liabilities.payments import benefit_fee, pay_benefits
from esgmodels.alm.liabilities.rates import market_part, rate_by
from esgmodels.alm.state import Company, MarketPaths, Paid, Policies, Record, Rules, Terms
from esgmodels.jit import step

_NO_RESERVE = 1e-6  # below this amount there is nobody left to credit


@step
def credit(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, share: float, year: Record
) -> None:
    """Add interest and bonuses to the reserves that stay. Policyholders own `share` of the income."""
    policies = company.policies
    balances = company.balances[0]
    year.policyholder_income = share * year.financial_income
    income_rate = year.policyholder_income / year.mean_reserve if year.mean_reserve > _NO_RESERVE else 0.0
    from_market = market_part(rules.target, market, t)
    last = policies.credited_rate if rules.target.looks_back else policies.guaranteed_rate  # then unused

    staying = contractual = aimed = covered = 0.0
    for i in range(policies.euro.size):
        target = rate_by(rules.target, from_market, last[i])
        due, wanted = _bonus_rates(policies, terms, rules, i, income_rate, target)
        staying += policies.euro[i]
        contractual += policies.euro[i] * due
        aimed += policies.euro[i] * wanted
        covered += policies.euro[i] * min(due, wanted)
    excess, shortfall = max(contractual - covered, 0.0), max(aimed - covered, 0.0)
    year.contractual_bonus = contractual

    _add_to_reserve(company, excess, t, year)
    found = _meet_shortfall(company, rules, shortfall, share, t, year)
    on_top = _release_expiring(company, rules, covered, t, year)
    if staying <= _NO_RESERVE:
        pay_benefits(company, year, Paid(on_top, 0.0, 0.0), benefit_fee(rules, market, t), 1.0)
        on_top = 0.0

    met = found / shortfall if shortfall > 0 else 0.0
    extra_rate = on_top / staying if staying > _NO_RESERVE else 0.0
    closing = 0.0
    for i in range(policies.euro.size):
        target = rate_by(rules.target, from_market, policies.credited_rate[i])
        due, wanted = _bonus_rates(policies, terms, rules, i, income_rate, target)
        rate = policies.guaranteed_rate[i] + (1 - met) * min(due, wanted) + met * wanted + extra_rate
        policies.credited_rate[i] = rate
        policies.euro[i] *= 1 + rate
        closing += policies.euro[i]
    year.bonus_credited = contractual - excess + found + on_top
    year.credited_rate = closing / staying - 1 if staying > _NO_RESERVE else 0.0
    balances.euro_reserve = closing


@step
def meet_legal_minimum(company: Company, rules: Rules, t: int, year: Record) -> None:
    """What the French minimum asks beyond what is already due goes into the PPB. A debit carries forward."""
    balances = company.balances[0]
    technical = year.technical_result
    shared = rules.legal_technical_share * technical if technical > 0 else technical
    account = rules.legal_financial_share * year.policyholder_income + shared + balances.profit_sharing_debit
    balances.profit_sharing_debit = min(account, 0.0)
    # Loadings are in the technical result, so what is already due counts gross of them.
    due = given_to_policyholders(year) + year.euro_loadings
    year.legal_top_up = max(max(account, 0.0) - max(due, 0.0), 0.0)
    _add_to_reserve(company, year.legal_top_up, t, year)
    balances.profit_sharing_reserve = 0.0
    for due_year in range(t + 1, t + RESERVE_YEARS + 1):
        balances.profit_sharing_reserve += company.vintages[due_year]


@step
def given_to_policyholders(year: Record) -> float:
    """Out of this year's result, net of loadings."""
    bonuses = year.leavers_bonus + year.contractual_bonus + year.gains_shared + year.margin_given_up
    return year.guaranteed_interest + bonuses + year.legal_top_up


@step
def policyholder_share(balances: Record) -> float:
    """Their reserves over all book liabilities; all of it if the shareholders' part is negative."""
    theirs = balances.euro_reserve + balances.profit_sharing_reserve
    others = balances.liquidity_risk_reserve + balances.capitalisation_reserve + balances.other_equity
    return theirs / (theirs + max(others, 0.0)) if theirs > _NO_RESERVE else 0.0


@step
def _bonus_rates(
    policies: Policies, terms: Terms, rules: Rules, i: int, income_rate: float, target: float
) -> tuple[float, float]:
    """What the contract gives, and what management aims to pay."""
    least = policies.guaranteed_rate[i]
    due = max(income_rate * terms.profit_share[i] - terms.euro_loading[i] - least, 0.0)
    return due, max(target - least, 0.0) if rules.uses_reserve else due


@step
def _meet_shortfall(
    company: Company, rules: Rules, shortfall: float, share: float, t: int, year: Record
) -> float:
    """From the PPB, then from unrealised gains, then from the margin. Returns what is found."""
    margin = year.policyholder_income - given_to_policyholders(year)
    found = year.reserve_released = _draw_oldest_first(company, shortfall, t)
    if rules.realisable_share > 0:
        year.gains_shared = realise_gains(company, max(shortfall - found, 0.0), rules.realisable_share, year)
        year.policyholder_income += share * year.gains_shared
        found += year.gains_shared
    if rules.uses_margin:
        kept = rules.minimum_margin * company.balances[0].euro_reserve
        year.margin_given_up = max(min(shortfall - found, margin - kept), 0.0)
    return found + year.margin_given_up


@step
def _release_expiring(company: Company, rules: Rules, bonus: float, t: int, year: Record) -> float:
    """It may pay the year's `bonus`, which then goes into the PPB in its place. Returns what comes on top."""
    expired = company.vintages[t]
    company.vintages[t] = 0.0
    year.reserve_released += expired
    replaced = min(expired, bonus) if rules.rotates_reserve else 0.0
    _add_to_reserve(company, replaced, t, year)
    return expired - replaced


@step
def _add_to_reserve(company: Company, amount: float, t: int, year: Record) -> None:
    company.vintages[t + RESERVE_YEARS] += amount
    year.reserve_added += amount


@step
def _draw_oldest_first(company: Company, wanted: float, t: int) -> float:
    drawn = 0.0
    for due_year in range(t, t + RESERVE_YEARS + 1):
        taken = min(company.vintages[due_year], max(wanted - drawn, 0.0))
        company.vintages[due_year] -= taken
        drawn += taken
    return drawn
