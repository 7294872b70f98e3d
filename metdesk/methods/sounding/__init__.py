"""Analysis of one ascent: parcels, indices, shear, layers and cloud."""
