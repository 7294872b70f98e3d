"""The window of the objective analysis."""
