"""NetCDF: the CF conventions in their dialects, and WRF output."""
