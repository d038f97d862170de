"""Joins the models into scenarios, and validates them."""
