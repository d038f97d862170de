"""Great Expectations suites, one for each input table, and their runner. Private to the product."""

import os

os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
