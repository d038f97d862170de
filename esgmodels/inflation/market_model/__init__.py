"""The inflation market model: lognormal forward price indices over the LMM."""

from esgmodels.inflation.market_model.model import MarketModel

__all__ = ["MarketModel"]
