"""Makes it safe for several threads to import from one package at once.

Python locks a module before it imports the module's package. If another thread is meanwhile running a package that
imports that module, each waits for the other, and one is handed a half-made module. Replacing `__import__` would be
the public remedy, but PySide replaces that too, and `import_module` goes round it.
"""

import sys
from functools import cache
from typing import Any


@cache
def import_packages_first() -> None:
    machinery: Any = sys.modules["_frozen_importlib"]
    usual = getattr(machinery, "_find_and_load", None)
    if usual is None:
        return

    def in_order(name: str, importer: Any) -> Any:
        parts = name.split(".")
        for depth in range(1, len(parts)):
            package = ".".join(parts[:depth])
            if package in sys.modules:
                machinery._lock_unlock_module(package)  # waits for a thread that is running it
            elif name not in sys.modules:
                usual(package, importer)
        return usual(name, importer)

    machinery._find_and_load = in_order
