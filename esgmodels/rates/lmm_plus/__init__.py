"""LMM+: the shifted LIBOR market model with a random variance."""

from esgmodels.rates.lmm_plus.model import LmmPlus

__all__ = ["LmmPlus"]
