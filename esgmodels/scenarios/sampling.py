"""Independent standard normal draws for any range of scenario numbers.

Draws come in named streams. What scenario i gets from a stream depends on the seed, the horizon and i
alone: not on the chunk, the scenario count or the other streams. So two generators that both have an
"equity" driver share its draws.
"""

import copy
import hashlib
import threading
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from esgmodels.arrays import Floats, Ints
from esgmodels.errors import InputError

Method = Literal["sobol", "antithetic", "plain"]

REPLICATES = 8
_BATCHES = 64
_SOBOL_DIMENSIONS = 512
_SOBOL_BITS = 30
_SCRAMBLING = threading.Lock()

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


@dataclass(frozen=True)
class Sampling:
    """Sobol scenario i is point i // 8 of scramble i % 8. Antithetic scenarios 2k and 2k + 1 are a pair."""

    method: Method = "sobol"
    seed: int = 1

    def __post_init__(self) -> None:
        if self.method not in ("sobol", "antithetic", "plain") or self.seed < 0:
            raise InputError("Sampling is sobol, antithetic or plain, with a seed of 0 or more.")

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
        points = self._sobol_points(scenarios) if self.method == "sobol" else None
        for row, stream in enumerate(streams):
            draws[row] = self._stream(stream, scenarios, years, points)
        return draws

    def _stream(self, stream: str, scenarios: range, years: int, points: Floats | None) -> Floats:
        if self.method == "antithetic":
            numbers = np.arange(scenarios.start, scenarios.stop)
            pairs = range(scenarios.start // 2, (scenarios.stop + 1) // 2)
            normals = ndtri(self._uniforms(stream, pairs, years))[numbers // 2 - pairs.start]
            return normals * (1 - 2 * (numbers % 2))[:, None]
        uniforms = self._uniforms(stream, scenarios, years)
        if points is None or stream not in LEADING_STREAMS:
            return ndtri(uniforms)
        dimensions = _dimensions(years)[stream]
        uniforms[:, : dimensions.size] = points[:, dimensions]
        return ndtri(uniforms) @ _principal_increments(years)

    def _uniforms(self, stream: str, rows: range, years: int) -> Floats:
        key = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:8], "little")
        bits = np.random.PCG64DXSM(np.random.SeedSequence(self.seed, spawn_key=(key,)))
        bits.advance(int(rows.start * years))
        return ((bits.random_raw((len(rows), years)) >> np.uint64(12)).astype(np.float64) + 0.5) * 2.0**-52

    def _sobol_points(self, scenarios: range) -> Floats:
        points = np.empty((len(scenarios), _SOBOL_DIMENSIONS))
        for row, first in enumerate(scenarios[:REPLICATES]):
            with _SCRAMBLING:  # or each worker thread would scramble its own
                engine = copy.deepcopy(_scrambled_engine(self.seed, first % REPLICATES))
            count = len(scenarios[row::REPLICATES])
            if first >= REPLICATES:
                engine.fast_forward(first // REPLICATES)
                points[row::REPLICATES] = engine.random(count)
            else:  # the first point is drawn alone, or SciPy warns of a count that is no power of two
                points[row::REPLICATES] = np.vstack([engine.random(1), engine.random(count - 1)])
        return points + 2.0 ** -(_SOBOL_BITS + 1)  # the middle of each cell, so never 0


@lru_cache(maxsize=2 * REPLICATES)
def _scrambled_engine(seed: int, replicate: int) -> Any:
    from scipy.stats.qmc import Sobol  # slow to import

    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, replicate)))
    return Sobol(_SOBOL_DIMENSIONS, bits=_SOBOL_BITS, rng=rng)


@lru_cache(maxsize=8)
def _dimensions(years: int) -> dict[str, Ints]:
    """The Sobol dimension of each stream's leading principal components."""
    importance = np.outer(list(LEADING_STREAMS.values()), 1 / (np.arange(years) + 0.5))
    rank = np.argsort(np.argsort(-importance.ravel(), kind="stable")).reshape(importance.shape)
    return {stream: row[row < _SOBOL_DIMENSIONS] for stream, row in zip(LEADING_STREAMS, rank, strict=True)}


@lru_cache(maxsize=8)
def _principal_increments(years: int) -> Floats:
    """The orthogonal matrix from a Brownian path's principal components to its yearly increments."""
    half = np.arange(years) + 0.5
    return np.cos(np.outer(half, half) * np.pi / (years + 0.5)) * np.sqrt(2 / (years + 0.5))
