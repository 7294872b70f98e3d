"""The colours shared by the window and every drawing."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass

from metdesk.weather.cases import MEMBERS

# The sizes of lettering in drawings.
FINE_PIXELS = 10  # scales, credits and station plots
SMALL_PIXELS = 11  # labels and legends
TEXT_PIXELS = 12
TITLE_PIXELS = 14


@dataclass(frozen=True)
class Theme:
    dark: bool
    background: str  # of drawings, tables and text fields
    panel: str  # of the window around them
    text: str
    muted: str
    grid: str
    accent: str
    good: str
    warning: str
    danger: str
    series: tuple[str, ...]  # after Okabe and Ito (2008), which colour-blind readers can tell apart

    def colour(self, which: int | str) -> str:
        """Return a place in the series or a named colour of the theme; '#rrggbb' is passed through."""
        if isinstance(which, int):
            return self.series[which % len(self.series)]
        return which if which.startswith("#") else getattr(self, which)


LIGHT = Theme(
    dark=False, background="#ffffff", panel="#f1f3f5", text="#1b1f24", muted="#5c6672", grid="#d5dae0",
    accent="#0b63b6", good="#00785a", warning="#9a5b00", danger="#c22a1c",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a4c93", "#7f7f7f"),
)  # fmt: skip
DARK = Theme(
    dark=True, background="#15191e", panel="#22272e", text="#e4e8ec", muted="#9aa5b1", grid="#3a424c",
    accent="#5aa9f0", good="#3cc9a0", warning="#f0b040", danger="#ff7466",
    series=("#56b4e9", "#f5823a", "#2fcf9f", "#e394bf", "#f0e442", "#7f9cf5", "#b79ce0", "#b0b0b0"),
)  # fmt: skip
THEMES = {"light": LIGHT, "dark": DARK}

# Red and green go last, since on a sounding they are the temperature and the dew point.
_USUAL_PLACES = {
    "ifs": 0, "gfs": 4, "icon": 3, "gem": 6, "aifs": 5, "ifs-ens": 2, "gefs": 1, "era5": 7, "ecmwf": 0,
    "icon-eu": 3, "gdps": 6, "ukmo": 5, "boreas": 0, "notos": 4, "zephyr": 6, "zephyr-ens": 3, "mos": 2,
}  # fmt: skip


def model_colours(models: Iterable[str]) -> dict[str, int | str]:
    """Return a colour for each model shown together, as `Theme.colour` and the layers of a plot take it.

    The colour follows from the name, so a model keeps it in every view, whatever else is loaded. Only where two
    would share one does the less known model move to a free colour. The blend is in the colour of the text.
    """
    count = len(LIGHT.series)
    colours: dict[str, int | str] = {}
    for model in sorted(set(models), key=lambda model: (model.casefold() not in _USUAL_PLACES, model)):
        name = model.casefold()
        if (ensemble := model.removesuffix(MEMBERS)) in colours:
            colours[model] = colours[ensemble]
            continue
        own = _USUAL_PLACES.get(name, zlib.crc32(name.encode()) % count)
        places = ((own + step) % count for step in range(count))
        free = next((place for place in places if place not in colours.values()), own)
        colours[model] = "text" if name == "blend" else free
    return colours
