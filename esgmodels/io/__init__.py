"""Readers: tables, EIOPA, Bloomberg, close.toml, and the sample close."""
