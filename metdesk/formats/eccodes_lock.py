"""The one lock around ecCodes, which is not assumed to be thread-safe. Hold it for one message at a time."""

import threading

ECCODES_LOCK = threading.RLock()
