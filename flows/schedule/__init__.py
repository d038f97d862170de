"""What `serve` does: it waits for each month's files, runs its close, and tells of a failure."""
