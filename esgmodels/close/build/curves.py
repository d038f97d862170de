"""From checked tables to the risk-free and breakeven curves."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from esgmodels.config.inputs import Inputs
from esgmodels.errors import InputError
from esgmodels.io.market.eiopa import Publication
from esgmodels.market.breakeven import breakeven_curve
from esgmodels.market.curve import LAST_MATURITY, Curve
from esgmodels.market.smith_wilson import Instruments, smith_wilson
from esgmodels.notes import Note, assumption, warning
from esgmodels.solvency.risk_free import CurveSource, RiskFree, risk_free, ultimate_forward_rate
from esgmodels.solvency.rule_sets import in_force
from esgmodels.solvency.rules import RuleSet, load_rules
from esgmodels.solvency.states import currency_of


def published_source(
    publication: Publication, day: date, rules: RuleSet, ufr: float | None = None
) -> CurveSource:
    table = publication.table
    ufr = publication.ufr if ufr is None else ufr

    def curve(name: str) -> Curve | None:
        column = next((c for c in (name, f"{name}_pct") if c in table.given), None)
        if column is None:
            return None
        order = np.argsort(table.numbers("maturity_years"))
        years = table.numbers("maturity_years")[order]
        rates = table.numbers(column)[order]
        if np.array_equal(years[:LAST_MATURITY], np.arange(1, LAST_MATURITY + 1)):
            return Curve(rates[:LAST_MATURITY])
        bonds = Instruments.zero_coupons(years, (1 + rates) ** -years)
        return smith_wilson(bonds, ultimate_forward_rate(rules, day) if ufr is None else ufr).curve

    basic = curve("spot_rate")
    with_va = curve("spot_rate_with_va")
    va = publication.va
    if va is None and basic and with_va:
        va = round(float(with_va.spot_rates[0] - basic.spot_rates[0]), 10)
    return CurveSource(
        valuation_date=day,
        basic=basic,
        with_va=with_va,
        method=publication.method or _method_of_its_day(publication.as_of),
        ufr=ufr,
        last_liquid_point=publication.last_liquid_point,
        convergence_years=publication.convergence_years,
        credit_adjustment=publication.credit_adjustment,
        published_va=va,
    )


def _method_of_its_day(published: date | None) -> str | None:
    """EIOPA published by Smith-Wilson while that was the law, whatever shape a curve happens to have."""
    method = published and load_rules(in_force(published)).value("extrapolation.method")
    return "smith_wilson" if method == "smith_wilson" else None


def curve_notes(inputs: Inputs) -> Iterator[Note]:
    """Whether the curve and the rules' amounts are in the close's currency."""
    settings, publication = inputs.close.settings, inputs.publication
    currency = settings.market.currency.upper()
    if publication and publication.country:
        own = currency_of(publication.country, settings.valuation_date)
        if own and own != currency:
            text = f"The curve of {settings.market.country} is for {own}, and market.currency is {currency}."
            yield warning("curve_currency", text)
    elif settings.market.country != "EUR":
        yield warning(
            "unused_setting", "market.country has no effect: it chooses a curve in EIOPA's workbook."
        )
    floor = load_rules(settings.rules, settings.solvency.overrides).figures["mcr.absolute_floor"]
    if currency != "EUR" and not floor.overridden:
        yield warning(
            "floor_currency",
            f"The MCR's absolute floor of {floor.value:,.0f} euros is taken as that many {currency}. "
            "Give its equivalent in solvency.overrides.mcr.absolute_floor.",
        )


def build_curves(inputs: Inputs, rules: RuleSet) -> RiskFree:
    settings = inputs.close.settings
    publication = inputs.publication
    market = settings.market
    ufr = _decimal(settings.market.ufr_pct, 100)
    source = CurveSource(settings.valuation_date, ufr=ufr)
    notes = []
    if publication is not None:
        if publication.ufr is not None and ufr is not None and not np.isclose(ufr, publication.ufr):
            raise InputError(
                f"market.ufr_pct differs from the {publication.ufr:.2%} of {publication.table.file}."
            )
        source = published_source(publication, settings.valuation_date, rules, ufr)
        if len(publication.table.frame) < LAST_MATURITY:
            text = f"The curve does not give every year to {LAST_MATURITY}, so Smith-Wilson completes it."
            notes.append(assumption("curve_extrapolated", text))
    if swaps := inputs.tables.get("market.swaps"):
        source = replace(
            source, swap_maturities=swaps.numbers("maturity_years"), swap_rates=swaps.numbers("rate_pct")
        )
    if market.credit_adjustment_bp is not None:
        source = replace(source, credit_adjustment=market.credit_adjustment_bp / 1e4)
    source = replace(
        source,
        method=market.extrapolation or source.method,
        own_va=_decimal(market.va_bp, 1e4),
        va_sensitivity_ratio=settings.solvency.va_sensitivity_ratio,
        phase_in_year=settings.solvency.phase_in_year,
    )
    curves = risk_free(source, rules)
    if market.volatility_adjustment and curves.with_va is None:
        raise InputError(
            f"market.volatility_adjustment is true, but no VA is given for {market.country}. "
            "Set market.va_bp."
        )
    return replace(curves, notes=(*notes, *curves.notes))


def build_breakeven(inputs: Inputs, curves: RiskFree) -> Curve:
    scenarios = inputs.close.settings.scenarios
    if not scenarios.follows_swaps:
        return Curve.flat((scenarios.constant_inflation_pct or 0.0) / 100)
    swaps = inputs.tables["market.inflation_swaps"]
    return breakeven_curve(
        swaps.numbers("maturity_years"), swaps.numbers("rate_pct"), curves.basic, curves.ufr
    )


def valuation_curve(curves: RiskFree, with_va: bool) -> Curve:
    return curves.with_va if with_va and curves.with_va else curves.basic


def _decimal(value: float | None, per: float) -> float | None:
    return None if value is None else value / per
