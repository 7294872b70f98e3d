"""Radiosonde ascents."""

from metdesk.formats.base import Format

FORMATS: tuple[Format, ...] = ()
