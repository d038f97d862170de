"""Limits far above real use, so that a wrong file or setting is refused at once."""

FILE_BYTES = 256 * 2**20
LONG_FILE_BYTES = 4 * 2**30  # of scenarios, or of policies
UNZIPPED_BYTES = 2**30
ROWS = 10_000_000  # of CSV and Parquet
SHEET_CELLS = 50_000_000
SCENARIOS = 262_144
HORIZON_YEARS = 100
BOND_YEARS = 100
NESTING = 20  # tables and lists within one another, in settings
