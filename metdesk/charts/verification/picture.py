"""A drawing that a report can place on its page."""

from dataclasses import dataclass

from metdesk.charts.export import Paint


@dataclass(frozen=True)
class Picture:
    title: str
    width: int
    height: int
    paint: Paint
