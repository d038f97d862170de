"""The forward views: solvency over a plan, and the distribution of own funds in a year."""
