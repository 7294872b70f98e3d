"""Model output statistics: correcting a forecast by what was learnt from its past errors (Glahn and Lowry, 1972)."""
