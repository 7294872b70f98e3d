"""The climate of cloud, and cloud in models and pictures."""
