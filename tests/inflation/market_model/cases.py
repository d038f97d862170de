"""A made-up market and models that the market model's tests share."""

from datetime import date

import numpy as np

from esgmodels.inflation.market_model import MarketModel
from esgmodels.market.curve import Curve
from esgmodels.market.quotes import Market
from esgmodels.rates.lmm import Lmm

CURVE = Curve(0.03 - 0.015 * np.exp(-0.1 * np.arange(150)))
BREAKEVEN = Curve(0.02 + 0.005 * np.exp(-0.3 * np.arange(150)))
PILLARS = [1, 2, 3, 5, 7, 10, 12, 15, 20, 30]
VOLS = {f"volatility_{year}y": 0.01 * year**0.5 for year in PILLARS}
LMM = {"short_volatility": 0.07, "long_volatility": 0.04, "volatility_hump": 0.005, "volatility_decay": 0.15}
LMM |= {"modulation_level": 0.9, "modulation_decay": 0.2, "correlation_decay": 0.05}


def market(curve=CURVE, **inputs):
    return Market(date(2025, 1, 31), curve, CURVE, BREAKEVEN, **inputs)


RATES = Lmm.calibrate(Lmm.Settings(fixed=LMM), market())


def calibrate(inputs=None, rho=None, rates=RATES, **settings):
    given = {} if rho is None else {("rates", "inflation"): rho}
    return MarketModel.calibrate(
        MarketModel.Settings(**settings), inputs or market(), rates, Lmm.Settings(), given
    )
