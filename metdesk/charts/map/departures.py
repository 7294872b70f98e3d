"""Observed minus model at the stations: where a run is already going wrong."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from metdesk.charts.map.drawing import Key, Sheet
from metdesk.charts.map.marks import Label, Lettering, Mark, Stamps
from metdesk.charts.map.overlays import disc
from metdesk.charts.map.quantities import Quantity
from metdesk.charts.map.station_plots import ReportDrawing
from metdesk.charts.map.thinning import Thinning
from metdesk.weather.field import Field
from metdesk.weather.units import format_number

_NOTABLE = {"mslp": 1.0, "rh": 10.0}  # in desk units; 2 for temperatures and winds


@dataclass(frozen=True, eq=False)
class DeparturePlots(ReportDrawing):
    source: Field
    precedence: ClassVar[int] = 42

    @property
    def fields(self) -> tuple[Field, ...]:
        return (self.source,)

    @cached_property
    def departures(self) -> NDArray:
        """One for each report, in desk units; NaN where either side is missing."""
        modelled = self.source.at(self.reports["lat"].to_numpy(), self.reports["lon"].to_numpy())
        return self.reports[self.source.key.variable].to_numpy() - modelled

    @cached_property
    def _thinned(self) -> tuple[NDArray, Thinning]:
        # Stations are not chosen by the size of the departure, which would make every model look bad.
        rows = np.flatnonzero(np.isfinite(self.departures))
        rows = rows[np.argsort(~self.reports["station"].isin(self.own).to_numpy()[rows], kind="stable")]
        return rows, Thinning(self.reports["lat"].to_numpy()[rows], self.reports["lon"].to_numpy()[rows], 35, 27)

    def key(self, sheet: Sheet) -> Key:
        quantity = sheet.quantity(self.source)
        in_view = sheet.view.contains(*sheet.view.to_screen(self.reports["lat"], self.reports["lon"]))
        known = self.departures[in_view & np.isfinite(self.departures)]
        summary = "no station in view"
        if known.size:
            summary = f"median {quantity.text(float(np.median(known)), signed=True)} at {known.size} stations in view"
        text = f"{self.source.title}, observed ({self.period}) minus model: {summary}"
        return Key(text, lambda x, y: [Stamps([(disc(4, sheet.colours.ink("red"), sheet.colours.paper), x, y)])])

    def draw(self, sheet: Sheet) -> list[Mark]:
        rows, thinning = self._thinned
        quantity, notable = sheet.quantity(self.source), _NOTABLE.get(self.source.key.variable, 2.0)
        columns = {name: self.reports[name].to_numpy() for name in ("station", "lat", "lon", "elev_m")}
        stamps = []
        for index, x, y in zip(*thinning.in_view(sheet.view), strict=True):
            if not sheet.space.claim(x, y - 6, 30, 22):
                continue
            row = rows[index]
            departure = float(self.departures[row])
            size = min(int(abs(departure) / notable), 3)
            colour = sheet.colours.ink("slate" if size == 0 else "red" if departure > 0 else "blue")
            stamps.append((disc(2.5 + size, colour, sheet.colours.paper), x, y))
            text = format_number(departure * quantity.factor, quantity.decimals, signed=True).replace("-", "−")
            sheet.labels.append(Label(text, x, y - 10 - size, Lettering(11, colour, size > 0, sheet.colours.halo)))
            report = {name: column[row] for name, column in columns.items()}
            sheet.targets.append(self.target(x, y, report, partial(self._detail, row, quantity)))
        return [Stamps(stamps)]

    def _detail(self, row: int, quantity: Quantity) -> str:
        observed = float(self.reports[self.source.key.variable].iloc[row])
        return f"observed {quantity.text(observed)}, model {quantity.text(observed - float(self.departures[row]))}"
