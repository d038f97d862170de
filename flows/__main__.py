"""`python -m flows` is the same as `bestimate`."""

import sys

from flows.cli import main

sys.exit(main())
