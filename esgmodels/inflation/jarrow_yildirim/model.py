"""Jarrow-Yildirim, under the nominal risk-neutral measure, over a Hull-White nominal rate n:

    r = y + phi(t),  dy = -a y dt + sigma_r dW_r,  dI / I = (n - r) dt + sigma_I dW_I.

phi fits the real curve, and holds the drift -rho sigma_r sigma_I of the change of measure. The source is
Jarrow and Yildirim (2003). Steps are exact. Options are tested against their closed form, written out term by
term, and by Monte Carlo, and real bonds by their martingale property.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Calibration
from esgmodels.errors import InputError
from esgmodels.inflation.base import InflationModel, InflationPaths
from esgmodels.inflation.jarrow_yildirim import calibration
from esgmodels.inflation.jarrow_yildirim.correlations import PAIRS
from esgmodels.market.curve import Curve
from esgmodels.market.inflation_options import InflationCaps
from esgmodels.market.quotes import Market
from esgmodels.numerics import decay_integral
from esgmodels.rates.base import RateModel, RatePaths
from esgmodels.rates.gaussian import accumulated, factor_paths, gaussian_paths
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.correlation import Loadings, Pairs
from esgmodels.scenarios.noise import Driver, Noise


@dataclass(frozen=True)
class JarrowYildirim(InflationModel):
    name: ClassVar[str] = "jarrow_yildirim"
    goes_with: ClassVar[tuple[str, ...]] = ("hull_white",)
    Settings: ClassVar[type[calibration.Settings]] = calibration.Settings

    real_mean_reversion: float
    real_volatility: float
    index_volatility: float
    nominal_real_correlation: float = 0.0
    nominal_index_correlation: float = 0.0
    real_index_correlation: float = 0.0

    def __post_init__(self) -> None:
        if not (self.real_volatility >= 0 and self.index_volatility >= 0):
            raise InputError("Jarrow-Yildirim's real_volatility and index_volatility must be zero or more.")

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        return (
            Parameter("real_mean_reversion", 0.1, 0.0, 1.0, domain=(-0.1, 5.0)),
            Parameter("real_volatility", 0.01, 1e-5, 0.05, domain=(0.0, 0.2)),
            Parameter("index_volatility", 0.01, 1e-5, 0.05, domain=(0.0, 0.2)),
            Parameter("nominal_real_correlation", 0.7, -0.99, 0.99, domain=(-1.0, 1.0)),
            # Options cannot tell these two from a change in the volatilities.
            Parameter("nominal_index_correlation", 0.0, -0.99, 0.99, fixed=True, domain=(-1.0, 1.0)),
            Parameter("real_index_correlation", 0.0, -0.99, 0.99, fixed=True, domain=(-1.0, 1.0)),
        )

    @classmethod
    def needs(cls, settings: Any) -> set[str]:
        # A free correlation may yet be pinned in [scenarios.correlations], so it alone demands no option.
        fitted = any(not p.fixed and p.name not in PAIRS for p in cls.parameters(settings))
        return {"inflation_swaps", "inflation_options"} if fitted else {"inflation_swaps"}

    @classmethod
    def may_use(cls, settings: Any) -> set[str]:
        return set() if cls.all_fixed(settings) else {"inflation_options"} - cls.needs(settings)

    @classmethod
    def calibrate(
        cls, settings: Any, market: Market, rates: Calibration[Any], rate_settings: Any, given: Pairs
    ) -> Calibration[Self]:
        if not isinstance(rates.model, HullWhite):
            raise InputError(f"{cls.name} goes with hull_white, not {rates.model.name}: see scenarios.rates.")
        parameters = cls.parameters(settings)
        return calibration.calibrate(cls, parameters, settings, market, rates.model, rate_settings, given)

    def drivers(self) -> Sequence[Driver]:
        return (Driver("real_rates", mean_reversions=(self.real_mean_reversion,)), Driver("inflation"))

    def correlations(self) -> Pairs:
        return {pair: getattr(self, name) for name, pair in PAIRS.items()}

    def _covariance_rate(self, first: Loadings, second: Loadings) -> Floats:
        pairs = self.correlations()
        return np.asarray(
            sum(
                (1.0 if a == b else pairs.get((a, b), pairs.get((b, a), 0.0))) * x * y
                for a, x in first.items()
                for b, y in second.items()
            )
        )

    def _real_bond_loadings(self, years_left: Floats) -> Loadings:
        """The volatility of ln(I P_r), the price in money of an indexed zero-coupon bond."""
        return {
            "real_rates": -self.real_volatility * decay_integral(self.real_mean_reversion, years_left),
            "inflation": np.full_like(years_left, self.index_volatility),
        }

    def index_loadings(self, rates: RateModel, curve: Curve, times: Floats, maturity: float) -> Loadings:
        return {**rates.bond_loadings(curve, times, maturity), **self._real_bond_loadings(maturity - times)}

    def option_prices(self, rates: HullWhite, options: InflationCaps) -> Floats:
        """Caps and floors per unit of notional. The index ratio of every period is lognormal.

        All loadings depend only on the time left, so one running integral serves every maturity.
        """
        _, start, end, _, forward, _ = options.periods
        years = int(end.max(initial=1))

        def forward_index(years_left: Floats) -> Loadings:
            return self.index_loadings(rates, options.curve, -years_left, 0.0)

        def next_years_ratio(years_left: Floats) -> Loadings:
            """The volatility of ln(F(T + 1) / F(T)), until T."""
            near, far = forward_index(years_left), forward_index(years_left + 1)
            return {driver: far[driver] - near[driver] for driver in near}

        def variance_rate(loadings: Loadings) -> Floats:
            return self._covariance_rate(loadings, loadings)

        def convexity_rate(years_left: Floats) -> Floats:
            real_forward_rate = {"real_rates": -next_years_ratio(years_left)["real_rates"]}
            return self._covariance_rate(forward_index(years_left), real_forward_rate)

        # A period that starts today has no waiting and no convexity; any other lasts one year.
        variance = accumulated(lambda u: variance_rate(forward_index(u)), years)[end - start]
        if start.any():
            variance += accumulated(lambda u: variance_rate(next_years_ratio(u)), years)[start]
            forward = forward * np.exp(accumulated(convexity_rate, years)[start])
        return options.prices_from(forward, np.sqrt(variance))

    def breakeven_correlation(self, rates: HullWhite, curve: Curve, maturity: float) -> float:
        """The correlation between moves of the nominal and of the breakeven rate of one maturity."""
        nominal = rates.bond_loadings(curve, np.zeros(()), maturity)
        breakeven = {**self.index_loadings(rates, curve, np.zeros(()), maturity), "inflation": np.zeros(())}
        scale = np.sqrt(self._covariance_rate(nominal, nominal) * self._covariance_rate(breakeven, breakeven))
        return float(self._covariance_rate(nominal, breakeven) / scale) if scale > 0 else 0.0

    def simulate(
        self, rates: RateModel, nominal: RatePaths, curve: Curve, breakeven: Curve, noise: Noise
    ) -> InflationPaths:
        """D(t) I(t) = exp(-integral of r + sigma_I W_I - sigma_I^2 t / 2) is a Gaussian deflator of its own.

        It prices real bonds as D prices nominal ones, and dividing it by D gives the index.
        """
        a, sigma, maturities = (
            self.real_mean_reversion,
            self.real_volatility,
            nominal.zero_coupon.shape[2] - 1,
        )
        shocks, integral_shocks = noise.decayed("real_rates", a)
        index_shocks = self.index_volatility * noise.increments("inflation")
        factor, exponent = factor_paths(a, sigma * shocks, sigma * integral_shocks - index_shocks)

        def variance_rate(years_left: Floats) -> Floats:
            loadings = self._real_bond_loadings(years_left)
            return self._covariance_rate(loadings, loadings)

        last = noise.years + maturities
        t = np.arange(1, last + 1)
        real_curve = Curve.from_discounts(curve.discount(t) * breakeven.growth(t))
        real = gaussian_paths(
            real_curve, [(a, factor)], exponent, accumulated(variance_rate, last), maturities
        )
        return InflationPaths(real.deflator / nominal.deflator, real.zero_coupon)
