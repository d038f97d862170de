"""Jarrow-Yildirim: Hull-White nominal and real rates, and a lognormal price index between them."""

from esgmodels.inflation.jarrow_yildirim.model import JarrowYildirim

__all__ = ["JarrowYildirim"]
