"""`python -m bfnflow`."""

import sys

from bfnflow.cli import main

sys.exit(main())
