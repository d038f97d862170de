"""From projected paths to figures and tables."""
