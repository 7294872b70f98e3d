"""What a forecaster does, free of Qt."""
