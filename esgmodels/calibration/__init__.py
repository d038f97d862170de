"""Fitting any model to quotes, and estimates from history."""
