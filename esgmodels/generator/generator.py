"""The models of rates, inflation, indices and spreads, joined into scenarios."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.credit.base import CreditModel
from esgmodels.equity.base import IndexModel
from esgmodels.errors import Explosion, InputError
from esgmodels.inflation.base import InflationModel
from esgmodels.market.curve import Curve
from esgmodels.numerics import quadrature
from esgmodels.rates.base import RateModel
from esgmodels.scenarios.correlation import Correlations, Loadings, Pairs, lookup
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
    credit: CreditModel | None = None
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
        of_credit = [driver.name for driver in self.credit.drivers()] if self.credit else []
        correlations = Correlations.complete([d.name for d in self.drivers if d.name not in of_credit], pairs)
        of_bonds = [driver.name for model in (self.rates, self.inflation) for driver in model.drivers()]
        tied = self.credit.equity_correlations() if self.credit and "equity" in correlations.names else {}
        for name in of_credit:
            correlations = correlations.with_motion(name, tied.get(name, 0.0), "equity", of_bonds)
        return correlations

    @property
    def models(self) -> tuple[Model, ...]:
        return (self.rates, self.inflation, *self.indices, *([self.credit] if self.credit else []))

    @property
    def drivers(self) -> list[Driver]:
        return [driver for model in self.models for driver in model.drivers()]

    def diffuse(self, curve: Curve, breakeven: Curve, noise: Noise, maturities: int) -> ScenarioSet:
        with np.errstate(all="ignore"):
            scenarios = self._diffuse(curve, breakeven, noise, maturities)
        longest = [scenarios.zero_coupon[:, :, -1], scenarios.real_zero_coupon[:, :, -1]]
        if scenarios.spreads:
            longest.append((scenarios.spreads.survival * scenarios.spreads.discount[..., -1]).min(axis=1))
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
            spreads=self.credit.simulate(noise, maturities) if self.credit else None,
        )

    def index_variance(self, curve: Curve, years: int, maturities: int) -> Floats:
        """The variance of ln I(t + m) as seen from t, shaped (t, m)."""
        key = (curve.spot_rates.tobytes(), years, maturities)
        if key not in self._index_variances:
            self._index_variances[key] = self._covariance(curve, years, maturities, lambda own, *_: own)
        return self._index_variances[key]

    def index_convexity(self, curve: Curve, years: int, maturities: int) -> Floats:
        """ln of the factor on the forward of I(t + m) if it is paid a year later, shaped (t, m)."""

        def forward_discount(_: Loadings, times: Floats, maturity: int) -> Loadings:
            first, second = (self.rates.bond_loadings(curve, times, maturity + k) for k in (0, 1))
            return {name: first.get(name, 0.0) - loading for name, loading in second.items()}

        return self._covariance(curve, years, maturities, forward_discount)

    def _covariance(
        self, curve: Curve, years: int, maturities: int, other: Callable[[Loadings, Floats, int], Loadings]
    ) -> Floats:
        """Of the log forward index with another process, from t until its fixing at t + m."""
        covariance = np.zeros((years + 1, maturities + 1))
        for maturity in range(1, years + maturities + 1 if self.inflation.drivers() else 0):
            times, weights = quadrature(np.arange(maturity + 1))
            own = self.inflation.index_loadings(self.rates, curve, times, maturity)
            rate = self.correlations.covariance_rate(own, other(own, times, maturity))
            yearly = np.sum(weights * rate, axis=1)
            t = np.arange(max(maturity - maturities, 0), min(maturity, years + 1))
            covariance[t, maturity - t] = np.cumsum(yearly[::-1])[::-1][t]
        return covariance
