"""The pages of the Analysis menu for trajectories and the quasi-geostrophic model."""
