"""The risk-free curves of a rule set, from a published curve, swap quotes, or both."""

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.errors import InputError
from esgmodels.market.curve import Curve
from esgmodels.market.smith_wilson import Instruments, smith_wilson, with_volatility_adjustment
from esgmodels.market.smoothing_point import SmoothingPoint, bootstrap
from esgmodels.notes import Note, assumption, warning
from esgmodels.solvency.rules import RuleSet, first_law

_LONGEST_SWAP = 50
_PUBLISHED_ROUNDING = 1.2e-5  # rates have five decimals, at the FSP as well as after it


@dataclass(frozen=True, eq=False)
class CurveSource:
    """What is known of the curve. Whatever is None comes from the rule set."""

    valuation_date: date
    basic: Curve | None = None
    with_va: Curve | None = None
    method: str | None = None  # of the published curves; found from their shape if None
    ufr: float | None = None
    last_liquid_point: int | None = None
    convergence_years: float | None = None
    credit_adjustment: float | None = None
    published_va: float | None = None
    swap_maturities: Floats = field(default_factory=lambda: np.zeros(0))
    swap_rates: Floats = field(default_factory=lambda: np.zeros(0))
    own_va: float | None = None
    va_sensitivity_ratio: float | None = None
    phase_in_year: int | None = None


@dataclass(frozen=True, eq=False)
class RiskFree:
    basic: Curve
    with_va: Curve | None  # None if no VA is known
    ufr: float
    market: Curve  # the rates before extrapolation, as far as they are known
    smoothing: SmoothingPoint | None
    parameters: dict[str, float]
    notes: tuple[Note, ...] = ()
    source: CurveSource | None = None

    def shifted(self, spread: float) -> "RiskFree":
        """Every rate moved alike, the UFR included."""
        return replace(
            self,
            basic=self.basic.shifted(spread),
            with_va=self.with_va and self.with_va.shifted(spread),
            ufr=self.ufr + spread,
            market=self.market.shifted(spread),
            smoothing=self.smoothing and replace(self.smoothing, ufr=self.ufr + spread),
        )


def ultimate_forward_rate(rules: RuleSet, valuation_date: date) -> float:
    row = np.searchsorted(rules.array("extrapolation.ufr_from_year"), valuation_date.year, side="right") - 1
    return float(rules.array("extrapolation.ufr_pct")[max(int(row), 0)])


def risk_free(source: CurveSource, rules: RuleSet) -> RiskFree:
    if source.basic is None and not source.swap_rates.size:
        raise InputError("The curve needs market.eiopa, market.curve or market.swaps.")
    ufr = ultimate_forward_rate(rules, source.valuation_date) if source.ufr is None else source.ufr
    credit = source.credit_adjustment
    credit = rules.number("extrapolation.credit_adjustment_bp") if credit is None else credit
    whole = source.swap_maturities % 1 == 0
    source = replace(
        source, swap_maturities=source.swap_maturities[whole], swap_rates=source.swap_rates[whole] - credit
    )
    published = _published_smoothing(source, ufr)
    if rules.value("extrapolation.method") == "smith_wilson":
        curves = _by_smith_wilson(source, rules, ufr, rebuild=published is not None)
    else:
        curves = _by_smoothing_point(source, rules, ufr, published)
    parameters = {"ufr": ufr, "credit_adjustment": credit, **curves.parameters}
    return replace(curves, parameters=parameters, source=source)


def at_a_later_date(
    today: RiskFree, market: Curve, va: float | None, day: date, rules: RuleSet, phase_in_year: int | None
) -> RiskFree:
    """From that date's market rates, which are extrapolated again to today's UFR."""
    source = today.source or CurveSource(day)
    point = source.last_liquid_point or int(rules.number("extrapolation.last_liquid_point_years"))
    years = (
        np.arange(point + 1, _LONGEST_SWAP + 1)
        if today.smoothing and np.any(source.swap_maturities > point)
        else np.zeros(0, int)
    )
    annuities = np.cumsum(market.discount(np.arange(1, _LONGEST_SWAP + 1)))[years - 1]
    later = CurveSource(
        valuation_date=day,
        basic=with_volatility_adjustment(
            Curve(market.spot(np.arange(1, point + 1))), 0.0, point, today.ufr, source.convergence_years
        ).curve,
        method="smith_wilson",
        ufr=today.ufr,
        last_liquid_point=source.last_liquid_point,
        convergence_years=source.convergence_years,
        credit_adjustment=0.0,
        swap_maturities=years.astype(float),
        swap_rates=(1 - market.discount(years)) / annuities,
        own_va=va,
        phase_in_year=phase_in_year,
    )
    return risk_free(later, rules)


def _published_smoothing(source: CurveSource, ufr: float) -> SmoothingPoint | None:
    """The new extrapolation that the published curve follows, if it does."""
    if source.basic is None or source.method == "smith_wilson":
        return None
    basic = source.basic
    review = first_law("smoothing_point")
    method = _smoothing_point(review, ufr, 0.0)
    if source.last_liquid_point not in (None, method.point):
        point = np.array([float(source.last_liquid_point or 0)])
        method = SmoothingPoint(ufr, 0.0, int(point[0]) - 1, point, np.ones(1))
    trials = [replace(method, alpha=float(a)) for a in review.array("extrapolation.phase_in_alpha_pct")[::-1]]
    best = min(trials, key=lambda trial: trial.implied_forward(basic)[1])
    return best if source.method or best.implied_forward(basic)[1] < _PUBLISHED_ROUNDING else None


def _by_smith_wilson(source: CurveSource, rules: RuleSet, ufr: float, rebuild: bool) -> RiskFree:
    point = source.last_liquid_point or int(rules.number("extrapolation.last_liquid_point_years"))
    basic = source.basic
    with_va = source.with_va
    parameters = {}
    notes = []
    if basic is None:
        liquid = source.swap_maturities <= point
        _require_swaps(source, [point], "the last liquid point")
        swaps = Instruments.par_swaps(source.swap_maturities[liquid], source.swap_rates[liquid])
        basic, parameters["alpha"] = smith_wilson(swaps, ufr, source.convergence_years)
        text = f"The curve is built from {liquid.sum()} swap quotes by Smith-Wilson, with a UFR of {ufr:.2%}."
        notes.append(assumption("curve_from_swaps", text))
    elif rebuild and source.method:
        basic, parameters["alpha"] = with_volatility_adjustment(
            basic, 0.0, point, ufr, source.convergence_years
        )
        with_va = None
        text = "The published curve follows the 2027 method, so it was extrapolated again by Smith-Wilson."
        notes.append(assumption("curve_extrapolated", text))

    elif rebuild:
        text = (
            "The curve has the shape of the 2027 method, and is used as it is. If it is one, "
            'set market.extrapolation = "smoothing_point".'
        )
        notes.append(assumption("curve_shape", text))

    va = _volatility_adjustment(source, rules, rebuild and bool(source.method), notes)
    if va is not None:
        parameters["va"] = va
        if with_va is None or va != source.published_va:
            with_va, parameters["alpha_with_va"] = with_volatility_adjustment(
                basic, va, point, ufr, source.convergence_years
            )
    return RiskFree(basic, with_va, ufr, basic, None, parameters, tuple(notes))


def _by_smoothing_point(
    source: CurveSource, rules: RuleSet, ufr: float, published: SmoothingPoint | None
) -> RiskFree:
    method = _smoothing_point(rules, ufr, 0.0)
    notes = []
    if (
        source.last_liquid_point not in (None, method.point)
        and not rules.figures["extrapolation.weight_years"].overridden
    ):
        raise InputError(
            f"This curve is liquid to {source.last_liquid_point} years, "
            f"and rule set {rules.name} holds the euro's "
            "smoothing point. Override extrapolation.weight_years, weights and forward_start_years."
        )
    long_years = [int(year) for year in method.weight_years[1:]]
    if source.basic is None:
        _require_swaps(source, [method.point], "the first smoothing point")
        text = f"The curve is built from {source.swap_rates.size} swap quotes, with a UFR of {ufr:.2%}."
        notes.append(assumption("curve_from_swaps", text))
    liquid = source.basic or bootstrap(source.swap_maturities, source.swap_rates)

    if np.any(source.swap_maturities > method.point):
        _require_swaps(source, long_years, "the last liquid forward rate")
        known = liquid.discount(np.arange(1, method.point + 1))
        market = bootstrap(source.swap_maturities, source.swap_rates, known)
    elif published is not None:
        market = method.market_with(liquid, published.implied_forward(liquid)[0])
        text = "Without long swap quotes, the rate shocks assume one flat forward after the smoothing point."
        notes.append(assumption("no_long_swaps", text))
    else:
        market = method.market_with(liquid)
        text = (
            f"No swap quote beyond {method.point} years is given, "
            "so the last liquid forward rate is assumed to be the "
            f"forward from {method.forward_start} to {method.point} years. "
            f"Give market.swaps at {', '.join(map(str, long_years))} years."
        )
        notes.append(assumption("no_long_swaps", text))

    method = replace(method, alpha=_alpha(source, rules, float(market.spot(method.point))))
    as_published = (
        published is not None and source.basic is not None and np.isclose(published.alpha, method.alpha)
    )
    if published is not None and not source.method:
        text = (
            "The curve is taken to follow the 2027 method, from its shape alone. "
            'Say so or not, with market.extrapolation = "smoothing_point" or "smith_wilson".'
        )
        notes.append(warning("curve_shape", text))
    if as_published:
        text = "The published curve already follows the new extrapolation, and is used as it is."
        notes.append(assumption("curve_as_published", text))
    basic = liquid if as_published else method.extrapolate(market)
    parameters = {"alpha": method.alpha, "last_liquid_forward_rate": method.last_liquid_forward(market)}

    va = _volatility_adjustment(source, rules, published is not None, notes)
    with_va = None
    if va is not None:
        parameters["va"] = va
        gap = method.extrapolate(market, va).spot(basic.maturities) - method.extrapolate(market).spot(
            basic.maturities
        )
        with_va = (
            source.with_va
            if as_published and va == source.published_va and source.with_va
            else basic.shifted(gap)
        )
    return RiskFree(basic, with_va, ufr, market, method, parameters, tuple(notes))


def _smoothing_point(rules: RuleSet, ufr: float, alpha: float) -> SmoothingPoint:
    years, weights = rules.array("extrapolation.weight_years"), rules.array("extrapolation.weights")
    start = int(rules.number("extrapolation.forward_start_years"))
    if start >= years[0] or weights.sum() <= 0:
        raise InputError(
            "extrapolation.forward_start_years must come before weight_years, and some weight be above 0."
        )
    return SmoothingPoint(ufr, alpha, start, years, weights)


def _alpha(source: CurveSource, rules: RuleSet, rate_at_point: float) -> float:
    alpha = rules.number("extrapolation.alpha_pct")
    if "extrapolation.low_rate_alpha_pct" in rules:
        alphas = [rules.number("extrapolation.low_rate_alpha_pct"), alpha]
        return float(np.interp(rate_at_point, rules.array("extrapolation.low_rate_range_pct"), alphas))
    if source.phase_in_year is not None:
        schedule = rules.array("extrapolation.phase_in_alpha_pct")
        return float(schedule[source.phase_in_year - 1]) if source.phase_in_year <= schedule.size else alpha
    return alpha


def _volatility_adjustment(
    source: CurveSource, rules: RuleSet, already_reviewed: bool, notes: list[Note]
) -> float | None:
    if source.own_va is not None or source.published_va is None:
        return source.own_va
    key = "volatility_adjustment.application_ratio_pct"
    scale = rules.number(key) / first_law("smoothing_point" if already_reviewed else "smith_wilson").number(
        key
    )
    if source.va_sensitivity_ratio is not None and rules.value("extrapolation.method") == "smoothing_point":
        va = source.published_va * scale * source.va_sensitivity_ratio
        text = f"The published VA of {source.published_va * 1e4:g} bp is scaled to {va * 1e4:.1f} bp."
        notes.append(assumption("va_scaled", text))
        return va
    if scale != 1:
        text = (
            f"The VA stays at the published {source.published_va * 1e4:g} bp. Give market.va_bp, or "
            "solvency.va_sensitivity_ratio to scale it."
        )
        notes.append(assumption("va_as_published", text))
    return source.published_va


def _require_swaps(source: CurveSource, years: list[int], purpose: str) -> None:
    missing = [year for year in years if year not in source.swap_maturities]
    if missing:
        raise InputError(
            f"market.swaps has no quote at {', '.join(map(str, missing))} years, needed for {purpose}."
        )
