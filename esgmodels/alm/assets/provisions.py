"""Kernel steps on the unrealised gains and losses of equity and property."""

from esgmodels.alm.state import FIRST_HOLDING, Company, Record
from esgmodels.jit import step

_IMPAIRED_BELOW = 0.8  # of cost


@step
def provide_for_impairment(company: Company, year: Record) -> None:
    """The PDD takes a holding that is over 20% below its cost down to market value. It is reversible."""
    portfolio = company.portfolio
    balances = company.balances[0]
    provision = 0.0
    for holding in range(FIRST_HOLDING, portfolio.market_value.size):
        if portfolio.market_value[holding] < _IMPAIRED_BELOW * portfolio.book_value[holding]:
            provision += portfolio.book_value[holding] - portfolio.market_value[holding]
    year.provisions_released += balances.impairment - provision
    balances.impairment = provision


@step
def provide_for_liquidity_risk(company: Company, year: Record) -> None:
    """The PRE grows by a third of the net unrealised loss that the PDD leaves, and never exceeds it."""
    portfolio = company.portfolio
    balances = company.balances[0]
    loss = -balances.impairment
    for holding in range(FIRST_HOLDING, portfolio.market_value.size):
        loss += portfolio.book_value[holding] - portfolio.market_value[holding]
    loss = max(loss, 0.0)
    reserve = min(balances.liquidity_risk_reserve + loss / 3, loss)
    year.provisions_released += balances.liquidity_risk_reserve - reserve
    balances.liquidity_risk_reserve = reserve


@step
def realise_gains(company: Company, wanted: float, largest_share: float, year: Record) -> float:
    """Sell and buy back the same share of each holding that stands at a gain. Returns what is realised."""
    portfolio = company.portfolio
    gains = 0.0
    for holding in range(FIRST_HOLDING, portfolio.market_value.size):
        gains += max(portfolio.market_value[holding] - portfolio.book_value[holding], 0.0)
    share = min(wanted / gains, largest_share) if gains > 0 else 0.0
    for holding in range(FIRST_HOLDING, portfolio.market_value.size):
        portfolio.book_value[holding] += share * max(
            portfolio.market_value[holding] - portfolio.book_value[holding], 0.0
        )
    year.realised_gains += share * gains
    year.financial_income += share * gains
    return share * gains
