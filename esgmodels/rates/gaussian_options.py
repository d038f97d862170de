"""Swaptions and caps when bond prices are lognormal, as in Hull-White and G2++."""

import numpy as np
from scipy.special import ndtr

from esgmodels.arrays import Floats
from esgmodels.market.caps import Caps
from esgmodels.market.formulas import black
from esgmodels.market.swaptions import Swaptions

_FAR = 40.0  # standard deviations: the normal distribution is 0 or 1 to rounding from here on


def jamshidian(swaptions: Swaptions, value: Floats, loading: Floats) -> Floats:
    """Swaption prices when one standard normal Z moves every payment of a fixed leg.

    `value` is what each payment of `swaptions.legs` is worth today. At expiry it is worth its forward value
    times exp(-loading Z - loading^2 / 2), so the payer is exercised when Z is above some boundary.
    """
    owner, first = swaptions.legs.owner, swaptions.legs.first
    side, par = swaptions.side, swaptions.curve.discount(swaptions.expiry)
    centred = value * np.exp(-(loading**2) / 2)

    # Newton steps to the Z at which the leg is worth par. The price is stationary there, so a last step of
    # 1e-3 leaves an error of the order of its fourth power.
    boundary, terms = np.zeros(len(swaptions)), centred
    for _ in range(50):
        gap, slope = np.add.reduceat(terms, first) - par, np.add.reduceat(terms * loading, first)
        step = gap / np.maximum(slope, 1e-100) * (1 + _within(gap / par, 1) / 2)  # as if on the logarithm
        previous, boundary = boundary, _within(boundary + _within(step, 3), _FAR)
        if not np.abs(boundary - previous).max(initial=0) > 1e-3:
            break
        terms = centred * np.exp(-loading * boundary[owner])
    exercised = value * ndtr(-side[owner] * (boundary[owner] + loading))
    return side * (par * ndtr(-side * boundary) - np.add.reduceat(exercised, first))


def _within(values: Floats, limit: float) -> Floats:
    return np.minimum(np.maximum(values, -limit), limit)  # np.clip costs more than the rest of a step


def lognormal_bond_caps(caps: Caps, deviation: Floats) -> Floats:
    """Cap prices from the deviation, at each caplet's fixing, of the log price of the bond that it spans."""
    owner, _, accrual, forward, annuity = caps.caplets
    shift = 1 / accrual  # 1 + accrual x rate is lognormal
    return caps.total(
        annuity * black(forward + shift, caps.strike[owner] + shift, deviation, caps.side[owner])
    )
