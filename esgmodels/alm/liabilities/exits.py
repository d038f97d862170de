"""Kernel steps that pay policyholders and expenses. Their loops over model points vectorise."""

from esgmodels.alm.state import Company, DynamicLapses, MarketPaths, Policies, Record, Rules, Terms
from esgmodels.arrays import Floats
from esgmodels.jit import step


@step
def unit_linked_growth(rules: Rules, market: MarketPaths, t: int) -> float:
    equity = market.total_return[0, t] / market.total_return[0, t - 1]
    cash = 1 / market.zero_coupon[t - 1, 1]
    return rules.unit_linked_equity * equity + (1 - rules.unit_linked_equity) * cash


@step
def dynamic_lapse(law: DynamicLapses, gap: float) -> float:
    """Extra lapses when the credited rate is `gap` above the ten-year rate."""
    disappointed = _within_unit((law.beta - gap) * (1 / (law.beta - law.alpha)))
    pleased = _within_unit((gap - law.gamma) * (1 / (law.delta - law.gamma)))
    return law.maximum * disappointed + law.minimum * pleased


@step
def pay_exits(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, year: Record, values: Floats
) -> None:
    """Pay deaths, lapses and expenses. Afterwards euro reserves are those that stay, before interest.

    `values` gathers each model point's deflated outflows, unless it is empty.
    """
    policies = company.policies
    balances = company.balances[0]
    growth = unit_linked_growth(rules, market, t)
    prices = market.expense_index[t]
    _find_who_stays(policies, terms, rules, market, t)
    if values.size:
        _add_to_values(policies, terms, rules, growth, prices, market.deflator[t], values)

    staying, guaranteed_reserve = _pay_euro_exits(policies, terms, year)
    unit_linked_staying = _pay_unit_linked_exits(policies, terms, growth, year)
    year.opening_policies, euro_policies = (
        _count_policies(policies, terms) if rules.counts_policies else (0.0, 0.0)
    )

    on_euro_policies = rules.policy_expense * euro_policies
    on_other_policies = rules.policy_expense * (year.opening_policies - euro_policies)
    year.euro_expenses = prices * (rules.euro_expense * balances.euro_reserve + on_euro_policies)
    year.guaranteed_expenses = prices * (rules.euro_expense * guaranteed_reserve + on_euro_policies)
    year.unit_linked_expenses = prices * (
        rules.unit_linked_expense * balances.unit_linked_reserve + on_other_policies
    )
    year.guaranteed_flows += year.guaranteed_expenses

    year.exit_rate = 1 - staying / balances.euro_reserve if balances.euro_reserve > 0 else 0.0
    balances.cash += (
        year.unit_linked_loadings - year.euro_benefits - year.euro_expenses - year.unit_linked_expenses
    )
    balances.unit_linked_reserve = unit_linked_staying


@step
def _find_who_stays(policies: Policies, terms: Terms, rules: Rules, market: MarketPaths, t: int) -> None:
    """A model point without euro reserves has no credited rate to react to."""
    mortality = terms.mortality[t - 1]
    structural = terms.structural_lapse[t - 1]
    expected_rate = market.ten_year_rate[t - 1]
    add_on = market.inflation_lapse[t]
    for i in range(policies.stay.size):
        dynamic = dynamic_lapse(terms.law, policies.credited_rate[i] - expected_rate)
        lapse = _within_unit(structural[i] + add_on + (dynamic if terms.euro_part[i] > 0 else 0.0))
        if rules.shocks_lapses:
            lapse = min(max(lapse * terms.lapse_factor[i], lapse - rules.largest_lapse_fall), 1.0)
        policies.stay[i] = (1 - mortality[i]) * (1 - lapse)


@step
def _pay_euro_exits(policies: Policies, terms: Terms, year: Record) -> tuple[float, float]:
    """Leavers get guaranteed interest. Returns the reserves that stay, and the opening guaranteed ones."""
    staying = interest = loadings = benefits = guaranteed_benefits = guaranteed_reserve = 0.0
    for i in range(policies.stay.size):
        euro = policies.euro[i]
        guaranteed = policies.guaranteed[i]
        stay = policies.stay[i]
        rate = terms.guaranteed_rate[i]
        paid = (1 - stay) * (1 + rate)
        benefits += euro * paid
        interest += euro * rate
        loadings += euro * terms.euro_loading[i]
        staying += euro * stay
        guaranteed_benefits += guaranteed * paid
        guaranteed_reserve += guaranteed
        policies.euro[i] = euro * stay
        policies.guaranteed[i] = guaranteed * stay * (1 + rate)
    year.euro_benefits, year.guaranteed_flows = benefits, guaranteed_benefits
    year.guaranteed_interest, year.euro_loadings = interest, loadings
    return staying, guaranteed_reserve


@step
def _pay_unit_linked_exits(policies: Policies, terms: Terms, growth: float, year: Record) -> float:
    """Reserves grow with their fund, pay the loading, then exit. Returns those that stay."""
    staying = loadings = benefits = 0.0
    for i in range(policies.stay.size):
        grown = policies.unit_linked[i] * growth
        stay = policies.stay[i]
        loading = grown * terms.unit_linked_loading[i]
        loadings += loading
        benefits += (grown - loading) * (1 - stay)
        staying += (grown - loading) * stay
        policies.unit_linked[i] = (grown - loading) * stay
    year.unit_linked_loadings, year.unit_linked_benefits = loadings, benefits
    return staying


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
def _add_to_values(
    policies: Policies,
    terms: Terms,
    rules: Rules,
    growth: float,
    prices: float,
    deflator: float,
    values: Floats,
) -> None:
    for i in range(values.size):
        euro = policies.euro[i]
        unit_linked = policies.unit_linked[i]
        on_exit = euro * (1 + terms.guaranteed_rate[i]) + unit_linked * growth * (
            1 - terms.unit_linked_loading[i]
        )
        expenses = (
            euro * rules.euro_expense
            + unit_linked * rules.unit_linked_expense
            + policies.number[i] * rules.policy_expense
        )
        values[i] += deflator * (on_exit * (1 - policies.stay[i]) + prices * expenses)


@step
def pay_mass_lapse(company: Company, terms: Terms, year: Record, values: Floats) -> None:
    """At time 0."""
    policies = company.policies
    balances = company.balances[0]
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
    policies = company.policies
    balances = company.balances[0]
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
