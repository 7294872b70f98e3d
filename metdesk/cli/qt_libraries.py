"""Names the package to install when Qt lacks one of Linux's system libraries."""

import ctypes
import os
import re
import sys

from metdesk.errors import MetdeskError

# Library: its package in Debian and Ubuntu.
_TO_DRAW = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libfontconfig.so.1": "libfontconfig1",
    "libdbus-1.so.3": "libdbus-1-3",
    "libxkbcommon.so.0": "libxkbcommon0",
}
_FOR_X11 = {
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
}


def has_display() -> bool:
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))


def advice_for(import_error: str) -> str:
    """Return what to install if the error is that of a missing library, and otherwise nothing."""
    named = re.search(r"(lib[\w.+-]+\.so[.\d]*): cannot open shared object", import_error)
    return _advice(list(dict.fromkeys([named[1], *_missing(_TO_DRAW)]))) if named else ""


def require_libraries() -> None:
    """Qt would abort the process over those of X11, with no word of which package is needed."""
    if missing := _missing(_needed()):
        raise MetdeskError(_advice(missing))


def missing_packages() -> list[str]:
    needed = _needed()
    return [needed[name] for name in _missing(needed)]


def _needed() -> dict[str, str]:
    if sys.platform != "linux":
        return {}
    platform = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
    return _TO_DRAW | _FOR_X11 if has_display() and platform == "xcb" else _TO_DRAW


def _missing(libraries: dict[str, str]) -> list[str]:
    missing = []
    for name in libraries:
        try:
            ctypes.CDLL(name)
        except OSError:
            missing.append(name)
    return missing


def _advice(libraries: list[str]) -> str:
    known = _TO_DRAW | _FOR_X11
    packages = " ".join(known[name] for name in libraries if name in known)
    remedy = f"on Debian or Ubuntu run: sudo apt install {packages}" if packages else "install the package that has it"
    return f"Qt needs {', '.join(libraries)}; {remedy}"
