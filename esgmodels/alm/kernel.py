"""The projection of one book along many paths. Steps are yearly and all flows fall at year end."""

from esgmodels.alm.assets.investments import (
    age_assets,
    book_assets,
    market_assets,
    provide_for_liquidity_risk,
    rebalance,
    value_bonds,
)
from esgmodels.alm.liabilities.crediting import credit, policyholder_share
from esgmodels.alm.liabilities.exits import pay_exits, pay_mass_lapse, pay_remaining, unit_linked_growth
from esgmodels.alm.state import Company, MarketPaths, Record, Records, Rules, Strategy, Terms
from esgmodels.arrays import Floats
from esgmodels.jit import lean_kernel, step


@lean_kernel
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
    values: Floats,
) -> None:
    """Every array of `company` is a view of `memory`, which each path resets to `opening`.

    `ledgers` keeps the years of every path, or has one row that each path overwrites. `ledger_memory` is the
    same as plain numbers. `values` gathers each model point's deflated outflows, unless it is empty.
    """
    for path in range(totals.size):
        row = min(path, ledgers.shape[0] - 1)
        for k in range(memory.size):
            memory[k] = opening[k]
        for k in range(ledger_memory.shape[1]):
            ledger_memory[row, k] = 0.0
        market = _one_path(markets, path)
        ledger = ledgers[row]

        totals[path].opening_assets = _open(company, terms, strategy, rules, market, ledger[0], values)
        for t in range(1, ledger.size):
            _project_year(company, terms, strategy, rules, market, t, ledger, values)
        _deflate(ledger, market, totals[path])


@step
def _open(
    company: Company,
    terms: Terms,
    strategy: Strategy,
    rules: Rules,
    market: MarketPaths,
    year: Record,
    values: Floats,
) -> float:
    balances = company.balances[0]
    value_bonds(company, rules, market, 0)
    assets = market_assets(company) + balances.unit_linked_reserve
    pay_mass_lapse(company, terms, year, values)
    if year.euro_benefits > 0:
        balances.pending_income += rebalance(company, strategy, rules, market, 0)
    _close_books(company, market, 0, year)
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
    values: Floats,
) -> None:
    year = ledger[t]
    balances = company.balances[0]
    at_horizon = t == ledger.size - 1
    share = policyholder_share(balances)

    age_assets(company, strategy, rules, market, t, year)
    before_trades = market_assets(company) + balances.unit_linked_reserve * unit_linked_growth(
        rules, market, t
    )
    year.investment_gain = (
        before_trades - ledger[t - 1].market_assets * market.deflator[t - 1] / market.deflator[t]
    )

    pay_exits(company, terms, rules, market, t, year, values)

    year.realised_gains = rebalance(company, strategy, rules, market, t)
    year.financial_income += year.realised_gains
    provide_for_liquidity_risk(company, year)

    credit(company, terms, rules, market, t, share, year)
    shared = year.guaranteed_interest + year.contractual_bonus + year.margin_given_up + year.legal_top_up
    unit_linked_margin = year.unit_linked_loadings - year.unit_linked_expenses
    year.result = year.financial_income - shared - year.euro_expenses + unit_linked_margin

    if at_horizon:
        _wind_up(company, rules, market, t, year, values)
    _pay_result(balances, rules, year)
    if at_horizon:
        _repay_equity(balances, year)
    _close_books(company, market, t, year)


@step
def _wind_up(
    company: Company, rules: Rules, market: MarketPaths, t: int, year: Record, values: Floats
) -> None:
    """Sell everything, and pay policyholders their reserves and their part of any unrealised gain."""
    portfolio = company.portfolio
    balances = company.balances[0]
    gain = market_assets(company) - book_assets(company, market, t)
    bonus = rules.terminal_gain_share * policyholder_share(balances) * max(gain, 0.0)
    balances.cash = market_assets(company)
    for position in range(portfolio.market_value.size):
        portfolio.market_value[position] = portfolio.book_value[position] = 0.0

    pay_remaining(company, bonus + balances.profit_sharing_reserve, market.deflator[t], year, values)
    year.reserve_released += balances.profit_sharing_reserve
    year.result += gain - bonus + balances.liquidity_risk_reserve
    balances.profit_sharing_reserve = balances.liquidity_risk_reserve = 0.0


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
    year.market_assets = market_assets(company) + balances.unit_linked_reserve
    year.book_assets = book_assets(company, market, t)
    reserves = balances.euro_reserve + balances.profit_sharing_reserve + balances.liquidity_risk_reserve
    equity = balances.capitalisation_reserve + balances.other_equity + balances.pending_income
    year.balance_gap = year.book_assets - reserves - equity


@step
def _deflate(ledger: Records, market: MarketPaths, total: Record) -> None:
    for t in range(ledger.size):
        year = ledger[t]
        deflator = market.deflator[t]
        total.euro_benefits += deflator * year.euro_benefits
        total.euro_expenses += deflator * year.euro_expenses
        total.unit_linked_benefits += deflator * year.unit_linked_benefits
        total.unit_linked_expenses += deflator * year.unit_linked_expenses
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
        m.expense_index[path],
        m.ten_year_rate[path],
        m.inflation_lapse[path],
        m.total_return[path],
        m.opening_floors[path],
        m.new_floors[path],
    )
