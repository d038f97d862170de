"""The inflation market model (Brigo and Mercurio), under the spot measure of the LMM or of LMM+.

The forward index F(t, T) = I(t) P_r(t, T) / P_n(t, T) is lognormal under the T-forward measure, with a
volatility gamma on a few factors. The first of them has the correlation rho with the LMM's level. A deflated
indexed bond is F(t, T) times a deflated nominal bond, whose volatility on the level is -S(t, T). For the
product to be a martingale,

    d ln F(t, T) = gamma . dZ + (rho gamma_1 S(t, T) - |gamma|^2 / 2) dt.

S is the one that the LMM's own steps used on that path, so the martingale is exact. Under LMM+ it has
the root of the variance in it, and the index meets that variance only through the level. Tested by
quadrature, and by Monte Carlo with strong correlations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.calibration.least_squares import Values
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Calibration
from esgmodels.errors import InputError
from esgmodels.inflation.base import InflationModel, InflationPaths
from esgmodels.inflation.market_model import calibration
from esgmodels.inflation.market_model import settings as keys
from esgmodels.inflation.market_model.volatility import IndexVolatility
from esgmodels.market.curve import Curve
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import Market
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.rates.lmm import Lmm
from esgmodels.rates.lmm.correlation import driver_names, exponential
from esgmodels.rates.lmm.scheme import LmmPaths
from esgmodels.rates.lmm.volatility import whole_years_left
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise

_HISTORIES = ("history.inflation", "history.inflation_swaps")


@dataclass(frozen=True, eq=False)
class MarketModel(InflationModel):
    name: ClassVar[str] = "market_model"
    goes_with: ClassVar[tuple[str, ...]] = ("lmm", "lmm_plus")
    estimates_rate_correlation: ClassVar[bool] = True  # on the seasonally adjusted index
    Settings: ClassVar[type[keys.MarketModelSettings]] = keys.MarketModelSettings

    volatility: IndexVolatility
    factor_weights: Floats  # (whole years left to the index's date, factor); the last row holds from there on
    nominal_index_correlation: float
    rate_drivers: dict[str, float]  # the rate model's, each with its correlation with the level

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (*keys.volatility_parameters(settings), *keys.correlation_parameters(settings))

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        return {"inflation_swaps"} if cls.all_fixed(settings) else {"inflation_swaps", "inflation_options"}

    @classmethod
    def may_use(cls, settings: Any) -> set[str]:
        unset = {parameter.name for parameter in keys.correlation_parameters(settings)} - set(settings.fixed)
        if keys.NOMINAL in unset:
            return {*_HISTORIES, "history.rates"}
        return set(_HISTORIES) if unset else set()

    @classmethod
    def build(cls, values: Values, settings: Any, rates: Lmm) -> Self:
        return cls(
            keys.volatility_from(values, settings),
            keys.factor_weights_from(values, settings),
            values[keys.NOMINAL],
            rates.level_correlations(),
        )

    @classmethod
    def calibrate(
        cls, settings: Any, market: Market, rates: Calibration[Any], rate_settings: Any, given: Pairs
    ) -> Calibration[Self]:
        if rates.model.name not in cls.goes_with:
            raise InputError(
                f"{cls.name} goes with lmm or lmm_plus, not {rates.model.name}: see scenarios.rates."
            )
        return calibration.calibrate(cls, settings, market, rates.model, given)

    @property
    def factor_names(self) -> list[str]:
        return driver_names("inflation", self.factor_weights.shape[1])

    def rank_reduction(self, values: Values, settings: Any) -> tuple[Floats, Floats] | None:
        if settings.factors == 1:
            return None
        full = exponential(values["correlation_decay"], values["long_correlation"])
        return full, self.factor_weights @ self.factor_weights.T

    def drivers(self) -> Sequence[Driver]:
        return [Driver(name) for name in self.factor_names]

    def correlations(self) -> Pairs:
        others = [*combinations(self.factor_names, 2), *product(self.rate_drivers, self.factor_names)]
        rho = self.nominal_index_correlation
        tied = {(name, "inflation"): rho * with_level for name, with_level in self.rate_drivers.items()}
        return dict.fromkeys(others, 0.0) | tied

    def loadings(self, years: int, dates: int) -> Floats:
        """gamma, shaped (year, date of the index from 0, factor)."""
        row = np.clip(whole_years_left(years, dates), 0, len(self.factor_weights) - 1)
        return self.volatility.table(years, dates)[:, :, None] * self.factor_weights[row]

    def index_loadings(self, rates: RateModel, curve: Curve, times: Floats, maturity: float) -> Loadings:
        date = int(np.ceil(maturity))
        by_year = self.loadings(date + 1, date + 1)[:, date]
        return {name: by_year[times.astype(int), k] for k, name in enumerate(self.factor_names)}

    def option_prices(self, rates: Lmm, options: InflationCaps) -> Floats:
        """Black's formula on F(., end) / F(., start), under the forward measure of the end.

        It is exact for zero-coupon options, whose F(., 0) never moves.
        """
        periods, rho = options.periods, self.nominal_index_correlation
        last = periods.end.max(initial=0)
        loadings = self.loadings(last, last + 1)
        earlier = loadings[:, periods.start]  # (year, period, factor)
        ratio = loadings[:, periods.end] - earlier
        drift, on_rates = _change_of_measure(rates, options.curve, periods.start, rho * earlier[:, :, 0])

        covariance = rho * np.sum(on_rates[:, :, 0] * ratio[:, :, 0], axis=0)
        rate_variance = np.sum(on_rates**2, axis=(0, 2))
        convexity = drift - np.sum(earlier * ratio, axis=(0, 2)) + covariance + rate_variance / 2
        variance = np.sum(ratio**2, axis=(0, 2)) + 2 * covariance + rate_variance
        return options.prices_from(periods.forward * np.exp(convexity), np.sqrt(variance))

    def simulate(
        self, rates: RateModel, nominal: RatePaths, curve: Curve, breakeven: Curve, noise: Noise
    ) -> InflationPaths:
        if not isinstance(nominal, LmmPaths) or [d.name for d in rates.drivers()] != list(self.rate_drivers):
            raise InputError(f"{self.name} was made for an LMM with the drivers {list(self.rate_drivers)}.")
        years, maturities = noise.years, nominal.zero_coupon.shape[2] - 1
        loadings = self.loadings(years, years + maturities + 1)
        increments = np.stack([noise.increments(name).T for name in self.factor_names], axis=1)

        log_forward = np.log(breakeven.growth(np.arange(years + maturities + 1)))
        log_forward = np.repeat(log_forward[:, None], noise.paths, axis=1)  # (date, path)
        log_ahead = np.empty_like(nominal.zero_coupon)  # ln F(t, t + m)
        log_ahead[:, 0] = log_forward[: maturities + 1].T
        for year in range(years):
            alive = slice(year + 1, None)
            gamma = loadings[year, alive]
            drift = self.nominal_index_correlation * gamma[:, :1] * nominal.level_exposure[year, alive]
            log_forward[alive] += gamma @ increments[year] + drift - np.sum(gamma**2, axis=1)[:, None] / 2
            log_ahead[:, year + 1] = log_forward[alive][: maturities + 1].T
        log_index = log_ahead[:, :, :1]
        return InflationPaths(np.exp(log_index[:, :, 0]), nominal.zero_coupon * np.exp(log_ahead - log_index))


def _change_of_measure(rates: Lmm, curve: Curve, dates: Ints, on_level: Floats) -> tuple[Floats, Floats]:
    """What the index for a date loses in drift, under the forward measure of a year later.

    It is the index's covariance with ln(1 + F), F being the forward rate between the two dates. `on_level` is
    the index's volatility on the LMM's level, by (year, date). Returns the mean loss, and its own volatility
    on the LMM's factors, by (year, date, factor), to first order in the moves of F.
    """
    years = len(on_level)
    forwards, shifts = rates.forwards_and_shifts(curve, years)
    share = ((forwards + shifts) / (1 + forwards))[dates]
    loadings = rates.mean_loadings(years, years)[:, dates]
    yearly = on_level * share * loadings[:, :, 0]
    total = yearly.sum(axis=0)
    to_come = total - np.cumsum(yearly, axis=0) + yearly / 2  # from the middle of each year
    return total, ((1 - share) * to_come)[:, :, None] * loadings
