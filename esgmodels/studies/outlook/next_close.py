"""From one close to that of a year later, given what the market and the insurer do in between."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esgmodels.alm.assets.ladders import Basis
from esgmodels.alm.assets.purchases import with_corporate_steps
from esgmodels.alm.book import Book
from esgmodels.alm.roll.holdings import with_more_cash
from esgmodels.alm.roll.year import roll
from esgmodels.alm.state import Record
from esgmodels.arrays import Floats
from esgmodels.calibration.result import Calibration
from esgmodels.close.build.curves import valuation_curve
from esgmodels.close.build.snapshot import Snapshot
from esgmodels.close.build.what_if import scaled_volatilities
from esgmodels.close.results.result import CloseResult
from esgmodels.config.settings import Settings, WhatIf
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.scenarios.scenario_set import ScenarioSet
from esgmodels.scenarios.spreads import GROUPS, Spreads
from esgmodels.solvency.risk_free import RiskFree, at_a_later_date
from esgmodels.solvency.rule_sets import LAWS, in_force
from esgmodels.solvency.rules import load_rules
from esgmodels.studies.outlook.business import Business
from esgmodels.studies.outlook.equity_history import EquityHistory


@dataclass(frozen=True, eq=False)
class MarketYear:
    """What the market does over one year."""

    rates: Curve  # at its end, without the VA and before extrapolation
    breakeven: Curve
    inflation: float
    returns: Mapping[str, float]  # what 1 in each index grows to
    # By credit group: the share of value that losses and premiums leave, and the change in each spread.
    survival: Floats = field(default_factory=lambda: np.ones(len(GROUPS)))
    spreads: Floats = field(
        default_factory=lambda: np.zeros((len(GROUPS), 2, 1))
    )  # (group, start or end, maturity)
    va_change: float = 0.0
    rate_volatility: float = 1.0  # factors
    equity_volatility: float = 1.0


class Position(NamedTuple):
    """What the next year needs of a close."""

    snapshot: Snapshot
    basis: Basis
    inflation: Calibration[Any] | None
    equity: EquityHistory

    @classmethod
    def of(cls, close: CloseResult, equity: EquityHistory | None = None) -> "Position":
        """Inflation options are quoted as premiums, which mean nothing later. So their fit is kept."""
        snapshot = replace(close.snapshot, members=None)  # a copy is also without its shocks
        fitted = close.models.calibrations.get(snapshot.settings.scenarios.inflation)
        return cls(
            snapshot,
            close.simulation.prepared.basis,
            fitted and Calibration(fitted.model, fitted.estimates),
            equity or EquityHistory.implied_by(snapshot.symmetric_adjustment, snapshot.rules),
        )


class YearOn(NamedTuple):
    snapshot: Snapshot
    equity: EquityHistory
    accounts: Record
    profit: float  # after tax
    dividends: float


def a_year_on(position: Position, market: MarketYear, business: Business) -> YearOn:
    """Shareholders keep the year's result in the company, or leave its loss there."""
    before = position.snapshot
    settings = _dated(before.settings)
    rules = load_rules(settings.rules, settings.solvency.overrides)
    va = before.risk_free.parameters.get("va")
    va = None if va is None else va + market.va_change
    phase_in = settings.solvency.phase_in_year
    risk_free = at_a_later_date(before.risk_free, market.rates, va, settings.valuation_date, rules, phase_in)
    uses_va = settings.market.volatility_adjustment

    basis = position.basis
    path = _path(before, valuation_curve(risk_free, uses_va), market, basis.index_variance)
    book, accounts, _ = roll(business.during(_with_purchases(before.book, settings)), path, basis.lag)
    profit = float(accounts["shareholder_flow"]) - business.acquisition_costs
    dividends = business.dividends_of(profit, before.settings.accounts.foreseeable_dividends)
    book = with_more_cash(business.after(book, before.book), profit - dividends + business.capital_raised)

    price_return = market.returns["equity"] * (1 - book.management.dividend_yield_pct / 100)
    equity = position.equity.after(price_return)
    settings = _with(
        settings,
        market={"symmetric_adjustment_pct": 100 * equity.adjustment(rules)},
        scenarios={"equity_vol_pct": _scaled(settings.scenarios.equity_vol_pct, market.equity_volatility)},
        solvency={
            "earned_premiums": float(accounts["euro_premiums"]),
            "previous_earned_premiums": settings.solvency.earned_premiums,
            "share_capital": settings.solvency.share_capital + business.capital_raised,
        },
    )
    basic = before.market_without_va and _quotes(before.market_without_va, risk_free, False, market)
    quotes = _quotes(before.market, risk_free, uses_va, market)
    after = Snapshot(
        settings,
        rules,
        risk_free,
        market.breakeven,
        quotes,
        book,
        (),
        basic,
        before.funds,
        position.inflation,
    )
    return YearOn(after, equity, accounts, profit, dividends)


def _dated(settings: Settings) -> Settings:
    """A close under the law of its day stays under the law. Any other rule set is kept."""
    day = _next_year(settings.valuation_date)
    follows_law = settings.plan.rules_change and settings.rules == in_force(settings.valuation_date)
    rules = in_force(day) if follows_law else settings.rules
    phase_in = settings.solvency.phase_in_year
    if phase_in and settings.rules != LAWS[0]:  # which has no phase-in, so the count starts after it
        phase_in += 1
    return _with(
        settings.model_copy(update={"valuation_date": day, "what_if": WhatIf()}),
        accounts={"foreseeable_dividends": 0.0},
        solvency={"rules": rules, "phase_in_year": phase_in, "without_va": False},
    )


def _next_year(day: date) -> date:
    later = pd.Timestamp(day) + pd.DateOffset(years=1)
    return (later + pd.offsets.MonthEnd(0) if pd.Timestamp(day).is_month_end else later).date()


def _with(settings: Settings, **sections: dict[str, Any]) -> Settings:
    changed = {name: getattr(settings, name).model_copy(update=keys) for name, keys in sections.items()}
    return settings.model_copy(update=changed)


def _scaled(volatility: float | str | None, factor: float) -> float | str | None:
    return volatility * factor if isinstance(volatility, float) else volatility


def _with_purchases(book: Book, settings: Settings) -> Book:
    if not (stated := settings.plan.corporate_purchases_pct):
        return book
    mix = with_corporate_steps(book.purchases, {int(step): pct for step, pct in stated.items()})
    return replace(book, carried=replace(book.carried, purchases=mix))


def _path(before: Snapshot, curve: Curve, market: MarketYear, index_variance: Floats) -> ScenarioSet:
    """The VA moves the curve that bonds are valued on, and not their prices. So their spreads offset it."""
    m = np.arange(index_variance.size)
    bonds = np.array([[before.market.curve.discount(m), curve.discount(m)]])
    growth = np.array([[before.breakeven.growth(m), market.breakeven.growth(m)]])
    spreads = np.pad(market.spreads, ((0, 0), (0, 0), (0, m.size)), mode="edge")[None, :, :, : m.size]
    discount = np.exp(-spreads * m)
    survival = np.column_stack([np.ones(len(GROUPS)), market.survival])[None]
    if before.settings.market.volatility_adjustment:
        discount[:, :, 1] *= np.exp(market.va_change * m)
    return ScenarioSet(
        deflator=np.array([[1.0, bonds[0, 0, 1]]]),
        zero_coupon=bonds,
        price_index=np.array([[1.0, 1 + market.inflation]]),
        real_zero_coupon=bonds * growth,
        index_variance=np.tile(index_variance, (2, 1)),
        indices={name: np.array([[1.0, market.returns[name]]]) for name in before.book.indices},
        spreads=Spreads(survival, discount),
    )


def _quotes(before: Market, risk_free: RiskFree, with_va: bool, market: MarketYear) -> Market:
    """The same volatilities, on the new curve."""
    curve = valuation_curve(risk_free, with_va)
    equity = before.equity_options
    moved = replace(
        before,
        curve=curve,
        curve_without_va=risk_free.basic,
        breakeven=market.breakeven,
        swaptions=None if before.swaptions is None else replace(before.swaptions, curve=curve),
        caps=None if before.caps is None else replace(before.caps, curve=curve),
        equity_options=None
        if equity is None
        else replace(equity, market_vol=equity.market_vol * market.equity_volatility),
        as_quoted=None,
    )
    return scaled_volatilities(moved, market.rate_volatility)
