"""Models of credit spreads."""
