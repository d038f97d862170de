"""The projection of one book along many paths, in yearly steps."""

from esgmodels.alm.assets.investments import (
    age_assets,
    book_assets,
    financial_income,
    market_assets,
    rebalance,
    value_bonds,
)
from esgmodels.alm.assets.provisions import provide_for_impairment, provide_for_liquidity_risk
from esgmodels.alm.liabilities.annuities import pay_annuities
from esgmodels.alm.liabilities.behaviour import find_who_stays, remember_rates, withdraw
from esgmodels.alm.liabilities.crediting import (
    credit,
    given_to_policyholders,
    meet_legal_minimum,
    policyholder_share,
)
from esgmodels.alm.liabilities.exits import pay_exits, pay_mass_lapse
from esgmodels.alm.liabilities.expenses import pay_expenses, pay_investment_expenses
from esgmodels.alm.liabilities.levies import pay_levies
from esgmodels.alm.liabilities.maturities import falling_due, pay_maturities, pay_remaining
from esgmodels.alm.liabilities.premiums import call_premiums, complete_premiums, receive_premiums
from esgmodels.alm.liabilities.rates import renew_guarantees
from esgmodels.alm.liabilities.tally import add_to_tally
from esgmodels.alm.liabilities.units import grow_units
from esgmodels.alm.state import Company, MarketPaths, Record, Records, Rules, Strategy, Tally, Terms
from esgmodels.arrays import Floats
from esgmodels.jit import kernel_of_short_loops, step


@kernel_of_short_loops
def project_paths(
    company: Company,
    memory: Floats,
    opening: Floats,
    terms: Terms,
    strategy: Strategy,
    rules: Rules,
    markets: MarketPaths,
    ledgers: Records,
    ledger_memory: Floats,
    totals: Records,
    tally: Tally,
) -> None:
    """All that changes in `company` is a view of `memory`, which each path resets to `opening`.

    `ledgers` keeps the years of every path, or has one row that each path overwrites. `ledger_memory` is the
    same as plain numbers.
    """
    for path in range(totals.size):
        row = min(path, ledgers.shape[0] - 1)
        for k in range(memory.size):
            memory[k] = opening[k]
        for k in range(ledger_memory.shape[1]):
            ledger_memory[row, k] = 0.0
        market = _one_path(markets, path)
        ledger = ledgers[row]

        totals[path].opening_assets = _open(company, terms, strategy, rules, market, ledger[0])
        for t in range(ledger.size):
            if t > 0:
                _project_year(company, terms, strategy, rules, market, t, ledger)
            _close_books(company, market, t, ledger[t])
            add_to_tally(company.policies, rules, market, t, tally)
        _deflate(ledger, market, totals[path])


@step
def _open(
    company: Company, terms: Terms, strategy: Strategy, rules: Rules, market: MarketPaths, year: Record
) -> float:
    balances = company.balances[0]
    value_bonds(company, rules, market, 0)
    assets = market_assets(company) + balances.unit_linked_reserve
    pay_mass_lapse(company, terms, rules, market, year)
    if year.euro_benefits > 0:
        balances.pending_income += rebalance(company, strategy, rules, market, 0, 0.0)
    return assets


@step
def _project_year(
    company: Company,
    terms: Terms,
    strategy: Strategy,
    rules: Rules,
    market: MarketPaths,
    t: int,
    ledger: Records,
) -> None:
    year, before = ledger[t], ledger[t - 1]
    balances = company.balances[0]
    at_horizon = rules.winds_up and t == ledger.size - 1
    share = policyholder_share(balances)
    if t == 1:
        _bring_forward(balances, before, year)

    age_assets(company, strategy, rules, market, t, year)
    year.investment_gain = (
        market_assets(company) - before.market_assets * market.deflator[t - 1] / market.deflator[t]
    )
    pay_investment_expenses(
        company, rules, market, t, before.market_assets - before.unit_linked_reserve, year
    )
    _run_contracts(company, terms, rules, market, t, year)

    year.realised_gains = rebalance(
        company, strategy, rules, market, t, falling_due(company.policies, terms, t)
    )
    if rules.impairs:
        provide_for_impairment(company, year)
    provide_for_liquidity_risk(company, year)
    year.financial_income = financial_income(year)

    _share_income(company, terms, rules, market, t, share, year)
    if at_horizon:
        _wind_up(company, rules, market, t, year)
    financial_margin = year.financial_income - given_to_policyholders(year) - year.euro_loadings
    year.result += financial_margin + year.technical_result + year.unit_linked_margin
    _pay_result(balances, rules, year)
    if at_horizon:
        _repay_equity(balances, year)


@step
def _bring_forward(balances: Record, opening: Record, year: Record) -> None:
    """What a shock earned or lost at time 0 is the first year's."""
    year.opening_gains = balances.pending_income
    year.technical_result = opening.technical_result
    year.unit_linked_margin = opening.unit_linked_margin
    opening.technical_result = opening.unit_linked_margin = 0.0
    balances.pending_income = balances.pending_result = 0.0


@step
def _run_contracts(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, year: Record
) -> None:
    """All that is paid and received before the fund is rebalanced."""
    policies = company.policies
    renew_guarantees(policies, terms, rules, t)
    find_who_stays(policies, terms, rules, market, t)
    if 0 < rules.last_premium_year >= t - 1:  # the year after the last, to call nothing
        call_premiums(policies, terms, rules, t)
    pay_expenses(company, terms, rules, market, t, year)
    growth = grow_units(company, terms, rules, market, t)
    year.investment_gain += company.balances[0].unit_linked_reserve
    if rules.uses.withdrawals:
        withdraw(policies, terms, rules, t)
    pay_exits(company, terms, rules, market, t, growth, year)
    if rules.savers < policies.euro.size:
        pay_annuities(company, terms, rules, market, t, year)
    if t <= rules.last_premium_year:
        receive_premiums(company, terms, rules, market, t, year)


@step
def _share_income(
    company: Company, terms: Terms, rules: Rules, market: MarketPaths, t: int, share: float, year: Record
) -> None:
    """The crediting, and all that must wait for it."""
    if rules.expected.looks_back:
        remember_rates(company.policies, rules)
    credit(company, terms, rules, market, t, share, year)
    if rules.social_levy > 0:
        pay_levies(company, rules, year)
    if t <= rules.last_premium_year:
        complete_premiums(company, terms, rules, year)
    if terms.maturities.first[t] < terms.maturities.first[t + 1]:
        pay_maturities(company, terms, rules, market, t, year)
    meet_legal_minimum(company, rules, t, year)


@step
def _wind_up(company: Company, rules: Rules, market: MarketPaths, t: int, year: Record) -> None:
    """Sell everything, and pay policyholders their reserves and their part of any unrealised gain."""
    portfolio = company.portfolio
    balances = company.balances[0]
    gain = market_assets(company) - book_assets(company, market, t)
    bonus = rules.terminal_gain_share * policyholder_share(balances) * max(gain, 0.0)
    balances.cash = market_assets(company)
    for position in range(portfolio.market_value.size):
        portfolio.market_value[position] = portfolio.book_value[position] = 0.0

    pay_remaining(company, rules, market, t, bonus + balances.profit_sharing_reserve, year)
    year.reserve_released += balances.profit_sharing_reserve
    year.result += gain - bonus + balances.liquidity_risk_reserve
    balances.profit_sharing_reserve = balances.liquidity_risk_reserve = balances.impairment = 0.0


@step
def _pay_result(balances: Record, rules: Rules, year: Record) -> None:
    """Tax falls on profits, after past losses. Shareholders take the rest, and pay any loss."""
    taxable = year.result - balances.tax_losses
    balances.tax_losses = max(-taxable, 0.0)
    year.tax = rules.tax_rate * max(taxable, 0.0)
    year.shareholder_flow = year.result - year.tax
    balances.cash -= year.result


@step
def _repay_equity(balances: Record, year: Record) -> None:
    """Shareholders get their book equity back. If the books are right, no cash is left."""
    equity = balances.capitalisation_reserve + balances.other_equity
    year.shareholder_flow += equity
    balances.cash -= equity
    balances.capitalisation_reserve = balances.other_equity = 0.0


@step
def _close_books(company: Company, market: MarketPaths, t: int, year: Record) -> None:
    balances = company.balances[0]
    year.euro_reserve, year.unit_linked_reserve = balances.euro_reserve, balances.unit_linked_reserve
    year.profit_sharing_reserve = balances.profit_sharing_reserve
    year.liquidity_risk_reserve = balances.liquidity_risk_reserve
    year.capitalisation_reserve = balances.capitalisation_reserve
    year.impairment = balances.impairment
    year.market_assets = market_assets(company) + balances.unit_linked_reserve
    year.book_assets = book_assets(company, market, t)
    reserves = balances.euro_reserve + balances.profit_sharing_reserve + balances.liquidity_risk_reserve
    equity = balances.capitalisation_reserve + balances.other_equity
    year.balance_gap = (
        year.book_assets - reserves - equity - balances.pending_income - balances.pending_result
    )


@step
def _deflate(ledger: Records, market: MarketPaths, total: Record) -> None:
    for t in range(ledger.size):
        year = ledger[t]
        deflator = market.deflator[t]
        total.euro_benefits += deflator * year.euro_benefits
        total.euro_expenses += deflator * year.euro_expenses
        total.unit_linked_benefits += deflator * year.unit_linked_benefits
        total.unit_linked_expenses += deflator * year.unit_linked_expenses
        total.euro_premiums += deflator * year.euro_premiums
        total.unit_linked_premiums += deflator * year.unit_linked_premiums
        total.guaranteed_flows += deflator * year.guaranteed_flows
        total.guaranteed_flow_years += deflator * year.guaranteed_flows * t
        total.guaranteed_expenses += deflator * year.guaranteed_expenses
        total.tax += deflator * year.tax
        total.shareholder_flow += deflator * year.shareholder_flow
        total.investment_gain += deflator * year.investment_gain
        total.balance_gap = max(total.balance_gap, deflator * abs(year.balance_gap))


@step
def _one_path(m: MarketPaths, path: int) -> MarketPaths:
    return MarketPaths(
        m.deflator[path],
        m.zero_coupon[path],
        m.real_zero_coupon[path],
        m.price_index[path],
        m.bond_index[path],
        m.expense_index[path],
        m.ten_year_rate[path],
        m.inflation_lapse[path],
        m.total_return[path],
        m.opening_floors[path],
        m.new_floors[path],
        m.survival[path],
        m.credit_discount[path],
    )
