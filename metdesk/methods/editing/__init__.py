"""Changes to a field that fade to nothing at a radius, and the curves that fronts follow."""
