"""Kernel steps that share the year's income with policyholders."""

from esgmodels.alm.assumptions import RESERVE_YEARS
from esgmodels.alm.state import Company, MarketPaths, Record, Rules, Terms
from esgmodels.jit import step

_NO_RESERVE = 1e-6  # below this amount there is nobody left to credit


@step
def credit(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, share: float, year: Record
) -> None:
    """Add interest and bonuses to the reserves that stay. Policyholders own `share` of the income."""
    policies = company.policies
    balances = company.balances[0]
    vintages = company.vintages
    opening = balances.euro_reserve
    target_rate = market.ten_year_rate[t]
    year.policyholder_income = share * year.financial_income
    income_rate = year.policyholder_income / opening if opening > _NO_RESERVE else 0.0

    staying = contractual = aimed = covered = 0.0
    for i in range(policies.euro.size):
        due, wanted = _bonus_rates(terms, rules, i, income_rate, target_rate)
        staying += policies.euro[i]
        contractual += policies.euro[i] * due
        aimed += policies.euro[i] * wanted
        covered += policies.euro[i] * min(due, wanted)
    excess, shortfall = max(contractual - covered, 0.0), max(aimed - covered, 0.0)

    vintages[t + RESERVE_YEARS] += excess
    drawn = _draw_oldest_first(company, shortfall, t)
    if rules.uses_margin:
        margin = year.policyholder_income - year.guaranteed_interest - contractual
        year.margin_given_up = max(min(shortfall - drawn, margin - rules.minimum_margin * opening), 0.0)
    expired = vintages[t]
    vintages[t] = 0.0
    paid_in_cash = 0.0 if staying > _NO_RESERVE else expired

    met = (drawn + year.margin_given_up) / shortfall if shortfall > 0 else 0.0
    expired_rate = expired / staying if staying > _NO_RESERVE else 0.0
    closing = 0.0
    for i in range(policies.euro.size):
        due, wanted = _bonus_rates(terms, rules, i, income_rate, target_rate)
        rate = terms.guaranteed_rate[i] + (1 - met) * min(due, wanted) + met * wanted + expired_rate
        policies.credited_rate[i] = rate
        policies.euro[i] *= 1 + rate
        closing += policies.euro[i]

    year.contractual_bonus = contractual
    year.legal_top_up = _legal_top_up(balances, rules, year)
    vintages[t + RESERVE_YEARS] += year.legal_top_up
    year.reserve_added, year.reserve_released = excess + year.legal_top_up, drawn + expired
    year.bonus_credited = contractual - excess + year.margin_given_up + year.reserve_released - paid_in_cash
    year.credited_rate = closing / staying - 1 if staying > _NO_RESERVE else 0.0
    year.euro_benefits += paid_in_cash
    balances.cash -= paid_in_cash
    balances.euro_reserve = closing
    balances.profit_sharing_reserve = 0.0
    for due_year in range(t + 1, t + RESERVE_YEARS + 1):
        balances.profit_sharing_reserve += vintages[due_year]


@step
def policyholder_share(balances: Record) -> float:
    """Their reserves over all book liabilities; all of it if the shareholders' part is negative."""
    theirs = balances.euro_reserve + balances.profit_sharing_reserve
    others = balances.liquidity_risk_reserve + balances.capitalisation_reserve + balances.other_equity
    return theirs / (theirs + max(others, 0.0)) if theirs > _NO_RESERVE else 0.0


@step
def _bonus_rates(
    terms: Terms, rules: Rules, i: int, income_rate: float, target_rate: float
) -> tuple[float, float]:
    """What the contract gives, and what management aims to pay."""
    due = max(income_rate * terms.profit_share[i] - terms.euro_loading[i] - terms.guaranteed_rate[i], 0.0)
    return due, max(target_rate - terms.guaranteed_rate[i], 0.0) if rules.uses_reserve else due


@step
def _draw_oldest_first(company: Company, wanted: float, t: int) -> float:
    drawn = 0.0
    for due_year in range(t, t + RESERVE_YEARS + 1):
        taken = min(company.vintages[due_year], max(wanted - drawn, 0.0))
        company.vintages[due_year] -= taken
        drawn += taken
    return drawn


@step
def _legal_top_up(balances: Record, rules: Rules, year: Record) -> float:
    """What the French minimum asks beyond what is already due. A debit balance carries forward."""
    technical = year.euro_loadings - year.euro_expenses
    shared = rules.legal_technical_share * technical if technical > 0 else technical
    account = rules.legal_financial_share * year.policyholder_income + shared + balances.profit_sharing_debit
    balances.profit_sharing_debit = min(account, 0.0)
    # Loadings are in the technical result, so what is already due counts gross of them.
    due = year.guaranteed_interest + year.contractual_bonus + year.margin_given_up + year.euro_loadings
    return max(max(account, 0.0) - max(due, 0.0), 0.0)
