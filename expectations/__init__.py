"""Great Expectations suites, one for each input table, and their runner."""
