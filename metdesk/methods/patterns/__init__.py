"""Patterns in an archive of fields: EOFs, analogues, and forecasts by regression and canonical correlation."""
