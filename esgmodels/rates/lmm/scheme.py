"""Arbitrage-free steps of the shifted forwards under the spot measure.

ln(1 + F_j) has the volatility s_j = lambda_j (F_j + shift_j) / (1 + F_j), and the bond that matures at j has
S_j, the sum of s over the earlier forwards that are not yet fixed. Holding these over a step,

    ln(1 + F_j) += s_j . dW + s_j . (S_j + s_j / 2) dt

multiplies each deflated bond by exp(-S_j . dW - |S_j|^2 dt / 2), whose mean is one. So deflated bonds are
positive martingales for any length of step, and no forward depends on a later one. The tests check the
first by Gauss-Hermite quadrature, and the law of the forwards against Black's formula.
"""

import math
from dataclasses import dataclass

import numpy as np

from esgmodels.arrays import Floats
from esgmodels.errors import InputError
from esgmodels.jit import kernel, step
from esgmodels.rates.base import RatePaths

_SERIES_LIMIT = 0.25  # up to here, these terms of the series give exp to rounding
_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_SMALLEST_PRICE = 1e-290  # leaves room to divide an index by the deflator


@dataclass(frozen=True, eq=False)
class LmmPaths(RatePaths):
    level_exposure: Floats  # (year, maturity date, path): S on the first factor, integrated over the year


def evolve(
    forwards: Floats,
    shifts: Floats,
    loadings: Floats,
    increments: Floats,
    maturities: int,
    variance: Floats | None = None,
    model: str = "lmm",
) -> LmmPaths:
    """Paths from today's `forwards`, which must reach the horizon plus `maturities`.

    `loadings` is (year, forward, factor), and `increments` of independent Brownian motions are
    (factor, path, year, substep). `variance`, shaped (path, year, substep), multiplies every forward's
    variance. Bonds stay martingales if it is known at the start of its substep, or independent of the rates.
    """
    _, paths, years, substeps = increments.shape
    count = years + maturities
    if min(len(forwards), len(shifts), loadings.shape[1]) < count or len(loadings) < years:
        raise ValueError("The forwards, shifts and loadings must reach the horizon plus the longest bond.")
    scale = (
        np.ones(increments.shape[1:]) if variance is None else np.broadcast_to(variance, increments.shape[1:])
    )
    # Paths come last, so that the kernel's inner loops vectorise.
    shocks = np.ascontiguousarray((increments * np.sqrt(scale)).transpose(2, 3, 0, 1))
    durations = np.ascontiguousarray(scale.transpose(1, 2, 0)) / substeps
    discounts = np.repeat(1 / (1 + forwards[:count, None]), paths, axis=1)
    loadings = np.ascontiguousarray(loadings)

    deflator, zero_coupon = np.ones((paths, years + 1)), np.empty((paths, years + 1, maturities + 1))
    exposure = np.zeros((years, count + 1, paths))
    _price_bonds(discounts, zero_coupon, 0)
    for year in range(years):
        deflator[:, year + 1] = deflator[:, year] * discounts[year]
        _step_year(year, discounts, shifts, loadings[year], shocks[year], durations[year], exposure[year])
        _price_bonds(discounts, zero_coupon, year + 1)
    if not np.all(np.minimum(deflator, zero_coupon[:, :, -1]) > _SMALLEST_PRICE):
        raise InputError(
            f"models.{model}: rates explode on some paths, until prices are too small to compute with. "
            "Raise the shift, lower the volatility or shorten the horizon."
        )
    return LmmPaths(deflator, zero_coupon, exposure)


@kernel
def _step_year(
    year: int,
    discounts: Floats,
    shifts: Floats,
    loadings: Floats,
    shocks: Floats,
    durations: Floats,
    exposure: Floats,
) -> None:
    """Move `discounts`, which holds 1 / (1 + F) by (forward, path), to the end of the year."""
    substeps, factors, paths = shocks.shape
    bond_vol, share, move = np.empty((factors, paths)), np.empty(paths), np.empty(paths)
    for substep in range(substeps):
        dt = durations[substep]
        root_dt = np.sqrt(dt / substeps)  # a volatility takes the root of the variance's multiplier
        bond_vol[:] = 0.0
        for j in range(year + 1, len(discounts)):
            _start_move(discounts[j], shifts[j], share, move)
            for k in range(factors):
                _add_factor(loadings[j, k], share, shocks[substep, k], dt, bond_vol[k], move)
            _discount_by(move, discounts[j])
            _accumulate(bond_vol[0], root_dt, exposure[j + 1])


@step
def _start_move(discount: Floats, shift: float, share: Floats, move: Floats) -> None:
    for p in range(move.size):
        share[p] = 1 - (1 - shift) * discount[p]  # (F + shift) / (1 + F)
        move[p] = 0.0


@step
def _add_factor(
    loading: float, share: Floats, dw: Floats, dt: Floats, bond_vol: Floats, move: Floats
) -> None:
    for p in range(move.size):
        vol = loading * share[p]
        move[p] += vol * (dw[p] + (bond_vol[p] + vol / 2) * dt[p])
        bond_vol[p] += vol


@step
def _discount_by(move: Floats, discount: Floats) -> None:
    """Multiply by exp(-move). The series vectorises, and the library's function does not."""
    large = 0
    for p in range(move.size):
        large += abs(move[p]) > _SERIES_LIMIT
    if large:
        for p in range(move.size):
            discount[p] *= math.exp(-move[p])
    else:
        for p in range(move.size):
            total = 0.0
            for coefficient in _SERIES:
                total = coefficient - total * move[p]
            discount[p] *= total


@step
def _accumulate(rate: Floats, dt: Floats, total: Floats) -> None:
    for p in range(total.size):
        total[p] += rate[p] * dt[p]


@kernel
def _price_bonds(discounts: Floats, zero_coupon: Floats, year: int) -> None:
    for p in range(zero_coupon.shape[0]):
        price = zero_coupon[p, year, 0] = 1.0
        for m in range(1, zero_coupon.shape[2]):
            price *= discounts[year + m - 1, p]
            zero_coupon[p, year, m] = price
