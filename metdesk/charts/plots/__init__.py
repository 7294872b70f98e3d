"""Every x-y plot of the product. A `Plot` is plain data, built on any thread; `figure` draws it, on the GUI thread."""

from metdesk.charts.plots.plot import Axis, Band, Bars, Guide, Labels, Layer, Line, Plot, Points

__all__ = ["Axis", "Band", "Bars", "Guide", "Labels", "Layer", "Line", "Plot", "Points"]
