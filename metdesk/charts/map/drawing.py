"""A chart is a title and a stack of drawings; a drawing is data in a style, ready to go on any view."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.map.colours import MapColours
from metdesk.charts.map.credits import credit_line
from metdesk.charts.map.layers import AnyLayer
from metdesk.charts.map.marks import Label, Mark
from metdesk.charts.map.mesh import STEP, Resampler, resampler
from metdesk.charts.map.quantities import Quantity
from metdesk.charts.map.scales import ColourScale
from metdesk.charts.map.space import Space
from metdesk.charts.map.view import View
from metdesk.diagnostics.compare.mean import member_name
from metdesk.progress import give_way
from metdesk.weather.field import Field, FieldKey
from metdesk.weather.grid import Grid
from metdesk.weather.station import Station
from metdesk.weather.times import long_label, short_label
from metdesk.weather.units import DisplayUnits
from metdesk.weather.variables import describe

T = TypeVar("T")


def vector_title(source: Field) -> str:
    """Return a field's title; for an eastward component, that of its vector."""
    title = source.title.replace("eastward ", "").replace("Eastward ", "")
    return title[:1].upper() + title[1:]


class Key(NamedTuple):
    """An entry of the legend: a colour bar, or a sample drawn about the point given to `sample`."""

    text: str
    sample: Callable[[float, float], list[Mark]] | None = None
    scale: ColourScale | None = None


class Target(NamedTuple):
    """A station that can be pointed at. `detail` is only worked out when it is."""

    x: float
    y: float
    station: Station
    detail: Callable[[], str] | None = None
    sounding: bool = False


@dataclass
class Sheet:
    """What the drawings of one picture share while it is prepared. `labels` are painted last of all."""

    view: View
    colours: MapColours
    units: DisplayUnits
    ratio: float
    space: Space
    chosen: str = ""
    alerted: frozenset[str] = frozenset()
    covered: tuple[int, int] = (0, 0)  # the pixels that lie under the title, and under the legend
    labels: list[Label] = field(default_factory=list)
    targets: list[Target] = field(default_factory=list)
    _computed: dict[Hashable, Any] = field(default_factory=dict)

    def never_thinned(self, stations: Sequence[str]) -> tuple[int, ...]:
        """Return where among these the chosen station is, and then the alerted ones."""
        found = [at for at, one in enumerate(stations) if one and (one == self.chosen or one in self.alerted)]
        return tuple(sorted(found, key=lambda at: stations[at] != self.chosen))

    def quantity(self, source: Field) -> Quantity:
        return Quantity.of(source.key.variable, source.units, self.units)

    def resampler(self, source: Field, step: int = STEP) -> Resampler:
        def find() -> Resampler:
            return resampler(source.grid, self.view, step, describe(source.key.variable).categorical)

        return self.once(("resampler", source, step), find)

    def resampled(self, source: Field, step: int = STEP) -> NDArray:
        """Return a field on the mesh, in printed units, running a little past the edge of its grid."""

        def resample() -> NDArray:
            with np.errstate(invalid="ignore", over="ignore"):
                values = self.resampler(source, step)(source.values) * np.float32(self.quantity(source).factor)
            values[np.isinf(values)] = np.nan
            return values

        return self.once((source, step), resample)

    def span(self, source: Field, step: int = STEP) -> tuple[float, float]:
        """Return the least and the greatest of a field on the mesh; NaN if it has no value there."""

        def find() -> tuple[float, float]:
            values = self.resampled(source, step)
            return float(np.fmin.reduce(values, axis=None)), float(np.fmax.reduce(values, axis=None))

        return self.once(("span", source, step), find)

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        give_way()
        if key not in self._computed:
            self._computed[key] = compute()
        return self._computed[key]

    def depth_below(self, ground: Field, level_hpa: float, step: int = STEP) -> NDArray:
        """Return how many hPa a level lies below the surface pressure `ground`, on the mesh."""
        return level_hpa - self.resampled(ground, step) / self.quantity(ground).factor


class Drawing(ABC):
    """Drawings are painted in the chart's order, but find room for their text in the order of `precedence`."""

    precedence: ClassVar[int] = 50
    under_coast: ClassVar[bool] = False

    @abstractmethod
    def draw(self, sheet: Sheet) -> list[Mark]: ...

    def key(self, sheet: Sheet) -> Key | None:
        return None

    def keys(self, sheet: Sheet) -> list[Key]:
        return [key] if (key := self.key(sheet)) else []

    def why_blank(self, sheet: Sheet) -> str:
        """Return why there is nothing of it to see in this view, if that is so."""
        return ""

    def read(self, lat: float, lon: float, units: DisplayUnits) -> str:
        """Return the value at a place, with its name and unit, for the cursor's read-out."""
        return ""

    @property
    def fields(self) -> tuple[Field, ...]:
        return ()

    @property
    def simulated(self) -> bool:
        return any(source.simulated for source in self.fields)


@dataclass(frozen=True, eq=False)
class FieldDrawing(Drawing):
    """`ground` is the surface pressure, below which a pressure level is not drawn; `name` replaces the title."""

    source: Field
    ground: Field | None = field(default=None, kw_only=True)
    name: str = field(default="", kw_only=True)

    @property
    def fields(self) -> tuple[Field, ...]:
        return (self.source,)

    @property
    def title(self) -> str:
        return self.name or self.source.title

    def described(self, *details: str) -> str:
        return ", ".join(part for part in (self.title, *details) if part)

    def underground(self, lat: NDArray | float, lon: NDArray | float) -> NDArray:
        if self.ground is None or self.source.key.level is None:
            return np.zeros(np.shape(lat), bool)
        return self.ground.at(lat, lon) < self.source.key.level

    def read(self, lat: float, lon: float, units: DisplayUnits) -> str:
        if self.underground(lat, lon):
            return f"{self.source.key.level_label} is below ground"
        value, classes = float(self.source.at(lat, lon)), describe(self.source.key.variable).classes
        if value in range(len(classes)):
            return f"{self.title}: {classes[int(value)]}"
        return f"{self.title} {Quantity.of(self.source.key.variable, self.source.units, units).text(value)}"


@dataclass(frozen=True, eq=False)
class Chart:
    """`origin` names model, run and lead. `notes` go under the legend; `message` lies across a chart with no data."""

    title: str = ""
    drawings: tuple[Drawing, ...] = ()
    origin: str = ""
    valid: datetime | None = None
    notes: tuple[str, ...] = ()
    message: str = ""
    credited: tuple[str, ...] = ()  # models whose providers are credited, besides those of the fields drawn
    focus: Grid | None = None  # the grid that a view is fitted to, in place of the top field's
    keyed: bool = True  # False leaves the legend's keys to a neighbouring panel
    undrawn: tuple[tuple[AnyLayer, str], ...] = ()  # the recipe's layers that gave nothing, and why

    @classmethod
    def of(cls, title: str, key: FieldKey, drawings: Iterable[Drawing]) -> "Chart":
        """Return a chart captioned with the model, run and times of one field."""
        return cls(title, tuple(drawings), origin_label(key), key.valid)

    @property
    def simulated(self) -> bool:
        return any(drawing.simulated for drawing in self.drawings)

    def adding(self, *drawings: Drawing) -> "Chart":
        return replace(self, drawings=(*self.drawings, *drawings))

    @property
    def fields(self) -> list[Field]:
        return [source for drawing in self.drawings for source in drawing.fields]

    @property
    def has_data(self) -> bool:
        return bool(self.drawings) and not self.message

    @property
    def remarks(self) -> list[str]:
        """The notes that the fields carry, each once; among several models, under the model's name."""
        titles: dict[str, str] = {}
        several = (
            len({source.key.model for source in self.fields}) > 1 and len({f.key.variable for f in self.fields}) == 1
        )
        for source in self.fields:
            for note in filter(None, source.note.split("; ")):
                titles.setdefault(note, source.key.model if several else vector_title(source))
        notes: dict[str, list[str]] = {}
        for note, title in titles.items():
            notes.setdefault(title, []).append(note)
        return [f"{title}: {'; '.join(parts)}" for title, parts in notes.items()]

    @property
    def credit(self) -> str:
        real = [source.key for source in self.fields if not source.simulated]
        year = max((key.run for key in real), default=None if self.fields or self.simulated else self.valid)
        return credit_line([*self.credited, *(key.model for key in real)], year.year) if year else ""

    @property
    def valid_label(self) -> str:
        return f"Valid {long_label(self.valid)}" if self.valid else ""

    def read(self, lat: float, lon: float, units: DisplayUnits) -> list[str]:
        texts = (drawing.read(lat, lon, units) for drawing in reversed(self.drawings))
        return [text for text in dict.fromkeys(texts) if text]


def origin_label(key: FieldKey, mean_of: int = 0) -> str:
    model = key.model if key.member is None else f"{key.model}, {member_name(key.member)}"
    if mean_of:
        model = f"{key.model}, mean of {mean_of} members"
    return f"{model}  ·  run {short_label(key.run)}  ·  {key.lead_h:+.4g} h"
