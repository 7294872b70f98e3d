"""Two-class discriminants on plain arrays: one row per case, one column per predictor."""
