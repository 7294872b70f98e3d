"""A table among the opened files: its columns say whether it holds reports, ascents, cases or stations."""

from metdesk.errors import InputError
from metdesk.formats.base import Contents, Format, Problem, ReadOptions, Source
from metdesk.formats.tables.cases import is_case_table
from metdesk.formats.tables.loading import begins_table, load_table, peek_headings
from metdesk.formats.tables.stations import is_station_table, station_list
from metdesk.formats.tables.table import Table
from metdesk.formats.tables.workbook import is_workbook
from metdesk.formats.text import head_text, read_bytes
from metdesk.progress import Progress


def _recognises(source: Source) -> bool:
    return is_workbook(source.head) or begins_table(text := head_text(source.head)) or _is_dated(text)


def _is_dated(text: str) -> bool:
    """A series may have no heading that the desk knows but that of its times."""
    headings = peek_headings(text)
    return len(headings) > 1 and any(heading.meaning in ("date", "time", "valid_time") for heading in headings)


def _read(source: Source, options: ReadOptions, progress: Progress) -> Contents:
    if not is_workbook(source.head) and is_case_table(peek_headings(head_text(source.head))):
        return Contents(source.origin, case_table=True)  # perhaps large, and read once its columns are chosen
    table = load_table(read_bytes(source.path), options)
    progress.check()
    contents = _interpreted(source, table, options)
    contents.problems += [Problem(source.origin, note) for note in dict.fromkeys(table.notes)]
    return contents


def holds_reports(table: Table) -> bool:
    from metdesk.formats.surface.table_reports import is_report_table

    return is_report_table(table.headings.values())


def _interpreted(source: Source, table: Table, options: ReadOptions) -> Contents:
    # These build on this package, so they cannot be imported while it loads.
    from metdesk.formats.soundings.table_ascents import holds_ascents, table_ascents
    from metdesk.formats.surface.rp5 import is_rp5, rp5_reports
    from metdesk.formats.surface.table_reports import is_report_table, table_reports

    headings = list(table.headings.values())
    if not len(table):
        raise InputError("the table has a header and no rows")
    if is_rp5(table):
        return rp5_reports(source, table, options)
    if is_case_table(headings):
        return Contents(source.origin, case_table=True)
    if holds_ascents(table):
        return table_ascents(source, table)
    if is_report_table(headings):
        return table_reports(source, table, options)
    if is_station_table(headings):
        return Contents(source.origin, stations=station_list(table))
    if table.find("obs"):
        raise InputError("column obs does not say what was observed; rename it, as mslp, or give --observations")
    cause = f"its columns ({table.listing}) are not those of reports, a sounding, cases or stations"
    return Contents(source.origin, problems=[Problem(source.origin, cause, undescribed=True)])


FORMAT = Format("table", _recognises, _read)
