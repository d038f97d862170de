"""Martingale, repricing and correlation tests of a generator."""
