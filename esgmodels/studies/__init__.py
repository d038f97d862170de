"""Studies: variants of a close, valued on the same draws and compared."""
