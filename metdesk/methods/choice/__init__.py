"""Which model to trust: scores on a common sample, and advice for one forecast (after Repinskaya, 1985)."""
