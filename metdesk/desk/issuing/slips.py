"""Finds typed values that are possible, but so far from all the guidance that they may be slips."""

from collections.abc import Sequence

from metdesk.desk.issuing.forecast import Line
from metdesk.desk.issuing.guidance import PlaceGuidance
from metdesk.desk.journal.elements import ELEMENTS
from metdesk.weather.units import DisplayUnits

_MARGINS = {"pressure": 8.0, "wind": 8.0, "gust": 12.0, "temperature": 8.0}


def likely_slips(lines: Sequence[Line], shown: DisplayUnits) -> list[str]:
    slips = []
    for line in lines:
        guidance = PlaceGuidance(**line.guidance)
        sources = [
            guidance.suggested(model, corrected)
            for model in ("", *guidance.models, *guidance.products)
            for corrected in (False, True)
        ]
        for name, value in line.values.items():
            given = [source[name] for source in sources if name in source]
            if name in _MARGINS and given and not min(given) - _MARGINS[name] <= value <= max(given) + _MARGINS[name]:
                element = ELEMENTS[name]
                span = f"{element.number(min(given), shown)} to {element.text(max(given), shown)}"
                slips.append(
                    f"{element.label.lower()} {element.text(value, shown)} at {line.place.name} "
                    f"is far from all the guidance ({span})"
                )
    return slips
