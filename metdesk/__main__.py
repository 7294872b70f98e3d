import sys

from metdesk.cli.main import main

sys.exit(main())
