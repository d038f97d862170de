"""From checked inputs to a book, its market and calibrated models."""
