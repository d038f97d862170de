"""The named arrays and records that the projection kernel works on."""

from typing import Any, NamedTuple

import numpy as np

from esgmodels.arrays import Floats, Ints

Record = Any  # one element of a structured array, whose fields Numba reads as attributes
Records = Any

GOVERNMENT, CORPORATE, INDEXED, FLOATING, FIRST_HOLDING = 0, 1, 2, 3, 4  # positions in a Portfolio's arrays
OUTSTANDING = 4  # the last row of its flows: the nominal that earns the floating rate in each year
EQUITY, PROPERTY = 0, 1  # rows of MarketPaths.total_return


def _record(*names: str) -> np.dtype:
    return np.dtype([(name, np.float64) for name in names], align=True)


# What the company holds and owes, besides its investments and model points.
BALANCES = _record(
    "cash",
    "euro_reserve",  # with the annuities'
    "guaranteed_reserve",  # the same if it earned guaranteed interest alone
    "unit_linked_reserve",
    "profit_sharing_reserve",
    "liquidity_risk_reserve",
    "capitalisation_reserve",
    "other_equity",
    "impairment",  # the PDD
    "pending_income",  # gains realised at time 0, which fall into year 1
    "pending_result",  # likewise, the charges and expenses of a mass lapse
    "tax_losses",
    "profit_sharing_debit",  # a negative balance of the legal profit-sharing account
)

# One year of one path. The `cash_flows` view describes every field.
FLOWS = (
    "euro_benefits",
    "euro_expenses",
    "unit_linked_benefits",
    "unit_linked_expenses",
    "euro_premiums",
    "unit_linked_premiums",
    "guaranteed_flows",
    "guaranteed_expenses",
    "tax",
    "shareholder_flow",
    "investment_gain",
)
INCOME = (  # these add up to financial_income
    "coupons",
    "amortisation",
    "indexation",
    "credit_result",
    "cash_interest",
    "dividends",
    "rents",
    "realised_gains",
    "opening_gains",
    "provisions_released",
    "mid_year_carry",
    "investment_costs",
)
ACCOUNTS = (
    "financial_income",
    "policyholder_income",
    "guaranteed_interest",
    "euro_loadings",
    "unit_linked_loadings",
    "exit_charges",
    "premium_loadings",
    "commissions",
    "maturities",
    "annuities",
    "annuity_result",
    "social_levies",
    "technical_result",
    "unit_linked_margin",
    "mean_reserve",
    "leavers_bonus",
    "contractual_bonus",
    "gains_shared",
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
    "impairment",
    "book_assets",
    "market_assets",
    "balance_gap",
)
YEAR = _record(*FLOWS, *INCOME, *ACCOUNTS, *STOCKS)

# One year of one product, summed over paths.
PRODUCT_YEAR = _record(
    "benefits", "expenses", "premiums", "deflated_bel_flows", "euro_reserve", "unit_linked_reserve"
)

# One path's deflated totals.
PRESENT_VALUES = _record(*FLOWS, "guaranteed_flow_years", "opening_assets", "balance_gap")


class RateRule(NamedTuple):
    """A rate made of market rates and of the rate credited the year before."""

    ten_year: float
    one_year: float
    last_credited: float
    spread: float
    floor: float
    largest_change: float
    looks_back: bool  # else it is the same for every model point


class Costs(NamedTuple):
    euro: float
    unit_linked: float
    policy: float
    benefit: float
    investment: float
    index_rates: bool


class Uses(NamedTuple):
    """What this book and this run need. The steps for all else are skipped."""

    withdrawals: bool
    exit_charges: bool
    commissions: bool
    own_mixes: bool
    lapse_shock: bool
    policy_counts: bool
    tally: bool  # flows by model point


class Rules(NamedTuple):
    savers: int  # the model points that come first; the rest are annuities
    last_premium_year: int
    winds_up: bool  # at the horizon; else the company is left as it stands
    mid_year: bool
    uses: Uses
    costs: Costs
    target: RateRule
    expected: RateRule
    uses_reserve: bool
    uses_margin: bool
    rotates_reserve: bool
    impairs: bool
    minimum_margin: float
    leavers_share: float
    realisable_share: float
    social_levy: float
    legal_financial_share: float
    legal_technical_share: float
    terminal_gain_share: float
    reinvestment_maturity: int
    tax_rate: float
    largest_lapse_fall: float


class DynamicLapses(NamedTuple):
    alpha: float
    beta: float
    gamma: float
    delta: float
    minimum: float
    maximum: float


class Schedule(NamedTuple):
    """Events in order of their year. Those of year t are from first[t] up to first[t + 1]."""

    first: Ints
    point: Ints
    value: Floats


class Terms(NamedTuple):
    """What stays the same on every path, by model point."""

    profit_share: Floats
    euro_loading: Floats
    units_at_exit: Floats  # what a leaver's units keep after their loading
    equity_share: Floats  # of the units
    property_share: Floats
    exit_charge: Floats
    commission: Floats
    premium: Floats  # of one policy
    premium_years: Floats
    premium_euro: Floats
    premium_loading: Floats
    euro_part: Floats
    lapse_factor: Floats
    mass_lapse: Floats
    mortality: Floats  # (year from 0, model point)
    structural_lapse: Floats
    withdrawal: Floats
    annuity_paid: Floats  # (year from 0, annuity), for one unit of opening reserve
    annuity_kept: Floats  # before interest
    fixed_costs: Floats  # (year from 0, euro or unit-linked), in today's money
    new_guarantees: Schedule
    maturities: Schedule
    law: DynamicLapses


class Policies(NamedTuple):
    """What changes along a path, by model point."""

    number: Floats
    euro: Floats
    guaranteed: Floats  # the euro reserve if it earned guaranteed interest alone
    unit_linked: Floats
    guaranteed_rate: Floats  # the least that is credited this year
    guaranteed_at_exit: Floats  # what one unit has grown to at that rate when it leaves
    paid_at_exit: Floats  # the same with a leaver's bonus
    credited_rate: Floats
    earlier_rate: Floats  # credited the year before that
    stay: Floats  # the share that stays this year
    premiums: Floats  # this year's flows. All but premiums are right only when a run tallies them
    benefits: Floats
    expenses: Floats
    levies: Floats


class Paid(NamedTuple):
    euro: float
    guaranteed: float  # the same on reserves that earned guaranteed interest alone
    unit_linked: float


class Tally(NamedTuple):
    """Sums over paths. Either is empty if it is not wanted."""

    values: Floats  # each model point's deflated flows
    products: Records  # PRODUCT_YEAR by (year, product)
    product_of: Ints


class Portfolio(NamedTuple):
    """The classes of bonds, then each holding of equity, property, a further index or funds."""

    market_value: Floats
    book_value: Floats  # in today's prices for indexed bonds
    flows: Floats  # (class of bonds, year)
    income: Floats
    floors: Floats  # indexed nominal still held, by year of purchase
    last_flow: Ints  # by class of bonds
    opening_held: Floats  # by class of bonds: the share of today's lines not yet sold
    amortisation: Floats  # (class of bonds, year): the part of today's lines' income that is no coupon
    exposed: Floats  # (exposure, year): the parts of `flows` that follow each group's spreads
    unbooked: Floats  # like `flows`: what spreads have added to them. Either is empty if it is not needed


class SpreadExposures(NamedTuple):
    """Each is one credit group's part of one row of flows."""

    row: Ints
    group: Ints
    share: Floats  # of what is bought for that row


class Strategy(NamedTuple):
    weights: Floats  # (year, position); cash takes the rest
    followed: Ints  # by position: the row of MarketPaths.total_return
    payout: Floats  # by position: the dividend or rental yield
    exposures: SpreadExposures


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
    bond_index: Floats  # the same as indexed bonds follow it, which may be with a lag
    expense_index: Floats
    ten_year_rate: Floats
    inflation_lapse: Floats
    total_return: Floats  # (index, year)
    opening_floors: Floats  # (year, value or payment)
    new_floors: Floats  # (year, age)
    survival: Floats  # (credit group, year)
    credit_discount: Floats  # (credit group, year, years to maturity)
