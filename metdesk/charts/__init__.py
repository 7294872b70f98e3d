"""Maps, soundings and plots: one drawing code for the screen, PNG, SVG and PDF."""
