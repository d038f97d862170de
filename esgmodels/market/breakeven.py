"""The forward price index implied by zero-coupon inflation swaps."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from esgmodels.arrays import Floats
from esgmodels.market.curve import Curve
from esgmodels.market.smith_wilson import Instruments, smith_wilson

EXPECTED_INFLATION = 0.02  # the part of the nominal UFR that is not real


def breakeven_curve(maturities: Floats, rates: Floats, nominal: Curve, ufr: float) -> Curve:
    """Breakeven rates K(T), which give the real curve P_r(T) = P_n(T) (1 + K(T))^T.

    The log index is interpolated between quotes without overshoot. After the last quote the real curve
    follows Smith-Wilson to the real UFR. `nominal` is the curve without VA, and `ufr` its own UFR.
    """
    order = np.argsort(maturities)
    quoted, log_index = maturities[order], (maturities * np.log1p(rates))[order]
    years = np.arange(1.0, np.floor(quoted[-1]) + 1)
    index = np.exp(PchipInterpolator(np.r_[0, quoted], np.r_[0, log_index])(years))
    real_prices = Instruments.zero_coupons(years, nominal.discount(years) * index)
    real = smith_wilson(real_prices, ufr - EXPECTED_INFLATION).curve
    return Curve.from_discounts(nominal.discount(real.maturities) / real.discount(real.maturities))
