"""CIR++ spreads: one square-root factor for companies, and an independent one for states.

From year t to t + 1, a group of bonds loses the share 1 - exp(-shift(t) - beta x(t)) of its market value,
which stands for default and downgrade (recovery of market value, as in Duffie and Singleton, 1999). The shift
fits each bond's price, and cancels from all that the projection needs.

The factor is drawn exactly once a year, and the expectation of exp(-beta (x(t) + ... + x(t + n - 1))) is
exactly exp(-A(n) - B(n) x(t)). The usual CIR bond formula belongs to the integral of x, and would leak.
Tested by quadrature against the noncentral chi-square law, and by Monte Carlo.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import gammainccinv, gammaincinv, ndtr

from esgmodels.arrays import Floats
from esgmodels.calibration.parameters import Parameter
from esgmodels.calibration.result import Calibration, Estimate
from esgmodels.credit.base import CreditModel
from esgmodels.errors import InputError
from esgmodels.scenarios.noise import Driver, Noise
from esgmodels.scenarios.spreads import GROUP_OF_STEP, GROUPS, SOVEREIGN, Spreads

_BETAS = (0.36, 0.44, 0.56, 1.0, 1.8, 3.0, 3.0)  # the standard formula's first slopes, over step 3's
_UNRATED_BETA = 1.2
_BETA_NAMES = [*(f"beta_{step}" for step in range(len(_BETAS))), "beta_unrated"]


@dataclass(frozen=True)
class Factor:
    """dx = mean_reversion (level - x) dt + volatility sqrt(x) dW, from x = level."""

    driver: str
    mean_reversion: float
    level: float
    volatility: float

    @property
    def decay(self) -> float:
        return float(np.exp(-self.mean_reversion))

    @property
    def scale(self) -> float:
        return self.volatility**2 * (1 - self.decay) / (2 * self.mean_reversion)

    @property
    def shape(self) -> float:
        return 2 * self.mean_reversion * self.level / self.volatility**2

    def coefficients(self, beta: float, maturities: int) -> tuple[Floats, Floats]:
        """A(n) and B(n), from n = 0."""
        a = np.zeros(maturities + 1)
        b = np.zeros(maturities + 1)
        for n in range(maturities):
            a[n + 1] = a[n] + self.shape * np.log1p(self.scale * b[n])
            b[n + 1] = beta + self.decay * b[n] / (1 + self.scale * b[n])
        return a, b

    def paths(self, noise: Noise) -> Floats:
        """A noncentral chi-square is a shifted normal squared, plus a chi-square with one degree less."""
        normal = noise.increments(self.driver)
        chi_square = np.exp(_log_chi_square(2 * self.shape - 1)(noise.increments(f"{self.driver}_2")))
        x = np.full((noise.paths, noise.years + 1), self.level)
        for t in range(noise.years):
            shifted = normal[:, t] + np.sqrt(2 * self.decay * x[:, t] / self.scale)
            x[:, t + 1] = self.scale / 2 * (shifted**2 + chi_square[:, t])
        return x


@dataclass(frozen=True)
class CirCredit(CreditModel):
    name: ClassVar[str] = "cir_credit"

    corporate: Factor
    sovereign: Factor
    betas: tuple[float, ...]  # by group
    equity_correlation: float = 0.0

    def __post_init__(self) -> None:
        for factor, prefix in ((self.corporate, ""), (self.sovereign, "sovereign_")):
            if factor.volatility and factor.shape <= 0.5:
                limit = 2 * np.sqrt(factor.mean_reversion * factor.level)
                raise InputError(
                    f"models.{self.name}: {prefix}volatility must be below 2 sqrt({prefix}mean_reversion x "
                    f"{prefix}level), here {limit:.4g}. To make spreads move more, raise `scale`."
                )

    @classmethod
    def default_parameters(cls, settings: Any) -> Sequence[Parameter]:
        """No option on spreads is quoted, so all are given. The volatilities are historical."""

        def given(name: str, value: float, low: float, high: float) -> Parameter:
            return Parameter(name, value, low, high, fixed=True, domain=(low, high))

        return (
            given("mean_reversion", 0.3, 1e-3, 5.0),
            given("level", 0.015, 1e-5, 0.3),
            given("volatility", 0.08, 0.0, 1.0),
            given("sovereign_mean_reversion", 0.1, 1e-3, 5.0),
            given("sovereign_level", 0.01, 1e-5, 0.3),
            given("sovereign_volatility", 0.04, 0.0, 1.0),
            given("equity_correlation", -0.6, -0.99, 0.99),
            given("scale", 1.0, 0.0, 10.0),
            *(
                given(n, beta, 0.0, 10.0)
                for n, beta in zip(_BETA_NAMES, (*_BETAS, _UNRATED_BETA), strict=True)
            ),
        )

    @classmethod
    def calibrate(cls, settings: Any, held_by_step: Floats) -> Calibration[Self]:
        """A corporate group's beta is the mean of its steps', weighted by what the book holds."""
        given = {parameter.name: parameter.start for parameter in cls.parameters(settings)}
        by_step = np.array([given.pop(name) for name in _BETA_NAMES])
        betas = [given["scale"]]
        for group in range(SOVEREIGN + 1, len(GROUPS)):
            steps = np.flatnonzero(group == GROUP_OF_STEP)
            held = held_by_step[steps]
            mean = np.average(by_step[steps], weights=held) if held.any() else by_step[steps[0]]
            betas.append(given["scale"] * float(mean))

        def factor(driver: str, prefix: str) -> Factor:
            return Factor(
                driver, *(given[prefix + name] for name in ("mean_reversion", "level", "volatility"))
            )

        model = cls(
            factor("credit", ""),
            factor("sovereign_credit", "sovereign_"),
            tuple(betas),
            given["equity_correlation"],
        )
        values = given | {f"beta_{group}": beta for group, beta in zip(GROUPS, betas, strict=True)}
        return Calibration(model, tuple(Estimate(name, value, fixed=True) for name, value in values.items()))

    @property
    def _moving(self) -> dict[int, Factor]:
        """The factor of each group whose spreads move."""
        factors = (self.sovereign if group == SOVEREIGN else self.corporate for group in range(len(GROUPS)))
        return {group: f for group, f in enumerate(factors) if f.volatility and self.betas[group]}

    def drivers(self) -> Sequence[Driver]:
        names = dict.fromkeys(factor.driver for factor in self._moving.values())
        return [Driver(name + suffix) for name in names for suffix in ("", "_2")]

    def equity_correlations(self) -> Mapping[str, float]:
        return {self.corporate.driver: self.equity_correlation}

    def simulate(self, noise: Noise, maturities: int) -> Spreads | None:
        if not self._moving:
            return None
        paths = {factor: factor.paths(noise) for factor in set(self._moving.values())}
        shape = (noise.paths, len(GROUPS), noise.years + 1)
        log_survival = np.zeros(shape)
        log_discount = np.zeros((*shape, maturities + 1))
        for group, factor in self._moving.items():
            x = paths[factor]
            a, b = factor.coefficients(self.betas[group], maturities)
            log_survival[:, group, 1:] = -self.betas[group] * np.cumsum(x[:, :-1], axis=1)
            log_discount[:, group] = x[:, :, None] * -b - a
        return Spreads(np.exp(log_survival), np.exp(log_discount, out=log_discount))


@lru_cache(maxsize=8)
def _log_chi_square(degrees: float) -> CubicSpline:
    """The logarithm of a chi-square's quantile at a normal's. The spline is far quicker, and within 1e-9."""
    normal = np.linspace(-9, 9, 3601)
    tail = ndtr(-np.abs(normal))
    half = np.where(normal < 0, gammaincinv(degrees / 2, tail), gammainccinv(degrees / 2, tail))
    return CubicSpline(normal, np.log(np.maximum(2 * half, 1e-300)))
