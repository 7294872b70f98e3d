"""Objective analysis: from scattered values to any points."""
