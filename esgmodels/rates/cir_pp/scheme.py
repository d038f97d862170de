"""Exact steps of the CIR factor, made from Gaussian draws.

After a step, x is a multiple of a non-central chi-square with d degrees of freedom and non-centrality n:

- from d = 1 up, (Z + sqrt(n))^2 + chi2(d - 1);
- below, chi2(d), plus (Z + sqrt(n - E))^2 + Z'^2 if E < n, where E is exponential with mean 2. This is the
  Poisson mixture, split at its first event.

Each term is its quantile at a normal draw. The two main draws are a rotation of "rates" and "rates_2", which
keeps them independent, and is chosen so that to first order "rates" alone moves x.

The integral of x over a step is a weighted sum of its ends. Bonds are priced with that same sum, so they are
exact martingales once deflated. Steps are tested against the exact law, and bonds against the closed form.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr

from esgmodels.arrays import Floats
from esgmodels.jit import kernel, lean_kernel, step
from esgmodels.numerics import decay_integral
from esgmodels.rates.cir_pp.factor import Factor

_REACH = 12.0  # of the table of quantiles, in standard deviations
_SPACING = 1 / 256


class Step(NamedTuple):
    """What is the same in every step."""

    scale: float  # x = scale * chi-square
    decay: float  # of x over the step
    freedom: float
    quantile_roots: Floats  # of the central chi-square
    start_weight: float  # the integral of x = start_weight * x + end_weight * next x + constant
    end_weight: float
    constant: float


class PriceOfRisk(NamedTuple):
    """What the real-world measure adds to a step's draw: size * sqrt(slope * x + level)."""

    size: float = 0.0
    slope: float = 0.0
    level: float = 0.0


class FactorPaths(NamedTuple):
    value: Floats  # (path, year from 0)
    integral: Floats  # (path, year from 0)
    premium: Floats  # (path, year, substep): what was added to each draw of "rates"


def driver_names(factor: Factor) -> tuple[str, ...]:
    if factor.volatility and factor.degrees_of_freedom < 1:
        return ("rates", "rates_2", "rates_3", "rates_4")
    return ("rates", "rates_2")


@lru_cache(maxsize=16)
def step_of(factor: Factor, length: float) -> Step:
    """The integral's weights make the expected discount over a step exact, from every x."""
    speed, freedom = factor.mean_reversion, factor.degrees_of_freedom
    decay, filled = math.exp(-speed * length), float(decay_integral(speed, length))
    scale = factor.volatility**2 * filled / 4
    end_weight = filled / (1 + decay)  # the regression of the integral on the next x
    return Step(
        scale=scale,
        decay=decay,
        freedom=freedom,
        quantile_roots=_quantile_roots(freedom - 1 if freedom >= 1 else freedom),
        start_weight=float(factor.duration(length)) - end_weight * decay / (1 + 2 * scale * end_weight),
        end_weight=end_weight,
        constant=-float(factor.log_bond(length, 0.0)) - freedom / 2 * math.log1p(2 * scale * end_weight),
    )


@lru_cache(maxsize=16)
def stepped_bonds(factor: Factor, steps_per_year: int, years: int) -> tuple[Floats, Floats]:
    """ln A and B of the scheme's own bonds A exp(-B x), for 0 to `years` years, by each step's transform."""
    law, log_level, duration = step_of(factor, 1 / steps_per_year), [0.0], [0.0]
    for _ in range(years * steps_per_year):
        exposure = duration[-1] + law.end_weight
        tilt = 2 * law.scale * exposure
        log_level.append(log_level[-1] - law.constant - law.freedom / 2 * math.log1p(tilt))
        duration.append(law.start_weight + exposure * law.decay / (1 + tilt))
    return np.array(log_level[::steps_per_year]), np.array(duration[::steps_per_year])


def _quantile_roots(freedom: float) -> Floats:
    """The square root of a central chi-square, at evenly spaced values of the normal draw that gives it."""
    draw = np.arange(-_REACH, _REACH + _SPACING, _SPACING)
    if freedom < 1e-100:
        return np.zeros_like(draw)
    if freedom > 1e6:  # here Wilson and Hilferty's cube is more accurate than the inverse gamma function
        variance = 2 / (9 * freedom)
        return np.sqrt(freedom * (1 - variance + draw * np.sqrt(variance)) ** 3)
    lower, upper = gammaincinv(freedom / 2, ndtr(draw)), gammainccinv(freedom / 2, ndtr(-draw))
    return np.sqrt(2 * np.where(draw < 0, lower, upper))


def factor_paths(factor: Factor, draws: Floats, price_of_risk: PriceOfRisk) -> FactorPaths:
    """From standard normal draws shaped (path, year, substep, driver)."""
    paths, years, substeps, _ = draws.shape
    result = FactorPaths(
        value=np.full((paths, years + 1), float(factor.initial_value)),
        integral=np.zeros((paths, years + 1)),
        premium=np.zeros((paths, years, substeps)),
    )
    _walk(step_of(factor, 1 / substeps), price_of_risk, np.ascontiguousarray(draws), result)
    return result


@kernel
def _walk(law: Step, risk: PriceOfRisk, draws: Floats, result: FactorPaths) -> None:
    paths, years, substeps, _ = draws.shape
    for path in range(paths):
        x, integral = result.value[path, 0], 0.0
        for year in range(years):
            for substep in range(substeps):
                draw = draws[path, year, substep]
                premium = risk.size * math.sqrt(risk.slope * x + risk.level)
                centrality = law.decay * x / law.scale
                if law.freedom >= 1:
                    following = law.scale * _from_one_degree(law, centrality, draw[0] + premium, draw)
                else:
                    following = law.scale * _below_one_degree(law, centrality, draw[0] + premium, draw)
                integral += law.start_weight * x + law.end_weight * following + law.constant
                x = following
                result.premium[path, year, substep] = premium
            result.value[path, year + 1], result.integral[path, year + 1] = x, integral


@step
def _from_one_degree(law: Step, centrality: float, main: float, draw: Floats) -> float:
    normal, other = _rotate(main, draw[1], 2 * centrality, law.freedom - 1)
    return (math.sqrt(centrality) + normal) ** 2 + _central(law.quantile_roots, other)


@step
def _below_one_degree(law: Step, centrality: float, main: float, draw: Floats) -> float:
    normal, other = _rotate(main, draw[1], centrality, 1.0)
    remaining = centrality + 2 * math.log(math.erfc(-other / math.sqrt(2)) / 2)
    central = _central(law.quantile_roots, draw[2])
    return central + (math.sqrt(remaining) + normal) ** 2 + draw[3] ** 2 if remaining > 0 else central


@step
def _rotate(main: float, spare: float, first_share: float, second_share: float) -> tuple[float, float]:
    """Two independent normal draws, between which the variance of the main one is shared."""
    total = first_share + second_share
    if total == 0:
        return main, spare
    cosine, sine = math.sqrt(first_share / total), math.sqrt(second_share / total)
    return cosine * main + sine * spare, sine * main - cosine * spare


@lean_kernel
def _central(roots: Floats, draw: float) -> float:
    """A cubic through the four nearest entries of the table."""
    place = (draw + _REACH) / _SPACING
    i = min(max(int(place), 1), roots.size - 3)
    u = place - i
    outer = u * (u - 1) * ((u + 1) * roots[i + 2] - (u - 2) * roots[i - 1]) / 6
    inner = (u + 1) * (u - 2) * ((u - 1) * roots[i] - u * roots[i + 1]) / 2
    return (outer + inner) ** 2
