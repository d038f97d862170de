"""The projection of a savings book's assets and liabilities."""
