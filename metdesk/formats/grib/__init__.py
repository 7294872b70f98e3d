"""GRIB editions 1 and 2 (WMO-No. 306, FM 92)."""
