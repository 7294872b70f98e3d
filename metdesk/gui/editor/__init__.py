"""The chart editor, a mode of the Charts tab."""
