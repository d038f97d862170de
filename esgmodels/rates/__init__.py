"""Nominal interest-rate models, one module or subpackage each."""
