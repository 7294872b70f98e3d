"""The Sounding tab, and the diagram widget that other tabs may use."""
