"""Radiosonde ascents as text. Those in BUFR come through `surface.bufr_reports`, and plain tables through `tables`."""

from metdesk.formats.soundings import igra, iowa, spc, temp, wyoming

FORMATS = (igra.FORMAT, iowa.FORMAT, spc.FORMAT, wyoming.FORMAT, temp.FORMAT)
