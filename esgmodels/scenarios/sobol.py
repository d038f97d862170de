"""Any point of a scrambled Sobol sequence, without the points before it.

The direction numbers are SciPy's, and the points equal those of its engine, which they are tested against.
That engine is slow to scramble and can only step forward, so each chunk would pay for all the earlier ones.
"""

from functools import cache, lru_cache

import numpy as np

from esgmodels.arrays import Floats, Ints
from esgmodels.jit import lean_kernel

DIMENSIONS = 512  # in a block. Each block is scrambled on its own, when it is first needed
_BITS = 30
_USUAL_INDEX_BITS = 12
_POWERS = 2 ** np.arange(_BITS, dtype=np.uint32)


def sobol_points(seed: int, scramble: int, indices: range, dimensions: Ints) -> Floats:
    """Shaped (index, dimension of one block). Each is the middle of its cell, so never 0."""
    block = int(dimensions.max(initial=0)) // DIMENSIONS
    dimensions = dimensions % DIMENSIONS
    shift, directions = _scrambled(seed, scramble, block, max(indices.stop.bit_length(), _USUAL_INDEX_BITS))
    points = np.empty((len(indices), dimensions.size))
    _walk(shift[dimensions], directions.take(dimensions, axis=1), indices.start, points)
    return points


@lean_kernel
def _walk(point: np.ndarray, directions: np.ndarray, start: int, points: Floats) -> None:
    """From the shift, each bit that changes in the Gray code of the index flips one direction."""
    reached = 0
    for row in range(len(points)):
        code = (start + row) ^ ((start + row) >> 1)
        for bit in range(len(directions)):
            if (code ^ reached) >> bit & 1:
                for k in range(point.size):
                    point[k] ^= directions[bit, k]
        reached = code
        for k in range(point.size):
            points[row, k] = (point[k] + 0.5) * 2.0**-_BITS


@lru_cache(maxsize=64)
def _scrambled(seed: int, scramble: int, block: int, index_bits: int) -> tuple[np.ndarray, np.ndarray]:
    """A random digital shift, and the directions times a random lower-triangular matrix (Matousek)."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, scramble, block)))
    shift = rng.integers(2, size=(DIMENSIONS, _BITS), dtype=np.uint32) @ _POWERS
    digits = _POWERS[::-1]
    rows = rng.integers(2, size=(DIMENSIONS, _BITS, _BITS), dtype=np.uint32) @ digits & ~(digits - 1) | digits
    return shift, (np.bitwise_count(rows & _directions(block, index_bits)[:, :, None]) % 2) @ digits


@cache
def _directions(block: int, index_bits: int) -> np.ndarray:
    """Shaped (bit, dimension). In Gray-code order, point 2^(k+1) - 1 of the plain sequence is direction k."""
    from scipy.stats.qmc import Sobol  # slow to import

    engine, points = Sobol((block + 1) * DIMENSIONS, scramble=False, bits=_BITS), []
    engine.random(1)
    for bit in range(index_bits):
        points.append(engine.fast_forward(2**bit - 1).random(1)[0, -DIMENSIONS:])
    return (np.array(points) * 2**_BITS).astype(np.uint32)
