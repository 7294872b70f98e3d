"""Tables that people save or type: one reader for them all, and a writer that is safe for spreadsheets."""

from metdesk.formats.tables.contents import FORMAT
from metdesk.formats.tables.reading import read_cases, read_observations, read_stations, read_table
from metdesk.formats.tables.writing import write_table

FORMATS = (FORMAT,)

__all__ = ["FORMATS", "read_cases", "read_observations", "read_stations", "read_table", "write_table"]
