"""The aerological diagram with its hodograph and tables, for the screen and for export."""
