"""Drought, and the grading of seasonal forecasts."""
