"""The statistical structure of fields and series: spectra, correlations, periods and trends."""
