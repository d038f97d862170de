"""Swaptions on the lattice.

The payoff's kink would spoil a plain sum over nodes. But along the long rate, the swap's value times the
nodes' weights is smooth and bell-shaped, so its sinc interpolant is accurate, and this is integrated from
the exercise boundary. Tested against Monte Carlo, a finer grid and the Gaussian limit.
"""

import numpy as np
from scipy.special import sici

from esgmodels.arrays import Floats
from esgmodels.market.swaptions import Swaptions
from esgmodels.rates.black_karasinski.lattice import Lattice


def lattice_prices(lattice: Lattice, shift: float, swaptions: Swaptions) -> Floats:
    grid, expiry, tenor = lattice.grid, swaptions.expiry, swaptions.tenor
    terms = np.zeros(expiry.max() + 1, dtype=np.int64)
    np.maximum.at(terms, expiry, tenor)
    tables = lattice.bonds(terms)

    payer = np.empty((len(swaptions), len(grid.nodes)))
    for t in np.unique(expiry):
        due = expiry == t
        bonds = np.exp(shift * np.arange(1, terms[t] + 1) - np.exp(tables[t][:, : terms[t]])).T
        last = tenor[due] - 1
        payer[due] = 1 - bonds[last] - swaptions.strike[due, None] * np.cumsum(bonds, axis=0)[last]

    shape = (len(swaptions), grid.level.size, grid.slope.size)
    distance = np.arange(grid.level.size)[:, None] - _boundary(payer.reshape(shape))[:, None, :]
    exercised = 0.5 + swaptions.side[:, None, None] * sici(np.pi * distance)[0] / np.pi
    value = np.sum(lattice.weights[expiry] * payer * exercised.reshape(payer.shape), axis=1)
    return swaptions.curve.discount(expiry) * np.maximum(swaptions.side * value, 0)


def _boundary(payer: Floats) -> Floats:
    """Where values shaped (swaption, level, slope) rise through zero, in nodes along the level."""
    size = payer.shape[1]
    negative = np.sum(payer < 0, axis=1)
    middle = np.clip(negative - 1, 1, size - 2)
    before, at, after = (np.take_along_axis(payer, middle[:, None] + i, axis=1)[:, 0] for i in (-1, 0, 1))
    slope, bend = (after - before) / 2, after - 2 * at + before
    root = -2 * at / np.maximum(slope + np.sqrt(np.maximum(slope**2 - 2 * at * bend, 0)), 1e-100)
    crossing = np.clip(middle + root, negative - 1, negative)
    return np.where(negative == 0, -np.inf, np.where(negative == size, np.inf, crossing))
