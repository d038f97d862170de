"""Kernel steps that pay policyholders and expenses. Each is one vectorised loop over model points."""

from esgmodels.alm.state import Company, DynamicLapses, Market, Record, Rules, Terms
from esgmodels.arrays import Floats
from esgmodels.jit import step


@step
def unit_linked_growth(rules: Rules, market: Market, t: int) -> float:
    equity, cash = market.total_return[0, t] / market.total_return[0, t - 1], 1 / market.zero_coupon[t - 1, 1]
    return rules.unit_linked_equity * equity + (1 - rules.unit_linked_equity) * cash


@step
def dynamic_lapse(law: DynamicLapses, gap: float) -> float:
    """Extra lapses when the credited rate is `gap` above the ten-year rate."""
    disappointed = _within_unit((law.beta - gap) * (1 / (law.beta - law.alpha)))
    pleased = _within_unit((gap - law.gamma) * (1 / (law.delta - law.gamma)))
    return law.maximum * disappointed + law.minimum * pleased


@step
def pay_exits(
    company: Company, terms: Terms, rules: Rules, market: Market, t: int, year: Record, values: Floats | None
) -> None:
    """Pay deaths, lapses and expenses. Afterwards euro reserves are those that stay, before interest.

    `values`, if given, gathers each model point's deflated outflows.
    """
    policies, balances = company.policies, company.balances[0]
    mortality, structural = terms.mortality[t - 1], terms.structural_lapse[t - 1]
    expected_rate, add_on = market.ten_year_rate[t - 1], market.inflation_lapse[t]
    growth, deflator, prices = (
        unit_linked_growth(rules, market, t),
        market.deflator[t],
        market.expense_index[t],
    )
    euro_expense, unit_linked_expense = rules.euro_expense * prices, rules.unit_linked_expense * prices
    policy_expense = rules.policy_expense * prices

    staying = interest = loadings = benefits = guaranteed_benefits = guaranteed_reserve = count = (
        euro_count
    ) = 0.0
    unit_linked_staying = unit_linked_loadings = unit_linked_benefits = 0.0
    for i in range(policies.euro.size):
        dynamic = dynamic_lapse(terms.law, policies.credited_rate[i] - expected_rate)
        lapse = _within_unit(structural[i] + add_on + (dynamic if terms.euro_part[i] > 0 else 0.0))
        lapse = min(max(lapse * terms.lapse_factor[i], lapse - rules.largest_lapse_fall), 1.0)
        stay = (1 - mortality[i]) * (1 - lapse)
        euro, guaranteed, rate = policies.euro[i], policies.guaranteed[i], terms.guaranteed_rate[i]
        unit_linked, number = policies.unit_linked[i], policies.number[i]

        benefit = euro * (1 - stay) * (1 + rate)
        loading = unit_linked * growth * terms.unit_linked_loading[i]
        fund = unit_linked * growth - loading
        if values is not None:
            expenses = euro * euro_expense + unit_linked * unit_linked_expense + number * policy_expense
            values[i] += deflator * (benefit + fund * (1 - stay) + expenses)

        benefits += benefit
        interest += euro * rate
        loadings += euro * terms.euro_loading[i]
        guaranteed_benefits += guaranteed * (1 - stay) * (1 + rate)
        guaranteed_reserve += guaranteed
        unit_linked_loadings += loading
        unit_linked_benefits += fund * (1 - stay)
        count += number
        euro_count += number * terms.euro_part[i]

        policies.euro[i] = euro * stay
        policies.guaranteed[i] = guaranteed * stay * (1 + rate)
        policies.unit_linked[i] = fund * stay
        policies.number[i] = number * stay
        staying += euro * stay
        unit_linked_staying += fund * stay

    year.opening_policies = count
    year.euro_benefits, year.unit_linked_benefits = benefits, unit_linked_benefits
    year.euro_expenses = balances.euro_reserve * euro_expense + euro_count * policy_expense
    year.unit_linked_expenses = (
        balances.unit_linked_reserve * unit_linked_expense + (count - euro_count) * policy_expense
    )
    year.guaranteed_expenses = guaranteed_reserve * euro_expense + euro_count * policy_expense
    year.guaranteed_flows = guaranteed_benefits + year.guaranteed_expenses
    year.guaranteed_interest, year.euro_loadings, year.unit_linked_loadings = (
        interest,
        loadings,
        unit_linked_loadings,
    )
    year.exit_rate = 1 - staying / balances.euro_reserve if balances.euro_reserve > 0 else 0.0
    balances.cash += unit_linked_loadings - benefits - year.euro_expenses - year.unit_linked_expenses
    balances.unit_linked_reserve = unit_linked_staying


@step
def pay_mass_lapse(company: Company, terms: Terms, year: Record, values: Floats) -> None:
    """At time 0."""
    policies, balances = company.policies, company.balances[0]
    euro = unit_linked = 0.0
    for i in range(policies.euro.size):
        share = terms.mass_lapse[i]
        euro += share * policies.euro[i]
        unit_linked += share * policies.unit_linked[i]
        if values.size:
            values[i] += share * (policies.euro[i] + policies.unit_linked[i])
        policies.euro[i] *= 1 - share
        policies.guaranteed[i] *= 1 - share
        policies.unit_linked[i] *= 1 - share
        policies.number[i] *= 1 - share
    year.euro_benefits, year.guaranteed_flows, year.unit_linked_benefits = euro, euro, unit_linked
    balances.cash -= euro
    balances.euro_reserve -= euro
    balances.unit_linked_reserve -= unit_linked


@step
def pay_remaining(company: Company, bonus: float, deflator: float, year: Record, values: Floats) -> None:
    """At the horizon everyone leaves, with a last bonus shared in proportion to euro reserves."""
    policies, balances = company.policies, company.balances[0]
    rate = bonus / balances.euro_reserve if balances.euro_reserve > 0 else 0.0
    guaranteed = 0.0
    for i in range(policies.euro.size):
        guaranteed += policies.guaranteed[i]
        if values.size:
            values[i] += deflator * (policies.euro[i] * (1 + rate) + policies.unit_linked[i])
    year.guaranteed_flows += guaranteed
    year.euro_benefits += balances.euro_reserve + bonus
    year.unit_linked_benefits += balances.unit_linked_reserve
    balances.cash -= balances.euro_reserve + bonus
    balances.euro_reserve = balances.unit_linked_reserve = 0.0


@step
def _within_unit(x: float) -> float:
    return min(max(x, 0.0), 1.0)
