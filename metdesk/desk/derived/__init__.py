"""Variables that files do not hold. Each module lists its `RULES`, and is found without being registered."""
