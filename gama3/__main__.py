"""``python -m gama3``."""

import sys

from gama3.cli.main import main

sys.exit(main())
