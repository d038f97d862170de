"""LMM+: the shifted LIBOR market model, with every forward's variance multiplied by a square-root process.

    lambda_j(t) becomes sqrt(V) lambda_j(t),    dV = kappa (theta - V) dt + sigma sqrt(V) dZ,    V(0) = 1,

where Z has the correlation rho with the first factor and none with the others. The shift gives the smile a
slope; sigma gives it curvature, and rho a further slope. Tested against the LMM when sigma is zero, and by
the whole validation.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field

from esgmodels.arrays import Floats
from esgmodels.calibration.least_squares import Solution, Values, minimise
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.rate_quotes import quote_fit, residual_function, select_quotes
from esgmodels.calibration.result import Calibration
from esgmodels.market.caps import Caps
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.market.swaptions import Swaptions
from esgmodels.notes import Note, assumption
from esgmodels.rates.lmm import Lmm
from esgmodels.rates.lmm.scheme import LmmPaths, evolve
from esgmodels.rates.lmm.settings import LmmSettings
from esgmodels.rates.lmm_plus.pricing import swaption_prices
from esgmodels.rates.lmm_plus.scheme import multipliers
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise
from esgmodels.variance.process import Variance

VARIANCE_DRIVER = "rates_variance"

_SMILE_PARAMETERS = ("variance_mean_reversion", "variance_volatility", "variance_correlation")
_SLOW_VARIANCE = {"variance_mean_reversion": 0.15, "variance_volatility": 0.5, "variance_correlation": 0.3}
_PENALTY = 1e3  # basis points for a Feller shortfall as large as sigma^2
_MARGIN = 1e-3  # so that the penalty stops the fit on the right side


class LmmPlusSettings(LmmSettings):
    steps_per_year: int = Field(default=12, ge=1, le=52)
    """Steps of the forward rates and of the variance."""
    feller_penalty: bool = False
    """Keeps the fit to 2 kappa theta >= sigma^2, so that the variance never touches zero."""


@dataclass(frozen=True, eq=False)
class LmmPlus(Lmm):
    name: ClassVar[str] = "lmm_plus"
    Settings: ClassVar[type[LmmSettings]] = LmmPlusSettings
    correlation_tolerance: ClassVar[float] = 0.005

    variance: Variance = field(kw_only=True)
    variance_correlation: float = field(kw_only=True)

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            *super().default_parameters(settings),
            Parameter("variance_mean_reversion", 0.8, 0.09, 2.0, domain=(1e-3, 10.0)),
            Parameter("long_run_variance", 1.0, 0.01, 3.0, fixed=True, domain=(0.0, 10.0)),
            Parameter("variance_volatility", 1.2, 0.01, 2.0, domain=(0.0, 3.0)),
            Parameter("variance_correlation", 0.0, -0.9, 0.9, domain=(-0.999999, 0.999999)),
        )

    @classmethod
    def fits_smile(cls, settings: Any) -> bool:
        return True

    @classmethod
    def build(cls, values: Values, settings: Any) -> Self:
        lmm = Lmm.build(values, settings)
        variance = Variance(
            1.0, values["variance_mean_reversion"], values["long_run_variance"], values["variance_volatility"]
        )
        return cls(**vars(lmm), variance=variance, variance_correlation=values["variance_correlation"])

    @classmethod
    def calibrate(cls, settings: Any, market: Market) -> Calibration[Self]:
        parameters = cls.parameters(settings)
        quotes = None if cls.all_fixed(settings) else select_quotes(market, settings, smile_by_default=True)
        if quotes is None:
            solution = minimise(lambda _: np.zeros(0), parameters)
        elif _has_smile(quotes):
            solution = cls._fit(parameters, quotes, settings)
        else:  # nothing in the quotes tells these parameters from the others
            held = {*_SMILE_PARAMETERS} - {*settings.start, *settings.bounds}
            solution = cls._fit(
                [replace(p, fixed=p.fixed or p.name in held) for p in parameters], quotes, settings
            )
        model = cls.build(solution.values, settings)
        model.forwards_and_shifts(market.curve, market.curve.spot_rates.size)
        fits = () if quotes is None else (quote_fit(quotes, model.prices(quotes)),)
        notes = tuple(model._fit_notes(settings, solution, quotes))
        return Calibration(model, solution.estimates, fits, solution.start_errors, notes)

    @classmethod
    def _fit(cls, parameters: Sequence[Parameter], quotes: Swaptions | Caps, settings: Any) -> Solution:
        """The plain LMM is quick to fit from several starts, and its optimum is near that of LMM+."""
        first = cls.build({p.name: p.start for p in parameters}, settings)
        first.forwards_and_shifts(quotes.curve, quotes.curve.spot_rates.size)  # refuses too small a shift
        errors = residual_function(quotes, settings)
        plain = minimise(
            lambda values: errors(Lmm.build(values, settings).prices(quotes)),
            [p for p in parameters if p.name not in (*_SMILE_PARAMETERS, "long_run_variance")],
            cls.starts(settings),
            tolerance=1e-6,
        ).values

        def residuals(values: Values) -> Floats:
            trial = cls.build(values, settings)
            gaps = errors(trial.prices(quotes))
            if not settings.feller_penalty:
                return gaps
            shortfall = trial.variance.feller_shortfall / max(trial.variance.volatility**2, 1e-12)
            return np.append(gaps, _PENALTY * max(shortfall + _MARGIN, 0))

        started = [
            p if p.name in settings.start else replace(p, start=plain.get(p.name, p.start))
            for p in parameters
        ]
        return minimise(residuals, started, [plain | _SLOW_VARIANCE], max_evaluations=40, tolerance=1e-5)

    def _fit_notes(
        self, settings: Any, solution: Solution, quotes: Swaptions | Caps | None
    ) -> Iterator[Note]:
        held = [
            f"{e.name} = {e.value:g}" for e in solution.estimates if e.fixed and e.name not in settings.fixed
        ]
        if held:
            text = f"LMM+ holds these at their defaults, without fitting them: {', '.join(held)}."
            yield assumption("parameters_held", text)
        if quotes is not None and not _has_smile(quotes):
            text = "LMM+ is fitted to one strike an option, so its smile is an assumption, not the market's."
            yield assumption("no_smile", text)
        if self.variance.feller_shortfall > 0:
            yield (
                assumption(
                    "feller",
                    "The variance of LMM+ fails the Feller condition, so it can touch zero. The scheme "
                    "allows for that; models.lmm_plus.feller_penalty = true keeps a fit away from it.",
                )
            )

    def drivers(self) -> Sequence[Driver]:
        return (*super().drivers(), Driver(VARIANCE_DRIVER, self.steps_per_year))

    def correlations(self) -> Pairs:
        unrelated = {(name, VARIANCE_DRIVER): 0.0 for name in self.factor_names}
        return {**super().correlations(), **unrelated, ("rates", VARIANCE_DRIVER): self.variance_correlation}

    def mean_loadings(self, years: int, count: int) -> Floats:
        root = self.variance.mean_root(np.linspace(0.5, years - 0.5, years))
        return self.loadings(years, count) * root[:, None, None]

    def swaption_prices(self, swaptions: Swaptions) -> Floats:
        return swaption_prices(self, self.variance, self.variance_correlation, swaptions)

    def bond_loadings(self, curve: Curve, times: Floats, maturity: float) -> Loadings:
        """Other drivers meet the factors through the mean of sqrt(V), but the variance is the mean of V.

        The difference goes on the part of the variance's motion that is independent of the factors.
        """
        plain, root = super().bond_loadings(curve, times, maturity), self.variance.mean_root(times)
        missing = np.maximum(self.variance.mean(times) - root**2, 0) * sum(vol**2 for vol in plain.values())
        rest = np.sqrt(missing / (1 - self.variance_correlation**2))
        loadings = {name: root * vol for name, vol in plain.items()}
        return loadings | {
            "rates": loadings["rates"] - self.variance_correlation * rest,
            VARIANCE_DRIVER: rest,
        }

    def simulate(self, curve: Curve, noise: Noise, maturities: int) -> LmmPaths:
        count = noise.years + maturities
        increments = np.stack([noise.substeps(name) for name in self.factor_names])
        variance = multipliers(
            self.variance, self.variance_correlation, noise.substeps(VARIANCE_DRIVER), increments[0]
        )
        forwards, shifts = self.forwards_and_shifts(curve, count)
        loadings = self.loadings(noise.years, count)
        return evolve(forwards, shifts, loadings, increments, maturities, variance, self.name)


def _has_smile(quotes: Swaptions | Caps) -> bool:
    """Whether some option is quoted at more than one strike."""
    terms = (
        (quotes.expiry, quotes.tenor)
        if isinstance(quotes, Swaptions)
        else (quotes.maturity, quotes.index_months)
    )
    return len(set(zip(*terms, strict=True))) < len(quotes)
