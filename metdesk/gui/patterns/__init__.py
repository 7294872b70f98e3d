"""The window of EOFs, analogues and statistical forecasts."""
