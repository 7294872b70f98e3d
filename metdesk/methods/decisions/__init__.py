"""What a forecast is worth to someone who must act on it."""
