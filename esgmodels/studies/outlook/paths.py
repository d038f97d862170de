"""A plan's scenarios, year by year. On the central path forward rates come true, and risks earn a premium."""

from dataclasses import replace

import numpy as np

from esgmodels.close.build.snapshot import Snapshot
from esgmodels.config.outlook import Moves, PlanSettings, by_year
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import CENTRAL
from esgmodels.scenarios.spreads import GROUPS, SOVEREIGN
from esgmodels.studies.outlook.business import Business, new_contracts
from esgmodels.studies.outlook.next_close import MarketYear

ILLUSTRATIVE = {
    "illustrative: markets fall": Moves(
        equity_pct=[-30],
        property_pct=[-15],
        corporate_spread_bp=[150, -50],
        sovereign_spread_bp=[50],
        equity_volatility_pct=[25, -20],
    ),
    "illustrative: rates and prices rise": Moves(
        rates_bp=[150, 50], inflation_bp=[200, -100, -50], extra_lapses_pct=[5, 5], equity_pct=[-10]
    ),
    "illustrative: rates fall": Moves(rates_bp=[-75, -50], inflation_bp=[-50], rate_volatility_pct=[25]),
}


def scenarios_of(plan: PlanSettings) -> dict[str, Moves]:
    """The central one first."""
    for name, moves in plan.scenarios.items():
        for key, values in moves:
            if len(values or ()) > plan.years:
                raise InputError(
                    f"plan.scenarios.{name}.{key} has {len(values)} years, and plan.years is {plan.years}."
                )
    return {CENTRAL: Moves()} | (plan.scenarios or ILLUSTRATIVE)


def market_year(today: Snapshot, before: Snapshot, moves: Moves, year: int) -> MarketYear:
    """Year 1 runs from today. `before` is the close that this year starts from."""
    plan = today.settings.plan

    def so_far(values: list[float], last: int = year) -> float:
        return float(by_year(values, last).sum()) / 1e4

    def factor(values: list[float]) -> float:
        return 1 + float(by_year(values, year)[-1]) / 100

    def by_group(sovereign: float, corporate: float) -> np.ndarray:
        return np.where(np.arange(len(GROUPS)) == SOVEREIGN, sovereign, corporate)

    cash = float(before.risk_free.basic.growth(1))
    returns = {
        name: (cash + plan.risk_premium(name))
        * factor(moves.property_pct if name == "property" else moves.equity_pct)
        for name in today.book.indices
    }
    spreads = [
        by_group(so_far(moves.sovereign_spread_bp, t), so_far(moves.corporate_spread_bp, t))
        for t in (year - 1, year)
    ]
    change = spreads[1] - spreads[0]
    weighted = plan.va_sovereign_weight_pct * change[SOVEREIGN] + plan.va_corporate_weight_pct * change[-1]
    return MarketYear(
        rates=_forward(today.risk_free.market, year).shifted(so_far(moves.rates_bp)),
        breakeven=_forward(today.breakeven, year).shifted(so_far(moves.inflation_bp)),
        inflation=float(_forward(today.breakeven, year - 1).spot(1)) + so_far(moves.inflation_bp),
        returns=returns,
        survival=1 + by_group(plan.sovereign_premium_pct, plan.corporate_premium_pct) / 100,
        spreads=np.column_stack(spreads)[:, :, None],
        va_change=before.rules.number("volatility_adjustment.application_ratio_pct") * weighted / 100,
        rate_volatility=factor(moves.rate_volatility_pct),
        equity_volatility=factor(moves.equity_volatility_pct),
    )


def business_year(today: Snapshot, moves: Moves, year: int) -> Business:
    plan = today.settings.plan

    def now(values: list[float]) -> float:
        return float(by_year(values, year)[-1])

    volume = float(np.prod(1 + by_year(moves.new_business_pct, year) / 100))
    sold, costs = {}, 0.0
    for product, terms in plan.new_business.items():
        premium = volume * terms.premium[:year][-1]
        new = new_contracts(today.ungrouped_book.model_points, product, terms, premium)
        sold[product] = replace(
            new, id=np.strings.add(new.id, f" {year}"), birth_year=new.birth_year + year - 1
        )
        costs += premium * terms.acquisition_cost_pct / 100
    return Business(
        sold=sold,
        acquisition_costs=costs,
        lapse_factor=1 + now(moves.lapses_pct) / 100,
        extra_lapses=now(moves.extra_lapses_pct) / 100,
        expense_factor=1 + now(moves.expenses_pct) / 100,
        payout=plan.payout_pct / 100 if moves.dividends is None else 0.0,
        dividends=now(plan.dividends if moves.dividends is None else moves.dividends),
        capital_raised=now(plan.capital_raised if moves.capital_raised is None else moves.capital_raised),
    )


def _forward(curve: Curve, years: int) -> Curve:
    return Curve.from_discounts(curve.discount(years + curve.maturities) / curve.discount(years))
