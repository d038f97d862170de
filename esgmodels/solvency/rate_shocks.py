"""The interest-rate shocks, on annually compounded spot rates without the VA."""

from dataclasses import replace
from typing import Literal

import numpy as np

from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.solvency.risk_free import RiskFree
from esgmodels.solvency.rules import RuleSet

Direction = Literal["up", "down"]


def shocked_curve(curves: RiskFree, rules: RuleSet, direction: Direction, with_va: bool) -> Curve:
    """The VA is not shocked. It is added back afterwards, before any floor."""
    basic = curves.basic
    years = curves.basic.maturities
    if rules.value("interest.method") == "shifted" and rules.value("interest.extrapolate_after_shock"):
        if curves.smoothing is None:
            raise InputError("interest.extrapolate_after_shock needs the smoothing-point extrapolation.")
        ufr = curves.ufr + (1 if direction == "up" else -1) * rules.number("interest.ufr_shock_bp")
        market = _shock(Curve(curves.market.spot(years)), rules, direction)
        va = curves.parameters.get("va", 0.0)
        shocked = replace(curves.smoothing, ufr=ufr).extrapolate(market, va * with_va).spot(years)
    else:
        gap = curves.with_va.spot_rates - basic.spot_rates if with_va and curves.with_va else 0.0
        shocked = _shock(basic, rules, direction).spot_rates + gap

    if direction == "down" and "interest.floor_pct" in rules:
        floor = np.interp(years, rules.array("interest.floor_years"), rules.array("interest.floor_pct"))
        shocked = np.maximum(shocked, floor)
    return Curve(shocked)


def _shock(curve: Curve, rules: RuleSet, direction: Direction) -> Curve:
    rates, years = curve.spot_rates, curve.maturities
    relative = np.interp(years, rules.array("interest.years"), rules.array(f"interest.{direction}_pct"))
    if rules.value("interest.method") == "relative":
        move = relative * (np.abs(rates) if direction == "up" else np.maximum(rates, 0))
    else:
        shifts = rules.array(f"interest.{direction}_shift_bp")
        move = relative * rates + np.interp(years, rules.array("interest.shift_years"), shifts)
    if direction == "down":
        return Curve(rates - move)
    minimum = rules.number("interest.minimum_rise_pct")
    return Curve(rates + (np.maximum(move, minimum) if minimum else move))
