"""What a plot shows. Values are numbers, or datetimes on a time axis; NaN leaves a gap."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import datetime
from typing import Any, Literal

from metdesk.charts.plots.surface import Surface
from metdesk.weather.units import DisplayUnits

# Anything that numpy makes an array of: numbers, datetimes, a pandas column.
Values = Any
# A place in the theme's series of colours, the name of one of the theme's colours, or "#rrggbb".
# With None the layers take the series in turn, and layers with the same label share a colour.
Colour = int | str | None


@dataclass(frozen=True)
class Axis:
    label: str = ""
    units: str = ""
    _: KW_ONLY
    kind: Literal["linear", "log", "time"] = "linear"
    limits: tuple[Any, Any] | None = None  # either end may be None
    inverted: bool = False
    categories: Sequence[str] = ()  # the names of positions 0, 1, 2...
    ticks: Sequence[float] = ()
    labelled: bool = True  # False leaves the numbers of an x axis to the plot below
    factor: float = 1.0  # takes the values, limits and guides to `units`

    @classmethod
    def shown_in(cls, display: DisplayUnits, label: str, units: str, **options: Any) -> "Axis":
        """Return an axis for values in the desk's `units`, printed in those that the forecaster chose."""
        factor, shown = display.convert(units)
        return cls(label, shown, factor=factor, **options)

    @property
    def title(self) -> str:
        units = self.units or ("UTC" if self.kind == "time" else "")
        return ", ".join(part for part in (self.label, units) if part)


@dataclass(frozen=True, eq=False)
class Line:
    x: Values
    y: Values
    label: str = ""
    _: KW_ONLY
    colour: Colour = None
    width: float = 1.8
    dashed: bool = False
    markers: bool = False


@dataclass(frozen=True, eq=False)
class Band:
    x: Values
    low: Values
    high: Values
    label: str = ""
    _: KW_ONLY
    colour: Colour = None


@dataclass(frozen=True, eq=False)
class Points:
    x: Values
    y: Values
    label: str = ""
    _: KW_ONLY
    colour: Colour = None
    symbol: Literal["circle", "ring", "square", "triangle", "diamond", "cross"] = "circle"
    size: float = 7.0
    low: Values = None  # with `high`, a whisker along y
    high: Values = None
    names: Sequence[str] = ()  # shown when the pointer rests on a point


@dataclass(frozen=True, eq=False)
class Bars:
    """Bars from zero; those of several layers stand side by side."""

    x: Values
    y: Values
    label: str = ""
    _: KW_ONLY
    colour: Colour = None


@dataclass(frozen=True, kw_only=True)
class Guide:
    """A reference line right across the plot, at either `x` or `y`."""

    x: float | datetime | None = None
    y: float | None = None
    label: str = ""
    colour: Colour = "muted"


@dataclass(frozen=True, eq=False)
class Labels:
    x: Values
    y: Values
    texts: Sequence[str]
    _: KW_ONLY
    colour: Colour = "muted"


@dataclass(frozen=True, eq=False)
class WindBarbs:
    """Earth-relative winds in m/s, with north up the page; thinned where they would overlap."""

    x: Values
    y: Values
    u: Values
    v: Values
    _: KW_ONLY
    colour: Colour = "text"
    southern: bool = False


Layer = Line | Band | Points | Bars | Guide | Labels | WindBarbs | Surface


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    _: KW_ONLY
    note: str = ""  # a line under the title, such as the sample
    simulated: bool = False
    keyed: bool = True  # False leaves the legend to another plot of the page
    equal_scales: bool = False
    weight: float = 1.0  # its share of the height, among plots one above another
