"""Surface reports in their own formats, and published station lists. Reports in tables come through `tables`."""

from metdesk.formats.surface import bufr_reports, isd_lite, metar, station_lists, synop

FORMATS = (bufr_reports.FORMAT, isd_lite.FORMAT, *station_lists.FORMATS, synop.FORMAT, metar.FORMAT)
