"""The predictors' names and units, and how a case table spells them.

A model's own 10 m wind is the column named after the model. Its other predictors are `x_<name>@<model>`;
`x_<name>` alone belongs to no model, as when it comes from analyses.
"""

from dataclasses import dataclass

from metdesk.weather.cases import PREDICTOR_PREFIX

WIND = "wind"
GRADIENT = "gradient"
COMPONENTS = ("gradient_east", "gradient_north")
# Not taken from fields: the mean observed wind of the station, by which a shared equation knows its exposure.
EXPOSURE = "station_mean"


@dataclass(frozen=True)
class Predictor:
    label: str
    units: str = ""
    strength: bool = False  # more of it cannot mean less wind


PREDICTORS = {
    WIND: Predictor("10 m wind", "m/s", strength=True),
    "gust": Predictor("10 m gust", "m/s", strength=True),
    GRADIENT: Predictor("pressure gradient", "hPa/100 km", strength=True),
    "gradient_around": Predictor("area gradient", "hPa/100 km", strength=True),
    "gradient_east": Predictor("pressure rise eastward", "hPa/100 km"),
    "gradient_north": Predictor("pressure rise northward", "hPa/100 km"),
    "v850": Predictor("850 hPa wind", "m/s", strength=True),
    "adv850": Predictor("850 hPa advection", "K/12 h"),
    "adv_layer": Predictor("1000–500 hPa advection", "K/12 h"),
    "lapse": Predictor("surface minus 850 hPa temperature", "K"),
    "pressure": Predictor("sea-level pressure", "hPa"),
    "tendency": Predictor("pressure tendency", "hPa/3 h"),
    "isallobaric": Predictor("gradient of the tendency", "hPa/100 km/3 h"),
    "wind_east": Predictor("10 m wind from the west", "m/s"),
    "wind_north": Predictor("10 m wind from the south", "m/s"),
    EXPOSURE: Predictor("station's mean wind", "m/s"),
}


def column_name(name: str, model: str = "") -> str:
    if name == WIND and model:
        return model
    return f"{PREDICTOR_PREFIX}{name}@{model}" if model else PREDICTOR_PREFIX + name


def split_column(column: str, models: tuple[str, ...] = ()) -> tuple[str, str]:
    """Return the predictor's name and its model, which is empty where it has none."""
    if column in models:
        return WIND, column
    name, _, model = column.removeprefix(PREDICTOR_PREFIX).partition("@")
    return name, model


def describe_column(column: str, models: tuple[str, ...] = ()) -> Predictor:
    """A column that the desk does not know keeps the user's name for it."""
    name, model = split_column(column, models)
    known = PREDICTORS.get(name, Predictor(name))
    return Predictor(f"{model} {known.label}".strip(), known.units, known.strength)
