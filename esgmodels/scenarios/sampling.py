"""Independent standard normal draws for any range of scenario numbers.

Draws come in named streams. What scenario i gets from a stream depends on the seed, the horizon and i
alone: not on the chunk, the scenario count or the other streams. So two generators that both have an
"equity" driver share its draws.
"""

import hashlib
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.errors import InputError
from esgmodels.scenarios.normal import normal_quantiles
from esgmodels.scenarios.sobol import DIMENSIONS, sobol_points

Method = Literal["sobol", "antithetic", "plain"]

REPLICATES = 8
_BATCHES = 64

# How much each stream moves a savings book's value. The best Sobol dimensions go to the leading principal
# components of the weightiest streams. Other streams, and components past the last dimension, are
# pseudo-random.
LEADING_STREAMS = {
    "rates": 1.0,
    "equity": 0.7,
    "property": 0.25,
    "rates_2": 0.3,
    "inflation": 0.2,
    "real_rates": 0.2,
    "equity_variance": 0.2,
    "rates_variance": 0.15,
    "inflation_2": 0.05,
    "rates/1": 0.02,
}
# These take the dimensions that follow, so that turning them on leaves the other streams' draws.
_FURTHER_STREAMS = ("credit", "sovereign_credit", "credit_2", "sovereign_credit_2")


@dataclass(frozen=True)
class Sampling:
    """Sobol scenario i is point i // 8 of scramble i % 8. Antithetic scenarios 2k and 2k + 1 are a pair."""

    method: Method = "sobol"
    seed: int = 1

    def __post_init__(self) -> None:
        if self.method not in ("sobol", "antithetic", "plain") or self.seed < 0:
            raise InputError("Sampling is sobol, antithetic or plain, with a seed of 0 or more.")

    def independent(self) -> "Sampling":
        """Draws from a seed that no user can give."""
        return Sampling(self.method, self.seed + 2**63)

    def units(self, scenarios: Ints) -> Ints:
        """The replicate, pair or single draw that each scenario belongs to. Units are independent."""
        if self.method == "sobol":
            return scenarios % REPLICATES
        return scenarios // 2 if self.method == "antithetic" else scenarios

    @property
    def batch_count(self) -> int:
        return REPLICATES if self.method == "sobol" else _BATCHES

    def batches(self, scenarios: Ints) -> Ints:
        """Units gathered into a few independent batches, whose sums are small enough to leave a worker."""
        return self.units(scenarios) % self.batch_count

    def normals(self, streams: list[str], scenarios: range, years: int) -> Floats:
        """Draws shaped (stream, scenario, year)."""
        draws = np.empty((len(streams), len(scenarios), years))
        for row, stream in enumerate(streams):
            if self.method == "antithetic":
                draws[row] = self._antithetic(stream, scenarios, years)
            elif self.method == "sobol" and stream in _dimensions(years):
                draws[row] = self._sobol(stream, scenarios, years)
            else:
                normal_quantiles(self._uniforms(stream, scenarios, years), out=draws[row])
        return draws

    def _antithetic(self, stream: str, scenarios: range, years: int) -> Floats:
        numbers = np.arange(scenarios.start, scenarios.stop)
        pairs = range(scenarios.start // 2, (scenarios.stop + 1) // 2)
        normals = normal_quantiles(self._uniforms(stream, pairs, years))[numbers // 2 - pairs.start]
        return normals * (1 - 2 * (numbers % 2))[:, None]

    def _sobol(self, stream: str, scenarios: range, years: int) -> Floats:
        dimensions = _dimensions(years)[stream]
        is_whole = dimensions.size == years
        uniforms = np.empty((len(scenarios), years)) if is_whole else self._uniforms(stream, scenarios, years)
        for row, first in enumerate(scenarios[:REPLICATES]):
            index, scramble = divmod(first, REPLICATES)
            indices = range(index, index + len(scenarios[row::REPLICATES]))
            uniforms[row::REPLICATES, : dimensions.size] = sobol_points(
                self.seed, scramble, indices, dimensions
            )
        return normal_quantiles(uniforms) @ _principal_increments(years)

    def _uniforms(self, stream: str, rows: range, years: int) -> Floats:
        key = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:8], "little")
        bits = np.random.PCG64DXSM(np.random.SeedSequence(self.seed, spawn_key=(key,)))
        bits.advance(int(rows.start * years))
        # The top 52 bits, as the fraction of a number from 1 to 2; then moved to the middle of its cell.
        raw = bits.random_raw((len(rows), years))
        raw >>= np.uint64(12)
        raw |= np.float64(1).view(np.uint64)
        uniforms = raw.view(np.float64)
        uniforms -= 1 - 2.0**-53
        return uniforms


@lru_cache(maxsize=8)
def _dimensions(years: int) -> dict[str, Ints]:
    """The Sobol dimension of each stream's leading principal components."""
    importance = np.outer(list(LEADING_STREAMS.values()), 1 / (np.arange(years) + 0.5))
    rank = np.argsort(np.argsort(-importance.ravel(), kind="stable")).reshape(importance.shape)
    leading = {stream: row[row < DIMENSIONS] for stream, row in zip(LEADING_STREAMS, rank, strict=True)}
    further = DIMENSIONS + np.arange(DIMENSIONS).reshape(-1, len(_FURTHER_STREAMS)).T[:, :years]
    return leading | dict(zip(_FURTHER_STREAMS, further, strict=True))


@lru_cache(maxsize=8)
def _principal_increments(years: int) -> Floats:
    """The orthogonal matrix from a Brownian path's principal components to its yearly increments."""
    half = np.arange(years) + 0.5
    return np.cos(np.outer(half, half) * np.pi / (years + 0.5)) * np.sqrt(2 / (years + 0.5))
