"""Two-factor Black-Karasinski: a shifted lognormal short rate that reverts to a random long rate."""

from esgmodels.rates.black_karasinski.model import BlackKarasinski2f

__all__ = ["BlackKarasinski2f"]
