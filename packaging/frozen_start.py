"""Where the frozen build starts."""

import multiprocessing
import sys

from metdesk.cli.main import main

multiprocessing.freeze_support()
sys.exit(main())
