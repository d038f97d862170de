"""The likeliest state that takes the solvency ratio to 100% in a year, found with full closes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.close.results.result import CloseResult
from esgmodels.close.stages import Host, value
from esgmodels.market.curve import Curve
from esgmodels.scenarios.scenario_set import ScenarioSet
from esgmodels.scenarios.spreads import SOVEREIGN
from esgmodels.studies.outlook.business import Business
from esgmodels.studies.outlook.next_close import MarketYear, Position, a_year_on
from esgmodels.studies.outlook.one_year import Branches, Market
from esgmodels.studies.outlook.quantile import Quantile

FARTHEST = 6.0  # standard deviations
_NEAR_ENOUGH = 0.005
_CLOSES = 8


class Stressed(NamedTuple):
    distance: float  # from the centre, in standard deviations
    state: Floats
    moves: dict[str, float]
    close: CloseResult

    @property
    def ratio(self) -> float:
        return self.close.figures["solvency_ratio"]


def reverse_stress(today: CloseResult, market: Market, quantile: Quantile, host: Host) -> Stressed:
    """At each distance, the proxy picks the state that loses most, and a full close gives its ratio."""

    def at(distance: float) -> Stressed:
        host.heading = f"Closing the worst state at {distance:.2f} standard deviations"
        state = quantile.proxy.highest_at(distance, quantile.tail_states)
        path = market.scenarios(Branches(state[None], 0, 1, None), range(1))
        step = a_year_on(Position.of(today), _market_year(today, path), Business())
        return Stressed(distance, state, _moves(path), value(step.snapshot, host))

    own_funds, scr = today.figures["eligible_own_funds"], today.figures["scr"]
    slope = max(quantile.value, 1e-3 * scr) / 2.58 / scr  # of the ratio, for each standard deviation
    return _search(at, float(np.clip((own_funds / scr - 1) / slope, 0, 3)), slope)


def _search(at: Callable[[float], Stressed], start: float, slope: float) -> Stressed:
    """By secants, within the nearest states on either side of 100% once both are known."""
    tried = [at(start)]
    while len(tried) < _CLOSES and abs(tried[-1].ratio - 1) > _NEAR_ENOUGH:
        last = tried[-1]
        if (
            len(tried) > 1
            and (found := (tried[-2].ratio - last.ratio) / (last.distance - tried[-2].distance)) > 0
        ):
            slope = found
        distance = float(np.clip(last.distance + (last.ratio - 1) / slope, 0, FARTHEST))
        above = max((each.distance for each in tried if each.ratio > 1), default=-np.inf)
        below = min((each.distance for each in tried if each.ratio < 1), default=np.inf)
        if not above < distance < below:
            if not np.isfinite(above + below):
                break  # it is under 100% at the centre, or above it at the edge
            distance = (above + below) / 2
        tried.append(at(distance))
    return min(tried, key=lambda each: abs(each.ratio - 1))


def _market_year(today: CloseResult, path: ScenarioSet) -> MarketYear:
    """The VA stays as it is, as it does along the paths."""
    snapshot = today.snapshot
    va = snapshot.risk_free.parameters["va"] if snapshot.settings.market.volatility_adjustment else 0.0
    nominal = path.zero_coupon[0, 1, 1:]
    year = MarketYear(
        rates=Curve.from_discounts(nominal).shifted(-va),
        breakeven=Curve.from_discounts(nominal / path.real_zero_coupon[0, 1, 1:]),
        inflation=float(path.price_index[0, 1] - 1),
        returns={name: float(paths[0, 1]) for name, paths in path.indices.items()},
    )
    if spreads := path.spreads:
        rates = -np.log(spreads.discount[0, :, :2]) / np.maximum(np.arange(path.maturities + 1), 1)
        return replace(year, survival=spreads.survival[0, :, 1], spreads=rates)
    return year


def _moves(path: ScenarioSet) -> dict[str, float]:
    """Named as in the `distribution_results` view."""
    rate = path.spot_rate(10)[0]
    spreads = np.diff(path.spreads.spread(5)[0, :, :2])[:, 0] if path.spreads else np.full(1, np.nan)
    return {
        "stress_rate_change": float(rate[1] - rate[0]),
        "stress_equity_return": float(path.indices["equity"][0, 1] - 1),
        "stress_property_return": float(path.indices["property"][0, 1] - 1),
        "stress_inflation": float(path.price_index[0, 1] - 1),
        "stress_corporate_spread_change": float(spreads[-1]),
        "stress_sovereign_spread_change": float(spreads[SOVEREIGN]),
    }
