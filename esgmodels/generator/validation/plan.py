"""What a generator's scenarios are tested against."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from esgmodels.arrays import Floats
from esgmodels.calibration.rate_quotes import quote_fit
from esgmodels.calibration.result import Calibration, QuoteFit
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.statistics import LONG_RATE
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.swaptions import Swaptions
from esgmodels.numerics import quadrature
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.correlation import Loadings
from esgmodels.section import Section


class ValidationSettings(Section):
    """`[validation]`: absolute thresholds, whose pass rates are reported beside the statistical tests."""

    martingale_pct: float = Field(default=1.0, gt=0)
    """A threshold, as a share of the expected price. Thresholds are reported, and do not change the
    verdict."""
    repricing_pct: float = Field(default=5.0, gt=0)
    """The threshold for an option, as a share of its formula's price."""
    market_pct: float = Field(default=15.0, gt=0)
    """The same, of its market price."""
    market_vol_bp: float = Field(default=10.0, gt=0)
    """The threshold for a swaption, on the gap between its Monte Carlo and market volatilities."""
    drift_bp: float = Field(default=10.0, gt=0)
    """A verdict that could miss this yearly drift is inconclusive."""
    correlation: float = Field(default=0.05, gt=0)
    """The threshold for a correlation."""
    fit_pct: float = Field(default=15.0, gt=0)
    """A fit whose RMS error is above this share of the mean volatility gets a warning."""
    explosive_rate_pct: float = Field(default=50.0, gt=0)
    """A rate above this counts as explosive."""
    explosive_share_pct: float = Field(default=1.0, ge=0)
    """A larger share of paths with such a rate gets a warning."""


@dataclass(frozen=True, eq=False)
class Plan:
    curve: Curve
    breakeven: Curve
    indices: tuple[str, ...]
    options: tuple[QuoteFit, ...] = ()
    formula_tolerances: tuple[float, ...] = ()  # one for each of `options`
    drift_tolerance: float = 0.0
    move_covariance: Floats | None = None  # of `first_year_moves`; None if no model is known
    correlation_tolerance: float = 0.0
    reliable_index_years: float = np.inf  # later tests of the indices are shown, but left out of the verdict
    has_real_bonds: bool = True


def plan_for(
    generator: Generator, calibrations: Sequence[Calibration[Any]], curve: Curve, breakeven: Curve
) -> Plan:
    options = [
        (_yearly_caps(fit, generator.rates, curve) if fit.instrument == "cap" else fit, calibration.model)
        for calibration in calibrations
        for fit in calibration.fits
        if fit.instrument != "cap" or np.any(fit.expiry > 1)
        if fit.instrument != "equity_option" or "equity" not in generator.rates.replaced_indices
    ]
    if not any(fit.instrument in ("swaption", "cap") for fit, _ in options):
        grid = Swaptions.on(curve, [[1], [5], [10], [20]], [1, 5, 10, 20])
        options.append((quote_fit(grid, generator.rates.swaption_prices(grid)), generator.rates))
    return Plan(
        curve=curve,
        breakeven=breakeven,
        indices=tuple(model.index for model in generator.indices),
        options=tuple(fit for fit, _ in options),
        # Equity and inflation formulas lean on the rate model's loadings, so they inherit its tolerance.
        formula_tolerances=tuple(
            max(m.formula_tolerance, generator.rates.formula_tolerance) for _, m in options
        ),
        drift_tolerance=max(model.drift_tolerance for model in generator.models),
        move_covariance=_move_covariance(generator, curve),
        correlation_tolerance=max(model.correlation_tolerance for model in generator.models),
        reliable_index_years=generator.rates.reliable_index_years,
    )


def _yearly_caps(fit: QuoteFit, model: RateModel, curve: Curve) -> QuoteFit:
    """Yearly scenarios hold no shorter rate, so caps are tested on the 12-month one, at equal volatility."""
    keep = fit.expiry > 1
    caps = Caps.on(curve, fit.expiry[keep], 12, fit.strike[keep], fit.market_vol[keep])
    return quote_fit(caps, model.cap_prices(caps))


def _move_covariance(generator: Generator, curve: Curve) -> Floats:
    times, weights = quadrature([0, 1])
    rates = generator.rates
    one_year = rates.bond_loadings(curve, times, 1)

    def with_one_year_bond(own: Loadings, sign: float) -> Loadings:
        return {
            name: own.get(name, 0 * times) + sign * one_year.get(name, 0.0) for name in {**own, **one_year}
        }

    loadings = [
        with_one_year_bond(rates.bond_loadings(curve, times, 1 + LONG_RATE), -1),
        generator.inflation.index_loadings(rates, curve, times, 1),
        generator.inflation.index_loadings(rates, curve, times, 1 + LONG_RATE),
        *(
            {} if model.index in rates.replaced_indices else with_one_year_bond(model.loadings(times), 1)
            for model in generator.indices
        ),
    ]
    rate = generator.correlations.covariance_rate
    return np.array([[np.sum(weights * rate(a, b)) for b in loadings] for a in loadings])
