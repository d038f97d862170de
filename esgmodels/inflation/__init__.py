"""Inflation models, one module or subpackage each."""
