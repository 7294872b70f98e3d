"""What the edited field means at the stations in sight."""

import math
from collections.abc import Sequence

from metdesk.desk.editing.effects import StationEffect
from metdesk.desk.storm.risk import Risk, percent
from metdesk.gui.context import Context
from metdesk.gui.widgets.table import Cell, Column, DataTable
from metdesk.weather.units import DASH


class EffectsTable(DataTable):
    """The rows keep their order during a drag, so that the eye can rest on one."""

    def __init__(self, context: Context) -> None:
        super().__init__(sortable=False)
        self._context = context
        self._shape: object = None
        self.setAccessibleName("Effects at the stations")

    def show_effects(self, effects: Sequence[StationEffect]) -> None:
        units = self._context.units
        (per_hpa, hpa), (per_m_s, m_s) = units.convert("hPa"), units.convert("m/s")
        chance = next((one.risk.chances[0] for one in effects if one.risk and one.risk.chances), None)
        event = f"≥ {units.text(chance.threshold, 'm/s', 0)}" if chance else "verdict"
        columns = [
            Column("station", "Station"),
            Column("storm", f"Storm\n{event}", tip="Rest the mouse on a value for its cautions"),
            Column("pressure", f"Pressure\n{hpa}"),
            Column("gradient", "∇p, hPa\n/100 km", tip="The pressure gradient"),
            Column("geostrophic", f"Vg\n{m_s}", 0, tip="The geostrophic wind; that at 10 m is usually well below it"),
            Column("ascent", "ω\nPa/s", 2, signed=True, tip="Vertical motion forced by friction; negative is ascent"),
        ]
        records = [
            {
                "station": one.station.name or one.station.label,
                "storm": self._storm(one.risk),
                "pressure": one.pressure * per_hpa,
                "gradient": one.gradient,
                "geostrophic": one.geostrophic * per_m_s,
                "ascent": one.ascent,
            }
            for one in effects
        ]
        shape = columns, [record["station"] for record in records]
        if shape == self._shape:  # fitting the columns again would take as long as drawing the map
            self._model.records = records
            self.viewport().update()
            return
        self._shape = shape
        self.show_records(columns, records)
        self.setColumnWidth(0, min(self.columnWidth(0), 15 * self.fontMetrics().averageCharWidth()))

    def _storm(self, risk: Risk | None) -> Cell:
        if risk is None:
            return Cell(None, tip="The model behind this chart is not loaded")
        text = percent(risk.probability) + "?" * risk.extrapolated if risk.kind == "trained" else DASH
        if risk.verdict and risk.verdict.storm is not None:
            text = "yes?" if risk.verdict.storm else "no?"
        tip = "\n".join([risk.summary(self._context.units), *risk.notes])
        colour = self._context.theme.danger * risk.alarm
        value = risk.probability if math.isfinite(risk.probability) else 0.0
        return Cell(value, text=text, colour=colour, bold=risk.alarm, tip=tip)
