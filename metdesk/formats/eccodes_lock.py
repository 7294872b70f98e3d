"""The one lock around ecCodes, which is not assumed to be thread-safe. Hold it for one message at a time."""

import os
import threading
from functools import cache
from typing import IO

ECCODES_LOCK = threading.RLock()


@cache
def silence_eccodes() -> IO[str]:
    """Keep ecCodes' own log off the terminal, since its faults also arrive as exceptions."""
    import eccodes

    sink = open(os.devnull, "w")  # noqa: SIM115, PTH123 (ecCodes keeps it for the life of the process)
    if os.name != "nt":  # there a Python file cannot be handed to another C runtime
        eccodes.codes_context_set_logging(sink)
    return sink
