"""From quotes to a first value of each pillar's volatility, without any search.

A zero-coupon option gives it directly. Year-on-year caps are first stripped into caplets, and each caplet
then gives one more forward index's volatility as the root of a quadratic. This leaves out the caplets'
convexity, which the fit that follows puts in. Tested on caps made from known caplets.
"""

import numpy as np
from scipy.interpolate import PchipInterpolator

from esgmodels.arrays import Floats, Ints
from esgmodels.inflation.market_model.volatility import Form
from esgmodels.market.formulas import black_deviation
from esgmodels.market.inflation_options import InflationCaps


def first_volatilities(quotes: InflationCaps, pillars: Ints, factor_weights: Floats, form: Form) -> Floats:
    if not quotes.year_on_year.all():
        by_year = _spline_by_year(quotes.where(~quotes.year_on_year))
    else:
        by_year = index_volatilities(caplet_volatilities(quotes), factor_weights, form)
    return by_year[np.minimum(pillars, by_year.size) - 1]


def caplet_volatilities(quotes: InflationCaps) -> Floats:
    """Of each year up to the longest cap. A caplet is the gap between two caps struck at its forward."""
    flat = _spline_by_year(quotes)
    years = np.arange(1, flat.size + 1)
    forward = quotes.breakeven.growth(years) / quotes.breakeven.growth(years - 1)

    def caps(maturity: Ints, strike: Floats) -> Floats:
        return InflationCaps.on(quotes.curve, quotes.breakeven, True, 1, maturity, strike).prices(
            flat[maturity - 1]
        )

    caplets = caps(years, forward - 1) - np.r_[0, caps(years[:-1], forward[1:] - 1)]
    return black_deviation(caplets / quotes.curve.discount(years), forward, forward)


def index_volatilities(caplet_vols: Floats, factor_weights: Floats, form: Form) -> Floats:
    """The zero-coupon volatility of each year. Where no root gives a caplet's variance, the nearest value.

    The larger root is taken: that in which a surprise in inflation tends to last rather than to be undone.
    """
    years = np.arange(1, caplet_vols.size + 1)
    rows = factor_weights[np.minimum(years - 1, len(factor_weights) - 1)]
    neighbours = np.sum(rows[1:] * rows[:-1], axis=1)  # the correlation of successive indices, by time left
    variance, sigma = caplet_vols**2, np.empty(years.size)
    sigma[0] = caplet_vols[0]
    for n in range(1, years.size):  # the quadratic is a x^2 - 2 b x + c, in x = sigma[n]
        last = sigma[n - 1]
        if form == "by_time_left":
            a, b, c = 1, last * neighbours[n - 1], last**2 - (variance[n] - variance[n - 1])
        else:
            a, b, c = n + 1, last * neighbours[:n].sum(), n * last**2 - variance[n]
        sigma[n] = (b + np.sqrt(max(b * b - a * c, 0))) / a
    return np.sqrt(np.cumsum(sigma**2) / years) if form == "by_time_left" else sigma


def _spline_by_year(quotes: InflationCaps) -> Floats:
    """The volatility nearest the money at each maturity, joined by a cubic spline, for years 1, 2..."""
    order = np.argsort(np.abs(quotes.strike_offset), kind="stable")
    maturities, first = np.unique(quotes.maturity[order], return_index=True)
    vols = quotes.market_vol[order][first]
    years = np.maximum(np.arange(1, maturities[-1] + 1), maturities[0])
    return PchipInterpolator(maturities, vols)(years) if vols.size > 1 else np.full(years.size, vols[0])
