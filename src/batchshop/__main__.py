"""`python -m batchshop`."""

import sys

from batchshop.cli.main import main

sys.exit(main())
