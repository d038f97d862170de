"""CIR++: a Cox-Ingersoll-Ross factor, plus a deterministic term that fits the curve."""

from esgmodels.rates.cir_pp.model import CirPp

__all__ = ["CirPp"]
