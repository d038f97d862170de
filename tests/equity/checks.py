"""What the tests of the index models share."""

from datetime import date

import numpy as np
from scipy.special import stdtrit

from esgmodels.equity.base import option_fit
from esgmodels.generator.generator import Generator
from esgmodels.generator.validation.payoffs import deflated_payoffs
from esgmodels.inflation.deterministic import ConstantInflation
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import EquityOptions, Market
from esgmodels.rates.hull_white import HullWhite
from esgmodels.scenarios.sampling import Sampling
from esgmodels.scenarios.statistics import mean_of_paths
from tests.standalone import draw

CURVE = Curve.flat(0.025)
RATES = HullWhite(0.03, 0.008)
CERTAIN_RATES = HullWhite(0.03, 0.0)


def options(expiries, strikes, vols=np.nan):
    """Every strike at every expiry."""
    expiry, strike = (a.ravel().astype(float) for a in np.meshgrid(expiries, strikes, indexing="ij"))
    return EquityOptions(expiry, strike, np.broadcast_to(vols, expiry.shape), np.ones(expiry.size))


def market(quotes=None):
    return Market(date(2025, 1, 31), CURVE, CURVE, equity_options=quotes)


def priced(model, quotes, rates=RATES, given=None):
    return option_fit(quotes, model.black_vols(quotes, rates, CURVE, given or {}))


def scenarios(indices, numbers, years, rates=RATES, given=None, sampling=Sampling()):  # noqa: B008
    generator = Generator(rates, ConstantInflation(), tuple(indices), given or {})
    return draw(generator, CURVE, CURVE, sampling, numbers, years, 1)


def simulated_prices(model, fit, count, rates=RATES, given=None, sampling=Sampling()):  # noqa: B008
    """The mean of each option, and last of the deflated index at the longest expiry."""
    values = []
    for first in range(0, count, 8192):
        paths = scenarios(
            [model], range(count)[first : first + 8192], int(fit.expiry.max()), rates, given, sampling
        )
        index = paths.deflator[:, -1] * paths.indices["equity"][:, -1]
        values.append(np.column_stack([deflated_payoffs(fit, paths, CURVE), index]))
    return mean_of_paths(np.vstack(values), sampling.units(np.arange(count)))


def band(mean):
    """The gaps that right means would all stay within 99 times in 100."""
    return stdtrit(mean.degrees_of_freedom, 1 - 0.005 / mean.value.size) * mean.std_error
