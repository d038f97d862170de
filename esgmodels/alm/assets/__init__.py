"""The euro fund's assets, and their steps in the projection."""
