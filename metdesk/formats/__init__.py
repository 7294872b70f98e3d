"""Files to weather objects, one module per format."""
