"""A model's objective fronts at one time, from whatever it has at 850 hPa."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from metdesk.cache import CachePerOwner
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.lookup import token_of
from metdesk.desk.query import Query
from metdesk.errors import MissingData
from metdesk.methods.dynamics.objective_fronts import SHORTEST_KM, Front, find_fronts
from metdesk.methods.dynamics.scale import nearest_filled
from metdesk.weather import thermo
from metdesk.weather.field import FieldRef

LEVEL_HPA = 850.0
_USUAL_HUMIDITY = 80.0
_CLEARANCE_HPA = 25.0  # closer to the ground than this, the level feels the slopes and their daily heating

_found: CachePerOwner[list[Front]] = CachePerOwner(24, fades=True)


class ModelFronts(NamedTuple):
    """`temperature` names the model, run and time. `basis` says what they were found from."""

    fronts: list[Front]
    temperature: FieldRef
    basis: str


def model_fronts(catalogue: Catalogue, asked: Query) -> ModelFronts:
    """`asked` gives the model, run, time and member. Raises `MissingData`, saying what is lacking."""
    temperature = catalogue.ref(replace(asked, variable="temperature", level=LEVEL_HPA))
    here = Query.of(temperature.key)
    grid = temperature.grid.rectangular()
    if max(grid.shape) * grid.spacing_km < SHORTEST_KM or min(grid.shape) < 3:
        raise MissingData(f"the area of {temperature.key.model} is too small to find fronts in")
    dewpoint = catalogue.find(replace(here, variable="dewpoint"))
    balanced = not catalogue.has(replace(here, variable="u")) and catalogue.has(replace(here, variable="height"))
    wind = [catalogue.ref(replace(here, variable=f"geostrophic_{part}" if balanced else part)) for part in "uv"]
    at_ground = replace(here, level=None, level_type=None)
    pressure, terrain = (catalogue.find(replace(at_ground, variable=v)) for v in ("surface_pressure", "orography"))

    def values(ref: FieldRef) -> np.ndarray:
        return catalogue.read(ref).on(grid).values

    def find() -> list[Front]:
        air = values(temperature)
        moisture = values(dewpoint) if dewpoint else thermo.dewpoint_from_rh(air, _USUAL_HUMIDITY)
        theta_e = thermo.equivalent_potential_temperature_k(LEVEL_HPA, air, moisture)
        # Perfectly dry air has no dew point, and its θe is its θ.
        theta_e = np.where(np.isnan(moisture), thermo.potential_temperature_k(LEVEL_HPA, air), theta_e)
        hidden = np.zeros(grid.shape, bool)
        if pressure:
            hidden = values(pressure) < LEVEL_HPA + _CLEARANCE_HPA
        elif terrain:
            hidden = values(terrain) > thermo.thickness_m(1013, LEVEL_HPA + _CLEARANCE_HPA, 280)
        u, v = (nearest_filled(values(part)) for part in wind)
        return find_fronts(grid, thermo.wet_bulb_potential_temperature(theta_e), air, u, v, hidden)

    inputs = tuple(token_of(ref) for ref in (temperature, dewpoint, *wind, pressure, terrain) if ref)
    basis = "850 hPa θw" if dewpoint else "850 hPa temperature alone"
    basis += " and the geostrophic wind" if balanced else ""
    basis += "" if pressure or terrain else ", high ground included"
    return ModelFronts(_found.of(catalogue).get(inputs, find), temperature, basis)
