"""The sizes past which gridded and packed files are refused; docs/formats.md states them for users."""

from metdesk.errors import LimitError

MAX_GRID_POINTS = 50_000_000  # a 1 km radar mosaic of a continent has half as many
MAX_MESSAGE_BYTES = 8 * MAX_GRID_POINTS
MAX_FIELDS_PER_FILE = 1_000_000
MAX_ARRAY_VALUES = 100_000_000  # read at once, as a WRF variable is on all its levels
MAX_FILES = 200_000
MAX_UNPACKED_BYTES = 4_000_000_000
# Weather data shrinks some tenfold. Past the allowance, what shrinks more than this is refused part of the way in.
MAX_PACKING_RATIO = 200
RATIO_ALLOWANCE_BYTES = 200_000_000
MAX_ARCHIVE_MEMBERS = 20_000
MAX_ARCHIVE_DEPTH = 3


def check_grid_points(points: int) -> None:
    if points > MAX_GRID_POINTS:
        raise LimitError(f"the grid has {points:,} points; the limit is {MAX_GRID_POINTS:,}")


def check_array_size(name: str, values: int) -> None:
    if values > MAX_ARRAY_VALUES:
        raise LimitError(f"{name} has {values:,} values at one time; the limit is {MAX_ARRAY_VALUES:,}")


def check_field_count(fields: int) -> None:
    if fields > MAX_FIELDS_PER_FILE:
        raise LimitError(f"the file holds more than the limit of {MAX_FIELDS_PER_FILE:,} fields; split it")
