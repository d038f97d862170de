"""Kernel steps on the asset side: ageing, valuation and rebalancing."""

from esgmodels.alm.assets.credit import buy_exposures, move_spreads, sell_exposures
from esgmodels.alm.state import (
    FIRST_HOLDING,
    FLOATING,
    INDEXED,
    OUTSTANDING,
    PROPERTY,
    Company,
    MarketPaths,
    Portfolio,
    Record,
    Rules,
    Strategy,
)
from esgmodels.jit import step


@step
def age_assets(
    company: Company, strategy: Strategy, rules: Rules, market: MarketPaths, t: int, year: Record
) -> None:
    """Collect a year's interest, coupons, redemptions, dividends and rents, and revalue."""
    portfolio = company.portfolio
    balances = company.balances[0]
    one_year_rate = 1 / market.zero_coupon[t - 1, 1] - 1
    year.cash_interest = balances.cash * one_year_rate
    move_spreads(portfolio, strategy.exposures, market, t)
    year.coupons = portfolio.flows[OUTSTANDING, t] * one_year_rate
    floors = _floor_payments(company, rules, market, t)
    year.indexation = (
        floors + (market.bond_index[t] - market.bond_index[t - 1]) * portfolio.book_value[INDEXED]
    )
    received = year.cash_interest + year.coupons + floors
    for bonds in range(FIRST_HOLDING):
        prices = _price_level(bonds, market, t)
        amortisation = portfolio.opening_held[bonds] * portfolio.amortisation[bonds, t]
        received += prices * portfolio.flows[bonds, t]
        year.coupons += prices * (portfolio.income[bonds, t] - amortisation)
        year.amortisation += prices * amortisation
        unbooked = portfolio.unbooked[bonds, t] if portfolio.unbooked.size else 0.0
        year.credit_result += prices * unbooked
        portfolio.book_value[bonds] += portfolio.income[bonds, t] + unbooked - portfolio.flows[bonds, t]
    value_bonds(company, rules, market, t)

    for holding in range(FIRST_HOLDING, portfolio.market_value.size):
        index = strategy.followed[holding]
        value = (
            portfolio.market_value[holding]
            * market.total_return[index, t]
            / market.total_return[index, t - 1]
        )
        payout = strategy.payout[holding] * value
        portfolio.market_value[holding] = value - payout
        if index == PROPERTY:
            year.rents += payout
        else:
            year.dividends += payout
    balances.cash += received + year.dividends + year.rents


@step
def financial_income(year: Record) -> float:
    on_bonds = year.coupons + year.amortisation + year.indexation + year.credit_result
    running = on_bonds + year.cash_interest + year.dividends + year.rents
    gains = year.realised_gains + year.opening_gains + year.provisions_released
    return running + gains + year.mid_year_carry + year.investment_costs


@step
def value_bonds(company: Company, rules: Rules, market: MarketPaths, t: int) -> None:
    portfolio = company.portfolio
    for bonds in range(FIRST_HOLDING):
        prices = market.real_zero_coupon[t, 1:] if bonds == INDEXED else market.zero_coupon[t, 1:]
        flows = portfolio.flows[bonds, t + 1 :]
        value = 0.0
        for m in range(portfolio.last_flow[bonds] - t):
            value += flows[m] * prices[m]
        portfolio.market_value[bonds] = value * _price_level(bonds, market, t)
    for m in range(portfolio.last_flow[FLOATING] - t):
        interest = market.zero_coupon[t, m] - market.zero_coupon[t, m + 1]
        portfolio.market_value[FLOATING] += portfolio.flows[OUTSTANDING, t + m + 1] * interest
    if portfolio.last_flow[INDEXED] > t:
        floors = company.portfolio.opening_held[INDEXED] * market.opening_floors[t, 0]
        for age in range(min(rules.reinvestment_maturity, t + 1)):
            floors += portfolio.floors[t - age] * market.new_floors[t, age]
        portfolio.market_value[INDEXED] += floors


@step
def rebalance(
    company: Company, strategy: Strategy, rules: Rules, market: MarketPaths, t: int, due: float
) -> float:
    """Trade to the target weights, but for cash to pay what is `due`.

    Returns the realised gains that the capitalisation reserve leaves.
    """
    portfolio = company.portfolio
    balances = company.balances[0]
    total = max(market_assets(company) - due, 0.0)  # a fund in deficit borrows cash, and sells nothing short
    bond_gains = other_gains = 0.0
    for position in range(portfolio.market_value.size):
        held = portfolio.market_value[position]
        trade = strategy.weights[t, position] * total - held
        balances.cash -= trade
        if position >= FIRST_HOLDING:
            released = portfolio.book_value[position] * -trade / held if trade < 0 else -trade
            other_gains += -trade - released
            portfolio.book_value[position] -= released
            portfolio.market_value[position] += trade
        elif trade < 0:
            sold = _sell_bonds(portfolio, strategy, position, -trade / held, t)
            bond_gains += -trade - sold * _price_level(position, market, t)
        elif trade > 0:
            _buy_at_par(portfolio, strategy, position, trade, rules, market, t)
    value_bonds(company, rules, market, t)

    absorbed = max(bond_gains, -balances.capitalisation_reserve)
    balances.capitalisation_reserve += absorbed
    return other_gains + bond_gains - absorbed


@step
def market_assets(company: Company) -> float:
    """Of the euro fund and shareholders, without unit-linked assets."""
    total = company.balances[0].cash
    for position in range(company.portfolio.market_value.size):
        total += company.portfolio.market_value[position]
    return total


@step
def book_assets(company: Company, market: MarketPaths, t: int) -> float:
    total = company.balances[0].cash - company.balances[0].impairment
    for position in range(company.portfolio.book_value.size):
        total += company.portfolio.book_value[position] * _price_level(position, market, t)
    return total


@step
def _price_level(position: int, market: MarketPaths, t: int) -> float:
    return market.bond_index[t] if position == INDEXED else 1.0


@step
def _floor_payments(company: Company, rules: Rules, market: MarketPaths, t: int) -> float:
    if company.portfolio.last_flow[INDEXED] < t:
        return 0.0
    paid = company.portfolio.opening_held[INDEXED] * market.opening_floors[t, 1]
    term = rules.reinvestment_maturity
    return paid + company.portfolio.floors[t - term] * market.new_floors[t, term] if t >= term else paid


@step
def _sell_bonds(portfolio: Portfolio, strategy: Strategy, bonds: int, share: float, t: int) -> float:
    """Sell a share of every line. Returns the book value sold."""
    kept = 1 - share
    last = portfolio.last_flow[bonds]
    income = portfolio.income[bonds, t + 1 :]
    for m in range(last - t):
        income[m] *= kept
    _scale_flows(portfolio, strategy, bonds, kept, t, last)
    if bonds == FLOATING:
        _scale_flows(portfolio, strategy, OUTSTANDING, kept, t, last)
    portfolio.opening_held[bonds] *= kept
    if bonds == INDEXED:
        for bought in range(t):
            portfolio.floors[bought] *= kept
    sold = share * portfolio.book_value[bonds]
    portfolio.book_value[bonds] -= sold
    return sold


@step
def _buy_at_par(
    portfolio: Portfolio,
    strategy: Strategy,
    bonds: int,
    amount: float,
    rules: Rules,
    market: MarketPaths,
    t: int,
) -> None:
    term = rules.reinvestment_maturity
    prices = market.real_zero_coupon[t, 1:] if bonds == INDEXED else market.zero_coupon[t, 1:]
    annuity = 0.0
    principal = prices[term - 1]
    for m in range(term):
        annuity += prices[m]
    if bonds == INDEXED:
        principal += market.new_floors[t, 0]
        portfolio.floors[t] += amount

    nominal = amount / _price_level(bonds, market, t)
    coupon = 0.0 if bonds == FLOATING else nominal * (1 - principal) / annuity
    income = portfolio.income[bonds, t + 1 :]
    for m in range(term):
        income[m] += coupon
    _add_flows(portfolio, strategy, bonds, coupon, nominal, t, t + term)
    if bonds == FLOATING:
        _add_flows(portfolio, strategy, OUTSTANDING, nominal, 0.0, t, t + term)
    portfolio.book_value[bonds] += nominal
    portfolio.last_flow[bonds] = max(portfolio.last_flow[bonds], t + term)


@step
def _scale_flows(portfolio: Portfolio, strategy: Strategy, row: int, kept: float, t: int, last: int) -> None:
    flows = portfolio.flows[row, t + 1 :]
    for m in range(last - t):
        flows[m] *= kept
    if portfolio.unbooked.size:
        sell_exposures(portfolio, strategy.exposures, row, kept, t, last)


@step
def _add_flows(
    portfolio: Portfolio, strategy: Strategy, row: int, coupon: float, nominal: float, t: int, last: int
) -> None:
    flows = portfolio.flows[row, t + 1 :]
    for m in range(last - t):
        flows[m] += coupon
    portfolio.flows[row, last] += nominal
    buy_exposures(portfolio, strategy.exposures, row, coupon, nominal, t, last)
