"""Heston's equity model, whose variance is a square-root process."""

from esgmodels.equity.heston.model import Heston

__all__ = ["Heston"]
