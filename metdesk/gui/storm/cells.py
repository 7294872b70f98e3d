"""How a risk looks in a table."""

import math
from dataclasses import replace

import numpy as np
from PySide6.QtGui import QColor

from metdesk.charts.map.layers import Shading
from metdesk.charts.map.quantities import Quantity
from metdesk.charts.map.scales import colour_scale
from metdesk.charts.theme import Theme
from metdesk.gui.widgets.table import Cell, Column, Record
from metdesk.guidance.storm.outlook import Board
from metdesk.guidance.storm.risk import Risk, StationRisk, percent, record_text
from metdesk.methods.storm.equations import COMBINED
from metdesk.weather.cases import controls_among
from metdesk.weather.times import weekday_label
from metdesk.weather.units import DASH, DisplayUnits

ALARM = "▲"
_MEANINGS = {
    "*": "* beyond the training range",
    "~": "~ the members' share, uncalibrated",
    "raw": "raw: a model's own wind; in the blend, the strongest",
    "published": "published: the wind by a published equation, untested",
    "geostrophic": "geostrophic: usually well above the wind at 10 m",
}
COUNT_COLUMNS = (
    Column("hits", "Hits", tip="Of the discriminant alone, on days held out of the training"),
    Column("misses", "Misses"),
    Column("false_alarms", "False alarms"),
    Column("peirce", "Peirce", 2),
)


def risk_of(cell: StationRisk, model: str, element: str) -> Risk | None:
    return part.of(model) if (part := cell.part(element)) else None


def legend(board: Board, model: str, element: str) -> str:
    """Explain the marks that are on the board."""
    marks = {_mark(risk) for cell in board.cells.values() if (risk := risk_of(cell, model, element))}
    parts = [f"{ALARM} calls for a warning", *(text for mark, text in _MEANINGS.items() if mark in marks)]
    if board.left_out:
        parts.append(f"{board.left_out} more stations are not shown")
    return "  ·  ".join(parts)


def _mark(risk: Risk) -> str:
    if risk.has_odds:
        return "*" if risk.kind == "trained" else "~"
    return _without_odds(risk)[0]


def _without_odds(risk: Risk) -> tuple[str, float]:
    """Return the speed that stands in place of a chance, after its kind. It is the one that raises any alarm."""
    if source := risk.strongest:
        return "raw", source.value
    if risk.kind == "published":
        return "published", risk.speed
    if risk.kind == "geostrophic" and math.isnan(risk.model_wind):
        return "geostrophic", risk.geostrophic
    return "raw", risk.model_wind


def untrained_text(risk: Risk, units: DisplayUnits) -> str:
    kind, speed = _without_odds(risk)
    return DASH if risk.kind == "none" and math.isnan(speed) else f"{kind} {units.text(speed, 'm/s', 0)}"


class Painter:
    """Cells for one threshold, in the colours of the storm chart."""

    def __init__(self, element: str, threshold: float, units: DisplayUnits, theme: Theme) -> None:
        self.element, self.threshold, self.units, self.theme = element, threshold, units, theme
        self._scale = colour_scale(
            Shading(), "storm-probability", np.zeros(1), Quantity.of("storm_probability", "%", units), theme.dark
        )

    def cell(self, risk: Risk | None) -> Cell:
        if risk is None:
            return Cell(math.nan, tip="This model has no fields for this time.")
        tip, chance = risk.summary(self.units, self.threshold), risk.chance(self.threshold)
        if not (chance and risk.has_odds):
            text, alarm = untrained_text(risk, self.units), chance.warn if chance else risk.alarm
            colour = self.theme.danger if alarm else self.theme.muted
            return Cell(0.0, text=f"{ALARM} {text}" if alarm else text, colour=colour, bold=alarm, tip=tip)
        text = percent(chance.probability) + ("*" if risk.extrapolated else "")
        if risk.kind == "uncalibrated":
            text = f"~{text}"
        if chance.record:
            tip += f"\nThe discriminant alone, on held-out days: {record_text(chance.record)}"
        background = QColor.fromRgb(self._scale.colours[int(self._scale.band(np.array(100 * chance.probability)))])
        return Cell(
            chance.probability,
            text=f"{ALARM} {text}" if chance.warn else text,
            colour="#000000" if background.lightnessF() > 0.55 else "#ffffff",
            background=background.name(),
            bold=chance.warn,
            tip=tip,
        )

    def board(self, board: Board, model: str) -> tuple[list[Column], list[Record]]:
        """Stations by time. The lead is that of the oldest run behind the column."""
        columns = [Column("station", "Station, and\ntime in UTC")]
        for number, time in enumerate(board.times):
            risks = filter(None, (risk_of(board.cells[one.id, time], model, self.element) for one in board.stations))
            leads = [risk.situation.lead_h for risk in risks if math.isfinite(risk.situation.lead_h)]
            lead = f"+{max(leads):g} h" if leads else DASH
            columns.append(Column(str(number), f"{weekday_label(time)}\n{lead}"))
        records: list[Record] = [
            {"station": station.label}
            | {str(n): self._on_board(board.cells[station.id, time], model) for n, time in enumerate(board.times)}
            for station in board.stations
        ]
        return columns, records

    def _on_board(self, cell: StationRisk, model: str) -> Cell:
        """An alarm that the combined risk does not take into account is marked beside it."""
        part = cell.part(self.element)
        shown = self.cell(part.of(model) if part else None)
        if part and model == COMBINED and not shown.bold:
            for other in part.unheeded:
                if other.alarm and (
                    chance.warn if (chance := other.chance(self.threshold)) else not part.combined.alarm
                ):
                    tip = f"{shown.tip}\n{other.model}: {other.summary(self.units, self.threshold)}"
                    return replace(shown, text=f"{shown.text} ({ALARM} {other.model})", tip=tip)
        return shown

    def verdicts(self, cell: StationRisk) -> tuple[list[Column], list[Record]]:
        """Each model's answer beside its discriminant's record."""
        columns = [
            Column("model", "Model"),
            Column("risk", "Risk"),
            Column("speed", "Speed", tip="With its 80 % range"),
        ]
        columns += [Column("wind", "Model wind"), Column("cut", "Warn from"), *COUNT_COLUMNS]
        risks = [cell.combined] if cell.combined.model == COMBINED and cell.combined.chances else []
        records: list[Record] = []
        controls = controls_among(cell.by_model)
        for risk in (*risks, *cell.by_model.values()):
            chance = risk.chance(self.threshold)
            record = {
                "model": controls.get(risk.model, risk.label),
                "risk": self.cell(risk),
                "speed": risk.speed_text(self.units),
            }
            record["wind"] = Cell(risk.model_wind, text=self.units.text(risk.model_wind, "m/s", 0))
            if chance and risk.has_odds:
                record["cut"] = Cell(chance.cut, text=percent(chance.cut))
            if chance and (table := chance.record):
                record |= {column.key: getattr(table, column.key) for column in COUNT_COLUMNS}
            records.append(record)
        return columns, records
