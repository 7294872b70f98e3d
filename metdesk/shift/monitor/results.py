"""The board, the latest reports and the changes in words and tables, and the alerts that follow from them."""

import math
from collections import Counter, defaultdict
from datetime import datetime
from itertools import groupby

from metdesk.desk.desk import Desk
from metdesk.progress import Progress, give_way
from metdesk.results.result import Result
from metdesk.results.table import Column, Row, Table, columns
from metdesk.shift.alerts.alert import Alert, Nature, Place
from metdesk.shift.issuing.guidance import Span
from metdesk.shift.monitor.board import Board, Line, read_board
from metdesk.shift.monitor.chances import Chance
from metdesk.shift.monitor.changes import Change, Changes
from metdesk.shift.monitor.lights import Light, State
from metdesk.weather.elements import FORECAST_ELEMENTS, Element
from metdesk.weather.times import REPORT_WINDOW, hours_between, long_label, short_label, weekday_label
from metdesk.weather.units import DASH, DisplayUnits
from metdesk.weather.wind import compass_point
from metdesk.weather.wording import capitalised, counted, first_few

_MEANINGS = {"highest": "highest ", "lowest": "lowest ", "sum": "in all "}
_REPORTED = {
    "wind_direction": "Dir", "wind_speed": "Wind", "gust": "Gust", "mslp": "MSLP", "temperature": "T",
    "dewpoint": "Td", "visibility_m": "Vis", "cloud_oktas": "N",
}  # fmt: skip
_NAMED = 3


def number(element: Element, value: float | None, shown: DisplayUnits) -> str:
    if value is None:
        return DASH
    return compass_point(value) if element.circular else element.number(value, shown)


def amount(element: Element, value: float | None, shown: DisplayUnits) -> str:
    return number(element, value, shown) if value is None or element.circular else element.text(value, shown)


def age_text(time: datetime, now: datetime) -> str:
    hours = max(hours_between(time, now), 0)
    return f"{round(hours, 1 if hours < 3 else 0):g} h"


def chance_text(chance: Chance | None) -> str:
    """A chance that was not fitted to the station's own errors is marked as rough."""
    if chance is None:
        return ""
    return f"{'' if chance.calibrated else '~'}{min(max(round(100 * chance.value), 1), 99)} %"


def span_text(span: Span) -> str:
    start, end = span
    if start == end:
        return short_label(end)
    until = f"{end:%H:%M}" if hours_between(start, end) < 24 else weekday_label(end)
    return f"{weekday_label(start)}–{until} UTC"


def light_text(line: Line, light: Light, shown: DisplayUnits) -> str:
    """All that a light has to say."""
    element, entry = light.element, light.entry
    parts = [f"{line.place.name}, {element.label}: {light.why}"]
    if entry:
        meaning = _MEANINGS.get(element.over_period, "") if entry.period[0] < entry.period[1] else ""
        value = amount(element, light.issued, shown)
        parts.append(f"{entry.author} issued {meaning}{value} for {span_text(entry.period)}")
        if light.latest and math.isfinite(light.on_course):
            parts[-1] += f", with {amount(element, light.on_course, shown)} at {light.latest.time:%H:%M}"
    for word, reading in (("Observed", light.shown), ("Latest", light.latest if light.latest != light.shown else None)):
        if reading:
            parts.append(f"{word} {amount(element, reading.value, shown)} at {reading.time:%H:%M} UTC")
    if chance := light.chance:
        report = f", updated from the report of {chance.updated_from:%H:%M}" if chance.updated_from else ""
        parts.append(f"Chance of failing {chance_text(chance)}{'' if chance.calibrated else ', uncalibrated'}{report}")
    return ". ".join(parts) + "."


def headline(board: Board) -> str:
    if not board.lines:
        return "There are no places to watch. Open a list of stations, or issue a forecast."
    counts = Counter(line.state for line in board.lines)
    counts[State.SILENT] = sum(line.is_silent or line.state == State.SILENT for line in board.lines)
    words = {State.WATCH: "to watch", State.OK: "on track", State.NO_FORECAST: "with no forecast"}
    parts = [f"{counts[state]} {words.get(state, state)}" for state in State if counts[state]]
    return f"{counted(len(board.lines), 'place')} at {long_label(board.now)}: {', '.join(parts)}"


def board_result(board: Board, shown: DisplayUnits) -> Result:
    lit = [(line, light) for line in board.lines for light in line.lights.values() if light.entry]
    lit.sort(key=lambda pair: pair[1].order)
    rows = [
        {
            "state": f"{light.state.sign} {light.state}",
            "place": line.place.name,
            "element": light.element.heading,
            "issued": amount(light.element, light.issued, shown),
            "observed": amount(light.element, light.shown.value, shown) if light.shown else DASH,
            "age": age_text(light.shown.time, board.now) if light.shown else DASH,
            "chance_of_failing": chance_text(light.chance),
            "why": light.why,
        }
        for line, light in lit
    ]
    bare = [line.place.name for line in board.lines if line.state == State.NO_FORECAST]
    silent = [line.place.name for line in board.lines if line.is_silent]
    lists = {"No forecast stands for": bare, "Silent:": silent}
    places = [
        {
            "station": one.place.id,
            "name": one.place.name,
            "state": one.state,
            "silent": one.is_silent,
            "time": one.heard,
        }
        for one in board.lines
    ]
    lost = [{"id": one.warning.id, "chance": one.chance, "text": one.text(shown)} for one in board.unsupported]
    return Result(
        headline(board),
        warnings=[*board.cautions, *(f"{one.text(shown)}." for one in board.unsupported)],
        tables=[Table("rows", "", columns("state place element issued observed age chance_of_failing why"), rows)],
        notes=[f"{words} {first_few(names, 12)}." for words, names in lists.items() if names],
        simulated=board.simulated,
        data={
            "time": board.now,
            "rows": [_light_json(*pair) for pair in lit],
            "places": places,
            "unsupported_warnings": lost,
            "notes": list(board.cautions),
        },
    )


def _light_json(line: Line, light: Light) -> Row:
    entry, seen, latest, chance = light.entry, light.shown, light.latest, light.chance
    assert entry is not None
    return {
        "station": line.place.id,
        "element": light.element.name,
        "issued": light.issued,
        "observed": seen and seen.value,
        "time": seen and seen.time,
        "state": light.state,
        "why": light.why,
        "units": light.element.units,
        "latest": latest and latest.value,
        "latest_time": latest and latest.time,
        "chance": chance and chance.value,
        "calibrated": chance and chance.calibrated,
        "updated_from": chance and chance.updated_from,
        "entry": entry.id,
        "author": entry.author,
        "start": entry.period[0],
        "end": entry.period[1],
    }


def reports_table(board: Board) -> Table:
    """Each station's newest report, or its newest values in a station table. Those that have none come first."""
    readings, rows = board.readings, []
    extras = readings.reports.drop_duplicates("station", keep="last").set_index("station")
    more = extras[["qnh", "pressure_tendency", "cloud_base_m", "present_weather"]].to_dict("index")
    for station in board.stations:
        give_way()
        heard = readings.last_heard([station.id], FORECAST_ELEMENTS)
        found = {name: readings.latest(name, station.id) for name in _REPORTED}
        row: Row = {"id": station.id, "station": station.label, "time": f"{heard:%d %H:%M}" if heard else "none"}
        row |= {"age": hours_between(heard, board.now) if heard else math.nan} | more.get(station.id, {})
        rows.append(row | {name: one.value for name, one in found.items() if one and one.time == heard})
    rows.sort(key=lambda row: (row["time"] != "none", str(row["station"]).casefold()))
    elements = [FORECAST_ELEMENTS[name] for name in _REPORTED]
    shown = columns(
        "station",
        Column("time", "Day, UTC"),
        Column("age", "Age", "h", 1),
        *(Column(one.name, _REPORTED[one.name], "°" if one.circular else one.units, one.decimals) for one in elements),
        Column("cloud_base_m", "Base", "m", 0),
        Column("pressure_tendency", "In 3 h", "hPa", 1, signed=True),
        Column("qnh", "QNH", "hPa", 0),
        Column("present_weather", "ww", decimals=0, meaning="Present weather, in WMO code table 4677"),
    )
    given = {key for row in rows for key, value in row.items() if value == value}
    return Table("reports", "", [one for one in shown if one.key in given], rows)


def change_text(change: Change, shown: DisplayUnits) -> str:
    if not change.crossed:
        return "beyond the tolerance"
    hazard, threshold = change.crossed
    event = f"{hazard.event(threshold).lower()}, {hazard.limit(threshold, shown)}"
    return f"reaches {event}" if change.worsens else f"no longer {event}"


def changes_result(found: Changes, shown: DisplayUnits) -> Result:
    """The rows of its first table hold each `change` too."""
    listed = [one for one in found.changes if one.matters]
    rows = [
        {
            "change": one,
            "place": one.place.name,
            "period": span_text(one.span),
            "element": one.element.heading,
            "was": f"{number(one.element, one.was, shown)} ({'issued' if one.entry else 'last run'})",
            "blend": amount(one.element, one.value, shown),
            "what": change_text(one, shown),
        }
        for one in listed
    ]
    fits = [
        {
            "element": one.element.heading,
            "source": one.source,
            "mean_error": shown.text(one.mae, one.element.units, 1),
            "mean_bias": shown.text(one.bias, one.element.units, 1),
            "reports": one.n,
        }
        for one in found.fits
    ]
    best: dict[str, list[str]] = {}
    for label, (nearest, *_) in groupby(found.fits, lambda one: one.element.label):
        best.setdefault(nearest.source, []).append(label)
    text = "No run is loaded, so nothing can have changed."
    if found.run and not listed:
        text = f"With the run of {long_label(found.run)}: no departure from what was issued, and no threshold crossed."
    elif found.run:
        departures = sum(bool(one.entry) for one in listed)
        text = (
            f"With the run of {long_label(found.run)}: {counted(departures, 'departure')} from what was issued, and "
            f"{counted(len(listed) - departures, 'crossing')} of a warning threshold where nothing stands."
        )
    if best:
        winners = (f"{name} for {', '.join(labels)}" for name, labels in best.items())
        text += f" Nearest to the reports: {'; '.join(winners)}."
    fit_columns = columns(
        "element source", Column("mean_error", "MAE"), Column("mean_bias", "Bias"), Column("reports", "Reports")
    )
    note = "Raw forecasts for the last 6 h, on common reports. A small error now is no proof of skill later."
    return Result(
        text,
        warnings=found.problems,
        tables=[
            Table("changes", "", columns("place period element was blend what"), rows),
            Table("fits", "Errors against the latest reports", fit_columns, fits, note=note),
        ],
        simulated=found.simulated,
        data={
            "run": found.run,
            "changes": list(map(_change_json, listed)),
            "fits": [vars(one) | {"element": one.element.name} for one in found.fits],
        },
    )


def _change_json(one: Change) -> Row:
    return {
        "station": one.place.id,
        "start": one.span[0],
        "end": one.span[1],
        "element": one.element.name,
        "was": one.was,
        "blend": one.value,
        "entry": one.entry and one.entry.id,
        "threshold": one.crossed and one.crossed[1],
    }


def alerts(desk: Desk, shown: DisplayUnits, progress: Progress) -> list[Alert]:
    """Busts and likely busts, by element, and the warnings that have lost their support."""
    if not (desk.has_record or desk.shares_record):
        return []
    board = read_board(desk, progress)
    groups: dict[tuple[Element, bool], list[tuple[Line, Light]]] = defaultdict(list)
    for line in board.lines:
        for light in line.lights.values():
            is_live = light.entry and desk.clock.now() - light.entry.period[1] <= REPORT_WINDOW
            is_likely = light.chance and light.chance.calibrated and light.chance.is_alarming
            if is_live and (light.state == State.BUST or is_likely):
                groups[light.element, light.state == State.BUST].append((line, light))
    found = [_alert(sorted(lit, key=lambda pair: pair[1].order), failed, shown) for (_, failed), lit in groups.items()]
    return found + [
        Alert(
            f"unsupported {one.warning.id}",
            one.text(shown),
            nature=Nature.WARNING,
            end=one.warning.period[1],
            amend=one.warning,
            simulated=one.warning.simulated,
        )
        for one in board.unsupported
    ]


def _alert(lit: list[tuple[Line, Light]], failed: bool, shown: DisplayUnits) -> Alert:
    worst, entries = lit[0][1], [light.entry for _, light in lit if light.entry]
    element = worst.element

    def told(line: Line, light: Light) -> str:
        seen = f", observed {number(element, light.shown.value, shown)}" if failed and light.shown else ""
        issued = light.compared_with if seen else light.issued
        return f"{line.place.name} (issued {amount(element, issued, shown)}{seen})"

    what = f"{capitalised(element.label)} forecast {'has failed' if failed else 'is likely to fail'}"
    return Alert(
        f"{'bust' if failed else 'likely bust'} {element.key}",
        f"{what}: {first_few([told(*pair) for pair in lit], _NAMED)}",
        "warning" if failed else "info",
        nature=Nature.BUST if failed else Nature.RISK,
        subject=f"bust {element.key}",
        chance=worst.chance.value if worst.chance else None,
        onset=min(entry.period[0] for entry in entries),
        end=max(entry.period[1] for entry in entries),
        places=tuple(
            Place(one.place.id, one.place.name, light.chance.value if light.chance else None, light.entry.id)
            for one, light in lit
            if light.entry
        ),
        amend=worst.entry,
        simulated=any(entry.simulated for entry in entries),
    )
