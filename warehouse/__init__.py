"""Stored runs, their views, the report and the exports."""
