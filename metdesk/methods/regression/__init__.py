"""Linear regression for small, correlated samples: ridge, and forward screening stopped by blocked cross-validation."""

from metdesk.methods.regression.folds import blocked_folds
from metdesk.methods.regression.linear import LinearFit, cases_needed, screen
from metdesk.methods.regression.moments import grouped_moments, screen_moments

__all__ = ["LinearFit", "blocked_folds", "cases_needed", "grouped_moments", "screen", "screen_moments"]
