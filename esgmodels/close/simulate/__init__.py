"""Scenarios drawn and projected in chunks, under every shock."""
