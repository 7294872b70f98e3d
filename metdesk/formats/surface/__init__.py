"""Surface reports."""

from metdesk.formats.base import Format

FORMATS: tuple[Format, ...] = ()
