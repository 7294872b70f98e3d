"""The level of each slice of a NetCDF variable: from a coordinate, or from the words of its dialect."""

import re

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import NeedsOption
from metdesk.formats.netcdf.assumptions import Assumptions
from metdesk.formats.netcdf.file import File, Variable
from metdesk.formats.quantities import ABOVE_SEA, UNSTATED, WHOLE_ATMOSPHERE, Level, conversion, height_in_name
from metdesk.weather.field import ABOVE_GROUND, PRESSURE, SEA_LEVEL, SURFACE

_STANDARD_HPA = (1000, 975, 950, 925, 900, 850, 800, 700, 600, 500, 400, 300, 250, 200, 150, 100)
_NUMBER = r"(?<![\d.-])(\d+(?:\.\d+)?)"
# The first that matches counts, so that "tropopause" or "sigma" is not taken for a surface.
_WORDS = (
    (rf"{_NUMBER} ?(?:hpa|mb|millibars?)\b(?! above)", PRESSURE),
    (rf"{_NUMBER} ?m(?:et(?:re|er)s?)? above (?:mean sea|msl)", ABOVE_SEA),
    (rf"{_NUMBER}[ -]?m(?:et(?:re|er)s?)?\b(?! below| under)", ABOVE_GROUND),
    (r"sigma level (995)", "sigma"),
    (r"tropopause", "tropopause"),
    (r"max(imum)? ?wind( level)?$", "maximum_wind"),
    (r"entire atmosphere|^atmosphere", WHOLE_ATMOSPHERE),
    (r"sea.level|^sea$|^msl$|^meansea$", SEA_LEVEL),
    (r"^(surface|sfc)$|ground or water surface", SURFACE),
)
_LEVEL_ATTRIBUTES = ("level", "height", "level_type", "level_desc", "GRIB_typeOfLevel")
_NCL_ENDINGS = {"_MSL": SEA_LEVEL, "_SFC": SURFACE, "_TRO": "tropopause", "_MWSL": "maximum_wind"}


def level_in_words(words: str) -> Level | None:
    for pattern, kind in _WORDS:
        if found := re.search(pattern, words.lower().replace("_", " ")):
            numbered = kind in (PRESSURE, ABOVE_SEA, ABOVE_GROUND, "sigma")
            return Level(kind, float(found[1]) / (1000 if kind == "sigma" else 1) if numbered else None)
    return None


def stated_level(variable: Variable) -> Level:
    """The level of a variable without a vertical coordinate."""
    if variable.text("metdesk_level_type"):
        return Level(variable.text("metdesk_level_type"), *map(variable.number, ("metdesk_level", "metdesk_level_top")))
    name, kind = variable.name, variable.text("level_type").lower()
    if "height level above ground" in kind and variable.numbers("level").size == 1:
        return Level(ABOVE_GROUND, variable.number("level"))
    # THREDDS and wgrib2 always name the level, so one that is not known here keeps their words.
    own_words = variable.long_name.partition(" @ ")[2] or (
        variable.text("level") if variable.text("short_name") else ""
    )
    if own_words:
        return level_in_words(own_words) or Level(re.sub(r"\W+", "_", own_words.lower()).strip("_"))
    method = re.search(r"height: ?([\d.]+ ?m)\b", variable.text("cell_methods"))
    in_name = re.search(r"_(\d+m)$", name)
    phrases = (variable.long_name, *(found[1] for found in (method, in_name) if found))
    for words in (*phrases, *map(variable.text, _LEVEL_ATTRIBUTES)):
        if level := level_in_words(words):
            return level
    if ending := next((kind for ending, kind in _NCL_ENDINGS.items() if name.endswith(ending)), None):
        return Level(ending)
    numbered = re.fullmatch(r"[a-z]+_?(\d+)(?:hpa|mb)?", name.lower())
    if numbered and int(numbered[1]) in _STANDARD_HPA and not height_in_name(name):
        return Level(PRESSURE, float(numbered[1]))
    return Level(UNSTATED)


def assumed_level(answer: str) -> Level:
    level = level_in_words(f"{answer} hPa" if re.fullmatch(r"[\d.]+", answer) else answer)
    if level is None:
        raise NeedsOption(f"--assume-level {answer!r} for {{}} is none of 500, 2m, surface or sea", "assume_level")
    return level


def coordinate_levels(file: File, coordinate: Variable, assumptions: Assumptions) -> NDArray:
    """Return an array of `Level`, None where the coordinate is missing, in the coordinate's shape."""
    values = file.values(coordinate)
    kind, scale = _kind(coordinate, values, assumptions)
    bounds = file.variables.get(coordinate.text("bounds"))
    # THREDDS marks a layer by bounds; in CF they only tell how thick the slab about a level is.
    if bounds and "Grib_level_type" in coordinate.attributes and bounds.shape == (*coordinate.shape, 2):
        kind = {PRESSURE: "pressure_layer", ABOVE_GROUND: "layer_above_ground_m"}.get(kind, kind)
        pairs = file.values(bounds).reshape(-1, 2).tolist()
    else:
        pairs = [[value] for value in values.ravel().tolist()]
    levels = np.empty(len(pairs), object)
    levels[:] = [
        Level(kind, *(float(f"{value * scale:.7g}") for value in pair)) if np.isfinite(pair).all() else None
        for pair in pairs
    ]
    return levels.reshape(coordinate.shape)


def _kind(coordinate: Variable, values: NDArray, assumptions: Assumptions) -> tuple[str, float]:
    words = f"{coordinate.name} {coordinate.standard_name} {coordinate.long_name}".lower().replace("_", " ")
    units = coordinate.units or assumptions.given("assume_units", coordinate.name, by_name_only=True)
    for word, kind in (("hybrid", "model_level"), ("model level", "model_level"), ("sigma", "sigma")):
        if word in words:
            return kind, 1.0
    if found := conversion(units, "hPa"):
        return "hpa_above_ground" if "difference" in words else PRESSURE, found[0]
    if units and (found := conversion(units, "m")):
        if "depth" in words or coordinate.text("positive") == "down":
            return "depth_m", found[0]
        return ABOVE_SEA if re.search(r"altitude|msl|sea level|amsl", words) else ABOVE_GROUND, found[0]
    if not units and re.match(r"p?lev|pres|isobaric", words):
        # Model levels are counted from 1 to some 137, so such numbers can only be pressures.
        if np.isin(values, _STANDARD_HPA).any() and 200 <= np.nanmax(values) <= 1100 and values.size < 100:
            return PRESSURE, 1.0
        if values.size and np.nanmax(values, initial=0) > 1100:
            question = f"the levels of {{}} have no unit; give --assume-units {coordinate.name}=Pa or the like"
            raise NeedsOption(question, "assume_units")
    # The prefix keeps a coordinate that is merely called "pressure" from passing for hectopascals.
    return f"{coordinate.name}_axis", 1.0
