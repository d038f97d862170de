"""A high quantile of a loss that can only be estimated, state by state. It knows no insurer.

1. A proxy is fitted on many states, each valued on two paths.
2. Its quantile is taken over far more states, which cost almost nothing.
3. Those nearest that quantile are valued in full. Their mean gap to the proxy corrects it, and so does the
   spread of their gaps, which fattens the tail.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri
from scipy.stats.qmc import Sobol

from esgmodels.arrays import Floats
from esgmodels.studies.outlook.proxy import WIDTH, Proxy

LEVEL = 0.995
_REPLICATES = 8
_OUTER_BITS = 17
_TEST_SHARE = 4  # a state of the whole distribution is valued in full for every so many of the tail


class Losses(NamedTuple):
    values: Floats  # by state, each without bias
    variances: Floats  # of each one's error; NaN from two paths


class Problem(Protocol):
    @property
    def factors(self) -> int:
        """A state is so many independent standard normal numbers."""

    def losses(self, states: Floats, paths: int, seed: int) -> Losses:
        """Errors must be independent between states, and between seeds."""


@dataclass(frozen=True, eq=False)
class Quantile:
    value: float
    std_error: float
    of_proxy: float  # before it is corrected
    tail_error: float  # the proxy's, as a root mean square, on states that it was not fitted on
    overall_error: float
    proxy: Proxy
    outer: Floats  # the proxy's losses in all the states, rising
    tail_states: Floats
    checks: Floats  # (state valued in full, proxy's loss or full one), those of the tail first
    paths: int  # projected in all


def estimate_quantile(
    problem: Problem, fitting_states: int, tail_states: int, tail_paths: int, seed: int
) -> Quantile:
    rng = np.random.default_rng(seed)
    seeds = rng.integers(2**62, size=2).tolist()
    fitting = WIDTH * normal_states(problem.factors, fitting_states, rng)
    proxy = Proxy.fit(fitting, problem.losses(fitting, 2, seeds[0]).values)

    replicates = [normal_states(problem.factors, 2**_OUTER_BITS, rng) for _ in range(_REPLICATES)]
    by_replicate = np.array([proxy(states) for states in replicates])
    outer = by_replicate.ravel()
    of_proxy = float(np.quantile(outer, LEVEL))
    outer_variance = np.quantile(by_replicate, LEVEL, axis=1).var(ddof=1) / _REPLICATES

    nearest = np.argpartition(np.abs(outer - of_proxy), tail_states)[:tail_states]
    tail = np.array([replicates[k >> _OUTER_BITS][k % 2**_OUTER_BITS] for k in nearest])
    states = np.vstack([tail, normal_states(problem.factors, tail_states // _TEST_SHARE, rng)])
    full = problem.losses(states, tail_paths, seeds[1])
    gaps = full.values - proxy(states)
    in_tail = np.arange(len(states)) < tail_states

    # A loss is the proxy's plus an error. That moves a quantile by half the error's variance, times
    # the rate at which the density falls there.
    fall = _fall_of_density(outer)
    corrections = gaps + fall / 2 * ((gaps - gaps[in_tail].mean()) ** 2 - full.variances)
    variance = outer_variance + corrections[in_tail].var(ddof=1) / tail_states
    tail_error, overall_error = (
        float(np.sqrt(np.mean(gaps[rows] ** 2 - full.variances[rows]).clip(0)))
        for rows in (in_tail, ~in_tail)
    )
    return Quantile(
        value=of_proxy + float(corrections[in_tail].mean()),
        std_error=float(np.sqrt(variance)),
        of_proxy=of_proxy,
        tail_error=tail_error,
        overall_error=overall_error,
        proxy=proxy,
        outer=np.sort(outer),
        tail_states=tail,
        checks=np.column_stack([proxy(states), full.values]),
        paths=2 * fitting_states + len(states) * tail_paths,
    )


def nested_quantile(problem: Problem, states: int, paths: int, seed: int) -> tuple[float, float]:
    """By brute force, with its standard error. It is too high by an amount that falls as 1 / paths."""
    rng = np.random.default_rng(seed)
    losses = problem.losses(
        rng.standard_normal((states, problem.factors)), paths, int(rng.integers(2**62))
    ).values
    margin = 2 * np.sqrt(LEVEL * (1 - LEVEL) / states)
    low, value, high = np.quantile(losses, [LEVEL - margin, LEVEL, min(LEVEL + margin, 1.0)])
    return float(value), float(high - low) / 4


def normal_states(factors: int, count: int, rng: np.random.Generator) -> Floats:
    """Scrambled Sobol points."""
    points = Sobol(factors, rng=rng).random_base2((count - 1).bit_length())[:count]
    return ndtri(points + 2.0**-31)


def _fall_of_density(losses: Floats) -> float:
    """-f'/f at the quantile, from the widths of two bands of equal probability on either side."""
    low, middle, high = np.quantile(losses, [LEVEL - 0.002, LEVEL, LEVEL + 0.002])
    return float(2 * np.log((high - middle) / (middle - low)) / (high - low)) if high > middle > low else 0.0
