"""A whole close as plain functions, from checked inputs to result tables. The flows only schedule them."""
