"""Policies merged into fewer model points."""
