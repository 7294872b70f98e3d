"""Which of the desk's variables a NetCDF variable is, and which model made it."""

import re

from metdesk.formats.netcdf.file import File, Variable
from metdesk.formats.quantities import desk_variable

UNNAMED = "Unnamed model"

_SHORT_NAME_ATTRIBUTES = ("GRIB_shortName", "Grib1_Parameter_Name", "abbreviation")
_STEMS = (
    r"(.+?)_(?:P\d+_L\d+|GDS\d+|\d+)_[A-Z]{3,4}\d*(?:_\w+)?",  # NCL: TMP_2_ISBL, TMP_P0_L100_GLL0
    r"([A-Za-z]+)_?\d{3,4}(?:hPa|mb)?",  # z500
    r"([A-Za-z_]+)_(?:\d+m|pl|ml)",  # T_2M, air_temperature_pl
)
_DESCRIBING: tuple[str, ...] = ("source", "title", "model", "dataset_title", "Generating_process_or_model")
_DESCRIBING += ("Analysis_or_forecast_generating_process_identifier_defined_by_originating_centre",)
_MODELS = {
    r"ERA5-Land": "ERA5-Land",
    r"ERA-?5": "ERA5",
    r"ERA.Interim": "ERA-Interim",
    r"CDAS2|NCEP.DOE|Reanalysis.2": "NCEP R2",
    r"NCEP.NCAR|NMC reanalysis|\bCDAS\b": "NCEP R1",
    r"\bNARR\b": "NARR",
    r"\bGEFS\b|Global Ensemble Forecast": "GEFS",
    r"\bGFS\b|\bGDAS\b|Global Forecast System|Global Spectral Model": "GFS",
    r"\bHRRR\b|High.Resolution Rapid Refresh": "HRRR",
    r"\bRAP\b|Rapid Refresh": "RAP",
    r"\bNAM\b|MESO NAM": "NAM",
    r"\bMEPS\b": "MEPS",
    r"AROME.Arctic": "AROME-Arctic",
    r"\bAIFS\b": "AIFS",
    r"\bIFS\b": "IFS",
}
_LONGEST_NAME = 24


def variable_of(variable: Variable) -> str | None:
    """A standard name is final: `u` of sea water is not the wind."""
    if variable.standard_name == "altitude" and len(variable.dimensions) == 2:
        return "orography"
    if variable.standard_name:
        by_standard = desk_variable(variable.standard_name)
        by_name = desk_variable(variable.name) or ""
        return by_name if by_standard and by_name.startswith(f"{by_standard}_") else by_standard
    name = variable.name.rpartition("/")[2]
    if " @ " in variable.long_name:  # THREDDS: "Total precipitation (6_Hour Accumulation) @ Ground or water surface"
        return desk_variable(
            _joined(re.sub(r"\([^()]*(_Hour|_intervals|_Minute) [^()]*\)| @ .*", "", variable.long_name))
        )
    stems = [found[1] for pattern in _STEMS if (found := re.fullmatch(pattern, name, re.IGNORECASE))]
    if variable.text("short_name") and variable.text("level"):  # wgrib2: TMP_500mb
        stems.append(name.partition("_")[0])
    spellings = (*map(variable.text, _SHORT_NAME_ATTRIBUTES), name, *stems, _joined(variable.long_name))
    return next(filter(None, map(desk_variable, spellings)), None)


def _joined(words: str) -> str:
    return re.sub(r"[^\w-]+", "_", words).strip("_")


def model_of(file: File, variable: Variable) -> str:
    if own := variable.text("metdesk_model"):
        return own
    header = file.header
    words = " ".join([*map(header.text, _DESCRIBING), variable.text("model"), variable.text("dataset")])
    if known := next((name for pattern, name in _MODELS.items() if re.search(pattern, words, re.IGNORECASE)), None):
        return known
    history = header.text("history")
    if header.text("GRIB_centre") == "ecmf" or "grib_to_netcdf" in history:
        # The Climate Data Store does not name the data set; these are the marks of its two converters.
        from_the_store = "expver" in file.variables or ("adaptor.mars" in history and "/cache/" in history)
        return "ERA5" if from_the_store and "forecast_period" not in file.variables else "ECMWF"
    short = (header.text(name) for name in ("model", "source", "institution", "GRIB_centre"))
    return next((name for name in short if 0 < len(name) <= _LONGEST_NAME and name != "unknown"), UNNAMED)


def is_reanalysis(model: str) -> bool:
    return model.startswith(("ERA", "NCEP R", "NARR"))
