"""The contracts, and their steps in the projection."""
