"""The pictures of a comparison: `views.draw` turns a `Comparison` into maps or plots."""
