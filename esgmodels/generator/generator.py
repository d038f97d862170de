"""One rate model, one inflation model and the index models, joined into scenarios."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.equity.base import IndexModel
from esgmodels.errors import Explosion, InputError
from esgmodels.inflation.base import InflationModel
from esgmodels.market.curve import Curve
from esgmodels.numerics import quadrature
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.correlation import Correlations, Pairs, lookup
from esgmodels.scenarios.model import Model
from esgmodels.scenarios.noise import Driver, Noise
from esgmodels.scenarios.scenario_set import ScenarioSet


@dataclass(frozen=True, eq=False)
class Generator:
    """`given` holds the user's correlations between drivers; the models add their own."""

    rates: RateModel
    inflation: InflationModel
    indices: tuple[IndexModel, ...]
    given: Pairs = field(default_factory=dict)
    _index_variances: dict[tuple[bytes, int, int], Floats] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        partners = self.inflation.goes_with
        if partners is not None and self.rates.name not in partners:
            raise InputError(
                f"{self.inflation.name} goes with {' or '.join(partners)}, not {self.rates.name}."
            )
        _ = self.correlations  # refuses those that cannot go together

    @cached_property
    def correlations(self) -> Correlations:
        pairs = dict(self.given)
        for model in self.models:
            for (a, b), own in model.correlations().items():
                if (given := lookup(self.given, a, b)) is not None and not np.isclose(given, own):
                    raise InputError(
                        f"The correlation {a}_{b} is a parameter of {model.name}, which has {own:g}."
                    )
            pairs |= model.correlations()
        return Correlations.complete([driver.name for driver in self.drivers], pairs)

    @property
    def models(self) -> tuple[Model, ...]:
        return (self.rates, self.inflation, *self.indices)

    @property
    def drivers(self) -> list[Driver]:
        return [driver for model in self.models for driver in model.drivers()]

    def diffuse(self, curve: Curve, breakeven: Curve, noise: Noise, maturities: int) -> ScenarioSet:
        with np.errstate(all="ignore"):
            scenarios = self._diffuse(curve, breakeven, noise, maturities)
        longest = [scenarios.zero_coupon[:, :, -1], scenarios.real_zero_coupon[:, :, -1]]
        for values in (scenarios.deflator, scenarios.price_index, *longest, *scenarios.indices.values()):
            wrong = ~(np.isfinite(values) & (values > 0))
            if wrong.any():
                names = ", ".join(dict.fromkeys(model.name for model in self.models))
                raise Explosion(
                    f"Under {names}, prices reach zero or infinity in year {wrong.any(axis=0).argmax()}."
                )
        return scenarios

    def _diffuse(self, curve: Curve, breakeven: Curve, noise: Noise, maturities: int) -> ScenarioSet:
        nominal = self.rates.simulate(curve, noise, maturities)
        noise = nominal.risk_neutral(noise)
        inflation = self.inflation.simulate(self.rates, nominal, curve, breakeven, noise)
        return ScenarioSet(
            deflator=nominal.deflator,
            zero_coupon=nominal.zero_coupon,
            price_index=inflation.price_index,
            real_zero_coupon=inflation.real_zero_coupon,
            index_variance=self.index_variance(curve, noise.years, maturities),
            indices={m.index: nominal.total_return(m.index, m.simulate(noise)) for m in self.indices},
        )

    def index_variance(self, curve: Curve, years: int, maturities: int) -> Floats:
        """The variance of ln I(t + m) as seen from t, shaped (t, m)."""
        key = (curve.spot_rates.tobytes(), years, maturities)
        if key not in self._index_variances:
            variance = np.zeros((years + 1, maturities + 1))
            for maturity in range(1, years + maturities + 1 if self.inflation.drivers() else 0):
                times, weights = quadrature(np.arange(maturity + 1))
                loadings = self.inflation.index_loadings(self.rates, curve, times, maturity)
                yearly = np.sum(weights * self.correlations.covariance_rate(loadings, loadings), axis=1)
                t = np.arange(max(maturity - maturities, 0), min(maturity, years + 1))
                variance[t, maturity - t] = np.cumsum(yearly[::-1])[::-1][t]
            self._index_variances[key] = variance
        return self._index_variances[key]
