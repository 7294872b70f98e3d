"""The name by which a forecaster knows the model that made a field."""

from typing import Any

from metdesk.formats.grib.product import Product

ECMWF, NCEP, DWD = 98, 7, 78
_HARMONIE_TABLE = 253

# WMO common code table C-11.
_CENTRES = {
    **{1: "BoM", 4: "Roshydromet", 7: "NCEP", 8: "NWS", 28: "IMD", 29: "NCMRWF", 34: "JMA", 38: "CMA", 40: "KMA"},
    **{46: "CPTEC", 54: "ECCC", 58: "FNMOC", 59: "NOAA GSL", 74: "UKMO", 78: "DWD", 80: "CNMCA", 82: "SMHI"},
    **{84: "Meteo-France", 85: "Meteo-France", 86: "FMI", 88: "MET Norway", 94: "DMI", 98: "ECMWF", 99: "KNMI"},
    **{161: "NOAA", 214: "AEMET", 215: "MeteoSwiss", 224: "GeoSphere", 233: "Met Eireann", 250: "COSMO"},
}
# Each centre numbers its own models (for NCEP: Office Note 388, table A).
_MODELS = {
    NCEP: {
        **dict.fromkeys((77, 78, 81, 94, 96), "GFS"),
        **{11: "GFS-Wave", 80: "GEFS", 82: "GDAS", 83: "HRRR", 84: "NAM", 98: "CFS", 104: "NBM", 105: "RAP"},
        **{107: "GEFS", 109: "RTMA", 113: "SREF", 118: "URMA", 132: "HREF", 134: "RRFS", 140: "NARR"},
    },
    DWD: {1: "ICON", 2: "ICON-EU", 11: "ICON-D2"},
    54: {36: "GEM-RDPS", 47: "GEM", 50: "GEM-HRDPS", 70: "GEPS", 71: "GEPS"},
    58: {18: "NAVGEM", 58: "NAVGEM"},
    59: {105: "RAP", 125: "HRRR"},
    85: {204: "AROME", 211: "ARPEGE"},
}
_ECMWF_CLASSES = {"ea": "ERA5", "e5": "ERA5", "l5": "ERA5-Land", "ei": "ERA-Interim", "e4": "ERA-40", "ai": "AIFS"}
_ECMWF_CLASSES |= {"mc": "CAMS", "rr": "CERRA", "c3": "SEAS"}
_ENSEMBLES = ("GEFS", "GEPS", "SREF", "HREF")


def model_name(product: Product, local: dict[str, Any], *, ensemble: bool, exchanged: bool = False) -> str:
    """Name a model from its centre's codes; models that are not known are told apart by their number.

    `local` holds ECMWF's archive keys. In an `exchanged` set (TIGGE) each centre sends one model.
    """
    centre = _CENTRES.get(product.centre, f"Centre {product.centre}")
    if product.centre == ECMWF:
        name = _ECMWF_CLASSES.get(local.get("marsClass", ""), "IFS")
    elif product.code[:2] == (-1, _HARMONIE_TABLE):
        name = "HARMONIE-AROME"
    else:
        unknown = centre if exchanged or product.generator == 255 else f"{centre} {product.generator}"
        name = _MODELS.get(product.centre, {}).get(product.generator, unknown)
    if not ensemble or name in _ENSEMBLES:
        return name
    return "GEFS" if name == "GFS" else f"{name}-EPS" if product.centre == DWD else f"{name}-ENS"
