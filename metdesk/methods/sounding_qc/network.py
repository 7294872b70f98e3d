"""Turns the ascents of one hour into a background for each: normals, and estimates from the neighbours."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import LimitError
from metdesk.methods.sounding_qc.column import UNITS, Background, Estimate, Level, Normal
from metdesk.methods.sounding_qc.decision import decide
from metdesk.methods.sounding_qc.horizontal import Network
from metdesk.methods.sounding_qc.standard import Reading
from metdesk.methods.sounding_qc.tables import FIRST_GUESS_RMS, STANDARD_HPA
from metdesk.progress import Progress
from metdesk.weather.constants import RD, G
from metdesk.weather.sounding import Sounding
from metdesk.weather.sphere import coriolis

MAX_STATIONS = 2000
# With fewer stations, the spread of one hour says too little about the climate's.
MIN_STATIONS_FOR_NORMALS = 25
_BAND_DEG = 8.0
_MIN_IN_BAND = 6.0
_GEOSTROPHIC_FROM_DEG = 20.0
_OUTLIER_SIGMAS = 5.0
Table = dict[str, NDArray]  # by variable: [station, standard level]


def network_backgrounds(
    ascents: Sequence[Sounding], archive: Sequence[Mapping[Level, Normal]], progress: Progress
) -> list[Background]:
    """Return a background for each tidy ascent; `archive` holds each station's own normals, or nothing.

    Where most stations have no archive, the hour's own mean and spread along each latitude stand in for it.
    """
    if len(ascents) > MAX_STATIONS:
        raise LimitError(f"At most {MAX_STATIONS:,} ascents of one hour can be checked against each other")
    backgrounds = [Background() for _ in ascents]
    placed = [number for number, ascent in enumerate(ascents) if ascent.station.has_position]
    from_archive = sum(bool(archive[number]) for number in placed) >= 0.8 * len(placed)
    if len(placed) < (2 if from_archive else MIN_STATIONS_FOR_NORMALS):
        return backgrounds
    lat, lon = np.array([(ascents[number].station.lat, ascents[number].station.lon) for number in placed]).T
    rows = [_trusted_values(ascents[number]) for number in progress.part(0, 0.5).each(placed, "Checking each ascent")]
    values = {variable: np.array([row[variable] for row in rows]) for variable in UNITS}
    mean, sigma = (
        _archive_normals([archive[number] for number in placed]) if from_archive else _band_normals(lat, values)
    )

    normals: list[dict[Level, Normal]] = [{} for _ in placed]
    for variable in UNITS:
        for station, level, *normal in _cells(mean[variable], sigma[variable]):
            normals[station][variable, level] = Normal(*normal)
    estimates: list[dict[Level, Estimate]] = [{} for _ in placed]
    for variable, estimate, limit in _estimates(Network(lat, lon), lat, values, mean, sigma):
        progress.report(0.75, "Comparing neighbours")
        for station, level, value, admissible in _cells(estimate, limit):
            estimates[station][variable, level] = Estimate(value, admissible, "neighbours")
    for station, number in enumerate(placed):
        backgrounds[number] = Background(estimates[station], normals[station])
    return backgrounds


def _cells(first: NDArray, second: NDArray) -> Iterator[tuple[int, float, float, float]]:
    stations, levels = np.nonzero(np.isfinite(first + second))
    columns = stations, np.array(STANDARD_HPA)[levels], first[stations, levels], second[stations, levels]
    return zip(*(column.tolist() for column in columns), strict=True)


def _trusted_values(ascent: Sounding) -> Table:
    """Leave out what the ascent's own checks question, so that one error does not cast doubt on its neighbours."""
    reading = Reading(ascent)
    row = {variable: reading.standard_row(variable) for variable in UNITS}
    for finding in decide(reading.column(), Background()):
        row[finding.variable][STANDARD_HPA.index(int(finding.pressure))] = np.nan
    return row


def _archive_normals(archive: Sequence[Mapping[Level, Normal]]) -> tuple[Table, Table]:
    unknown = Normal(np.nan, np.nan)
    both = {
        variable: np.array([[normals.get((variable, level), unknown) for level in STANDARD_HPA] for normals in archive])
        for variable in UNITS
    }
    return {name: pair[..., 0] for name, pair in both.items()}, {name: pair[..., 1] for name, pair in both.items()}


def _band_normals(lat: NDArray, values: Table) -> tuple[Table, Table]:
    weights = np.exp(-0.5 * ((lat[:, None] - lat) / _BAND_DEG) ** 2)
    mean, sigma = {}, {}
    for variable, table in values.items():
        kept = np.isfinite(table)
        for _ in range(2):
            count = weights @ kept
            count[count < _MIN_IN_BAND] = np.nan
            mean[variable] = weights @ np.where(kept, table, 0) / count
            variance = weights @ np.where(kept, table, 0) ** 2 / count - mean[variable] ** 2
            # The climate varies at least as much as a 12-hour forecast errs, however quiet this one hour is.
            sigma[variable] = np.maximum(np.sqrt(np.maximum(variance, 0)), FIRST_GUESS_RMS[variable])
            kept &= ~(np.abs(table - mean[variable]) > _OUTLIER_SIGMAS * sigma[variable])
    return mean, sigma


def _estimates(
    network: Network, lat: NDArray, values: Table, mean: Table, sigma: Table
) -> Iterator[tuple[str, NDArray, NDArray]]:
    """Yield a name with its estimates and admissible residuals, each [station, standard level]."""
    anomaly = {variable: (values[variable] - mean[variable]) / sigma[variable] for variable in values}
    anomaly = {variable: np.where(np.abs(z) <= _OUTLIER_SIGMAS, z, np.nan).T for variable, z in anomaly.items()}
    found = {
        variable: np.array([network.scalar(variable, level) for level in anomaly[variable]]).T
        for variable in ("height", "temperature", "depression")
    }
    winds = np.array([network.wind(u, v) for u, v in zip(anomaly["u"], anomaly["v"], strict=True)])
    found |= {"u": winds[:, 0].T, "v": winds[:, 1].T}
    for variable, estimates in found.items():
        # No estimate from stations hundreds of kilometres away is twice as good as a model's first guess.
        limit = np.maximum(sigma[variable] * estimates[:, 1], 2 * np.array(FIRST_GUESS_RMS[variable]))
        yield variable, mean[variable] + sigma[variable] * estimates[:, 0], limit

    per_coriolis = 1 / coriolis(np.where(np.abs(lat) > _GEOSTROPHIC_FROM_DEG, lat, np.nan))[:, None]
    log_ratio = np.log([bottom / top for bottom, top in pairwise(STANDARD_HPA)])
    # [station, (estimate, limit), (east, north), level]
    slope_height, slope_temperature = (
        np.array([network.gradient(variable, level) for level in anomaly[variable]]).T * sigma[variable][:, None, None]
        for variable in ("height", "temperature")
    )
    slope_layer = (slope_temperature[..., :-1] + slope_temperature[..., 1:]) / 2 * log_ratio
    for component, axis, sign in (("u", 1, -1), ("v", 0, 1)):
        wind, limit = (G * per_coriolis * slope_height[:, part, axis] for part in (0, 1))
        yield f"geostrophic {component}", mean[component] + sign * wind, np.abs(limit)
        shear, limit = (RD * per_coriolis * slope_layer[:, part, axis] for part in (0, 1))
        yield f"thermal {component}", np.diff(mean[component]) + sign * shear, np.abs(limit)
