"""The Issue tab: handover, forecasts, warnings, the bulletin, the journal and its review."""
