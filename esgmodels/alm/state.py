"""The named arrays and records that the projection kernel works on."""

from typing import Any, NamedTuple

import numpy as np

from esgmodels.arrays import Floats, Ints

Record = Any  # one element of a structured array, whose fields Numba reads as attributes
Records = Any

GOVERNMENT, CORPORATE, INDEXED, FIRST_HOLDING = 0, 1, 2, 3  # positions in a Portfolio's arrays


def _record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in names], align=True)


# What the company holds and owes, besides its investments and model points.
BALANCES = _record(
    "cash",
    "euro_reserve",
    "unit_linked_reserve",
    "profit_sharing_reserve",
    "liquidity_risk_reserve",
    "capitalisation_reserve",
    "other_equity",
    "pending_income",  # gains realised at time 0, which fall into year 1
    "tax_losses",
    "profit_sharing_debit",  # a negative balance of the legal profit-sharing account
    "opening_floors_held",  # the share of today's indexed bonds not yet sold
)

# One year of one path. The `cash_flows` view describes every field.
FLOWS = (
    "euro_benefits",
    "euro_expenses",
    "unit_linked_benefits",
    "unit_linked_expenses",
    "guaranteed_flows",
    "guaranteed_expenses",
    "tax",
    "shareholder_flow",
    "investment_gain",
)
ACCOUNTS = (
    "financial_income",
    "realised_gains",
    "policyholder_income",
    "guaranteed_interest",
    "euro_loadings",
    "unit_linked_loadings",
    "contractual_bonus",
    "margin_given_up",
    "legal_top_up",
    "reserve_added",
    "reserve_released",
    "bonus_credited",
    "result",
    "credited_rate",
    "exit_rate",
    "opening_policies",
)
STOCKS = (
    "euro_reserve",
    "unit_linked_reserve",
    "profit_sharing_reserve",
    "liquidity_risk_reserve",
    "capitalisation_reserve",
    "book_assets",
    "market_assets",
    "balance_gap",
)
YEAR = _record(*FLOWS, *ACCOUNTS, *STOCKS)

# One path's deflated totals.
PRESENT_VALUES = _record(*FLOWS, "guaranteed_flow_years", "opening_assets", "balance_gap")


class Rules(NamedTuple):
    uses_reserve: bool
    uses_margin: bool
    minimum_margin: float
    legal_financial_share: float
    legal_technical_share: float
    terminal_gain_share: float
    reinvestment_maturity: int
    unit_linked_equity: float
    euro_expense: float
    unit_linked_expense: float
    policy_expense: float
    tax_rate: float
    largest_lapse_fall: float
    shocks_lapses: bool
    counts_policies: bool  # only needed for expenses per policy, or for the ledger


class DynamicLapses(NamedTuple):
    alpha: float
    beta: float
    gamma: float
    delta: float
    minimum: float
    maximum: float


class Terms(NamedTuple):
    """What stays the same on every path, by model point."""

    guaranteed_rate: Floats
    profit_share: Floats
    euro_loading: Floats
    unit_linked_loading: Floats
    euro_part: Floats
    lapse_factor: Floats
    mass_lapse: Floats
    mortality: Floats  # (year from 0, model point)
    structural_lapse: Floats
    law: DynamicLapses


class Policies(NamedTuple):
    """What changes along a path, by model point."""

    number: Floats
    euro: Floats
    guaranteed: Floats  # the euro reserve if it earned guaranteed interest alone
    unit_linked: Floats
    credited_rate: Floats
    stay: Floats  # the share that neither dies nor lapses this year


class Portfolio(NamedTuple):
    """The three classes of bonds, then each holding of equity, property or a further index."""

    market_value: Floats
    book_value: Floats  # in today's prices for indexed bonds
    flows: Floats  # (class of bonds, year)
    income: Floats
    floors: Floats  # indexed nominal still held, by year of purchase
    last_flow: Ints  # by class of bonds


class Strategy(NamedTuple):
    weights: Floats  # (year, position); cash takes the rest
    followed: Ints  # by position: the row of MarketPaths.total_return
    payout: Floats  # by position: the dividend or rental yield


class Company(NamedTuple):
    policies: Policies
    portfolio: Portfolio
    balances: Records  # one BALANCES
    vintages: Floats  # the profit-sharing reserve, by the year it must be paid out


class MarketPaths(NamedTuple):
    """By year for one path. With a leading axis, by path."""

    deflator: Floats
    zero_coupon: Floats  # (year, years to maturity)
    real_zero_coupon: Floats
    price_index: Floats
    expense_index: Floats
    ten_year_rate: Floats
    inflation_lapse: Floats
    total_return: Floats  # (index, year); equity first
    opening_floors: Floats  # (year, value or payment)
    new_floors: Floats  # (year, age)
