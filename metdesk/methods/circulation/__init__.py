"""Measures of the large-scale flow, and what it carries."""
