"""Models of total-return indices: equity, property and the like."""
