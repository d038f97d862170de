"""Kernel steps that say who stays."""

from esgmodels.alm.liabilities.payments import within_unit
from esgmodels.alm.liabilities.rates import market_part, rate_by
from esgmodels.alm.state import DynamicLapses, MarketPaths, Policies, Rules, Terms
from esgmodels.jit import step


@step
def dynamic_lapse(law: DynamicLapses, gap: float) -> float:
    """Extra lapses when the credited rate is `gap` above the expected one."""
    disappointed = within_unit((law.beta - gap) * (1 / (law.beta - law.alpha)))
    pleased = within_unit((gap - law.gamma) * (1 / (law.delta - law.gamma)))
    return law.maximum * disappointed + law.minimum * pleased


@step
def find_who_stays(policies: Policies, terms: Terms, rules: Rules, market: MarketPaths, t: int) -> None:
    """Of the policies. A model point without euro reserves has no credited rate to react to."""
    mortality = terms.mortality[t - 1]
    structural = terms.structural_lapse[t - 1]
    from_market = market_part(rules.expected, market, t - 1)
    add_on = market.inflation_lapse[t]
    earlier = policies.earlier_rate if rules.expected.looks_back else policies.credited_rate  # then unused
    for i in range(rules.savers):
        expected = rate_by(rules.expected, from_market, earlier[i])
        dynamic = dynamic_lapse(terms.law, policies.credited_rate[i] - expected)
        lapse = within_unit(structural[i] + add_on + (dynamic if terms.euro_part[i] > 0 else 0.0))
        if rules.uses.lapse_shock:
            lapse = min(max(lapse * terms.lapse_factor[i], lapse - rules.largest_lapse_fall), 1.0)
        policies.stay[i] = (1 - mortality[i]) * (1 - lapse)
    annuitants, deaths = policies.stay[rules.savers :], mortality[rules.savers :]
    for i in range(annuitants.size):
        annuitants[i] = 1 - deaths[i]


@step
def withdraw(policies: Policies, terms: Terms, rules: Rules, t: int) -> None:
    """Afterwards `stay` is the share of reserves that stays, no longer that of policies."""
    withdrawal = terms.withdrawal[t - 1]
    for i in range(rules.savers):
        policies.stay[i] *= 1 - withdrawal[i]


@step
def remember_rates(policies: Policies, rules: Rules) -> None:
    for i in range(rules.savers):
        policies.earlier_rate[i] = policies.credited_rate[i]
