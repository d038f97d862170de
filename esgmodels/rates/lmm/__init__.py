"""The shifted LIBOR market model."""

from esgmodels.rates.lmm.model import Lmm

__all__ = ["Lmm"]
