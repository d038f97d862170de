"""Any point of a scrambled Sobol sequence, without the points before it.

The direction numbers are SciPy's, and the points equal those of its engine, which they are tested against.
That engine is slow to scramble and can only step forward, so each chunk would pay for all the earlier ones.
"""

from functools import cache, lru_cache

import numpy as np

from esgmodels.arrays import Floats, Ints

DIMENSIONS = 512  # in a block. Each block is scrambled on its own, when it is first needed
_BITS = 30
_USUAL_INDEX_BITS = 12
_POWERS = 2 ** np.arange(_BITS, dtype=np.uint32)


def sobol_points(seed: int, scramble: int, indices: range, dimensions: Ints) -> Floats:
    """Shaped (index, dimension of one block). Each is the middle of its cell, so never 0."""
    block = int(dimensions.max(initial=0)) // DIMENSIONS
    dimensions = dimensions % DIMENSIONS
    shift, directions = _scrambled(seed, scramble, block, max(indices.stop.bit_length(), _USUAL_INDEX_BITS))
    directions, gray_code = directions[:, dimensions], indices.start ^ (indices.start >> 1)
    first = shift[dimensions] ^ np.bitwise_xor.reduce(
        directions[(gray_code >> np.arange(len(directions))) % 2 == 1]
    )
    later = np.arange(indices.start + 1, indices.stop)
    flipped = np.bitwise_count((later & -later) - 1)  # each point differs from the last by one direction
    return (np.bitwise_xor.accumulate(np.vstack([first, directions[flipped]])) + 0.5) * 2.0**-_BITS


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
