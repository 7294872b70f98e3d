"""Every x-y plot of the product. A `Plot` is plain data, built on any thread; `figure` draws it."""

from metdesk.charts.plots.plot import Axis, Band, Bars, Guide, Labels, Layer, Line, Plot, Points, WindBarbs
from metdesk.charts.plots.surface import Surface

__all__ = ["Axis", "Band", "Bars", "Guide", "Labels", "Layer", "Line", "Plot", "Points", "Surface", "WindBarbs"]
