"""The practice shift: a simulated Baltic winter with three invented models, written as ordinary GRIB and CSV files."""
