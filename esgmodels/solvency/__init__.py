"""Rule sets, shocks, aggregation, the risk margin and the balance sheet."""
