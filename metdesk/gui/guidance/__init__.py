"""The Guidance tab, and the card beside the map."""
