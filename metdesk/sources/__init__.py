"""Downloads of open data. Whatever arrives is checked, cut to the area, and kept as ordinary GRIB and CSV files."""
