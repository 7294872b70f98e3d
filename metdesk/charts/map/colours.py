"""The colours of a map that do not stand for values, in the light and the dark theme."""

from dataclasses import dataclass

# Recipes name these, so that one recipe serves both themes.
INKS: dict[str, tuple[str, str]] = {
    "ink": ("#1b2129", "#e8ecf1"),
    "slate": ("#44546a", "#a9b8cc"),
    "red": ("#c4281c", "#ff8473"),
    "blue": ("#1759b8", "#78b4ff"),
    "green": ("#157347", "#62d39a"),
    "brown": ("#8a5218", "#e0aa6b"),
    "purple": ("#7a2fa3", "#d3a0f5"),
    "orange": ("#d1660a", "#ffb055"),
}


@dataclass(frozen=True)
class MapColours:
    """Colours are #rrggbb or #aarrggbb."""

    dark: bool
    paper: str
    sea: str
    land: str
    coast: str
    border: str
    graticule: str
    faint: str
    halo: str
    ground: str
    beyond_data: str

    def ink(self, name: str = "ink") -> str:
        """Return a named ink in this theme; any other colour is used as given."""
        return INKS[name][self.dark] if name in INKS else name


LIGHT = MapColours(
    dark=False,
    paper="#ffffff",
    sea="#e9f1f7",
    land="#f7f3e8",
    coast="#4f5a63",
    border="#b07d7468",
    graticule="#46566b80",
    faint="#5d6975",
    halo="#e0ffffff",
    ground="#b9b2a6",
    beyond_data="#38707880",
)
DARK = MapColours(
    dark=True,
    paper="#1a1e24",
    sea="#131c27",
    land="#282c30",
    coast="#8b959e",
    border="#b08f8a80",
    graticule="#4094a7bb",
    faint="#9aa6b2",
    halo="#d8141a21",
    ground="#55514b",
    beyond_data="#70000000",
)


def map_colours(dark: bool) -> MapColours:
    return DARK if dark else LIGHT
