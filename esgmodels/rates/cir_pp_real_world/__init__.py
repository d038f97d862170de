"""CIR++ under the real-world measure, with a deflator that gives the risk-neutral prices."""

from esgmodels.rates.cir_pp_real_world.model import CirPpRealWorld

__all__ = ["CirPpRealWorld"]
