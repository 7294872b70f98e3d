"""The storm-wind pages of the Guidance tab, and the watch that raises storm alerts."""
