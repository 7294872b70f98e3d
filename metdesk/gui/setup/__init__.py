"""The first run, the Settings dialog, and downloads and upkeep in the window."""
