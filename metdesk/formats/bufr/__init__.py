"""BUFR editions 3 and 4 (WMO-No. 306, FM 94)."""
