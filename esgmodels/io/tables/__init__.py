"""Cells, sheets and tidy tables, as people save them."""
