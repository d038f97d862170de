"""Curves, quoted instruments, and the Black and Bachelier formulas."""
