"""The checked reports with their statistics: all that is needed to estimate the field anywhere."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from metdesk.desk.analysis.grids import box_of, near_box
from metdesk.desk.analysis.norm import Norm, loaded_norm, norm_of_reports
from metdesk.desk.analysis.observed import Observed, every_report, observed_at
from metdesk.desk.analysis.request import Box, Request
from metdesk.desk.desk import Desk
from metdesk.errors import InputError, LimitError, MissingData
from metdesk.methods.analysis import estimation
from metdesk.methods.analysis.aloft import SurfaceAid
from metdesk.methods.analysis.check import NEIGHBOURS, Check, horizontal_check
from metdesk.methods.analysis.correlation import (
    Exponential,
    Statistics,
    WindComponent,
    Yudin,
    height_with_pressure,
    preset,
)
from metdesk.methods.analysis.interpolation import interpolate_from_all, nearest, nearest_others, weights_from
from metdesk.methods.analysis.wind import interpolate_wind
from metdesk.progress import Progress
from metdesk.weather.sphere import unit_vectors

LEAST_REPORTS, MOST_REPORTS = 3, 50_000
MOST_IN_ONE_SYSTEM = 5000
_MANY_NEIGHBOURS = 32
_MOST_PAIRED = 1200
_MOST_SURFACE_AIDS = 2000
_SMOOTH = ("mslp", "qnh", "height")


@dataclass(frozen=True, eq=False)
class Survey:
    """`anomalies` are [components, stations]; `origin` says where the statistics come from."""

    request: Request
    observed: Observed
    box: Box
    norm: Norm
    anomalies: NDArray
    statistics: Statistics
    origin: str
    noise: NDArray
    check: Check
    aid: SurfaceAid | None
    correlogram: estimation.Correlogram | None
    left_out: int  # reports far from the area, or outside the first guess

    @property
    def simulated(self) -> bool:
        return bool(self.norm.simulated or self.observed.rows["simulated"].any())

    @cached_property
    def used(self) -> Observed:
        return self.observed.only(self.check.used)

    @property
    def description(self) -> dict[str, Any]:
        return {
            "variable": self.request.variable,
            "level": self.request.level,
            "valid": self.observed.valid,
            "window_h": self.observed.window_h,
            "units": self.request.units,
            "used": len(self.used),
            "rejected": self.observed.ids[~self.check.used].tolist(),
            "left_out": self.left_out,
            "first_guess": self.norm.name,
            "surface_reports": len(self.aid.stations) if self.aid else 0,
            "statistics": {
                "origin": self.origin,
                "correlation": str(self.statistics.correlation),
                "sigma": self.statistics.sigma,
                "report_error": self.statistics.sigma * np.sqrt(self.statistics.noise),
            },
            "simulated": self.simulated,
        }

    def relative_error(self, lat: NDArray, lon: NDArray, progress: Progress | None = None) -> NDArray:
        """The variance of the error over that of the field. It takes fewer stations than the values, so errs high."""
        targets = unit_vectors(lat, lon)
        near = nearest(self.used.vectors, targets, min(self.request.neighbours or 12, len(self.used)))
        noise, model = self.noise[self.check.used], self.statistics.correlation
        if self.aid:
            return self.aid.weights(self.used.vectors, noise, targets, near, model).relative_error
        return weights_from(self.used.vectors, targets, near, model, noise, progress=progress).relative_error

    def estimate(self, lat: NDArray, lon: NDArray, progress: Progress | None = None) -> NDArray:
        """Return the analysed values [components, places]."""
        stations, targets, model = self.used.vectors, unit_vectors(lat, lon), self.statistics.correlation
        anomalies, noise = self.anomalies[:, self.check.used], self.noise[self.check.used]
        count = self.request.neighbours or (_MANY_NEIGHBOURS if len(stations) > MOST_IN_ONE_SYSTEM else 0)
        if count or isinstance(model, WindComponent):
            found = self._from_near(lat, lon, nearest(stations, targets, min(count or 12, len(stations))), progress)
        elif self.aid:
            found = self.aid.interpolate(stations, anomalies[0], noise, targets, model, progress)[None]
        else:
            found = np.array(
                [interpolate_from_all(stations, row, targets, model, noise, progress=progress) for row in anomalies]
            )
        return self.possible(self.norm.at(lat, lon) + found)

    @cached_property
    def expected(self) -> NDArray:
        """Each station's values [components, stations] as the other used stations give them."""
        count = min(self.request.neighbours or NEIGHBOURS, len(self.observed))
        near = nearest_others(self.observed.vectors, self.check.used, count)
        among_used = np.append(np.cumsum(self.check.used) - 1, len(self.used))[near]
        found = self._from_near(*self.observed.places, among_used, None)
        return self.possible(self.observed.values - self.anomalies + found)

    def _from_near(self, lat: NDArray, lon: NDArray, near: NDArray, progress: Progress | None) -> NDArray:
        stations, targets, model = self.used.vectors, unit_vectors(lat, lon), self.statistics.correlation
        anomalies, noise = self.anomalies[:, self.check.used], self.noise[self.check.used]
        if isinstance(model, WindComponent):
            return interpolate_wind(self.used.places, anomalies, (lat, lon), model, noise, near, progress)[0]
        if self.aid:
            return self.aid.weights(stations, noise, targets, near, model)(np.append(anomalies, self.aid.anomalies))[
                None
            ]
        weights = weights_from(stations, targets, near, model, noise, progress=progress)
        return np.array([weights(row) for row in anomalies])

    def possible(self, values: NDArray) -> NDArray:
        limits = {"precipitation": (0, np.inf), "wind_speed": (0, np.inf), "rh": (0, 100)}
        return np.clip(values, *limits.get(self.request.variable, (-np.inf, np.inf)))


def survey(desk: Desk, request: Request, progress: Progress | None = None) -> Survey:
    progress = progress or Progress()
    rows = every_report(desk, request)
    reported = observed_at(rows, request)
    if unknown := (request.keep | request.reject) - set(reported.ids):
        raise InputError(f"station {min(unknown)} is not among these reports, so it cannot be kept or rejected")
    box = request.area or box_of(*reported.places)
    observed = reported.only(near_box(box, *reported.places))
    norm = loaded_norm(desk.catalogue, request, observed, progress.part(0, 0.2)) if len(observed) else None
    if norm:
        observed = observed.only(np.isfinite(norm.at_stations(observed)).all(axis=0))
    if len(observed) < LEAST_REPORTS:
        where = f"within {norm.name}" if norm else "in or near the area"
        raise MissingData(f"an analysis needs {LEAST_REPORTS} stations, and {len(observed)} report {where}")
    if len(observed) > MOST_REPORTS:
        raise LimitError(f"{len(observed):,} stations report; the limit is {MOST_REPORTS:,}, so choose a smaller area")
    dropped = np.isin(observed.ids, list(request.reject))
    if (~dropped).sum() < LEAST_REPORTS:
        raise MissingData(f"an analysis needs {LEAST_REPORTS} stations that are not rejected")
    norm = norm or norm_of_reports(observed.only(~dropped))
    anomalies, height_m = observed.values - norm.at_stations(observed), _awkward_height(request, observed, norm)
    progress.report(0.2, "Fitting the correlation")
    sample = _Sample(observed.only(~dropped), anomalies[:, ~dropped], height_m[~dropped])
    statistics, origin, correlogram = sample.statistics(request, norm, rows, progress)
    progress.report(0.6, "Checking the reports")
    noise = statistics.noise_at(height_m)
    # A shower at one gauge is weather, so the check only marks such a report.
    kept = np.isin(observed.ids, list(request.keep)) | (request.variable == "precipitation")
    check = horizontal_check(
        observed.vectors,
        anomalies,
        statistics,
        noise,
        limit=request.limit,
        kept=kept,
        dropped=dropped,
        progress=progress,
    )
    aid = None
    if request.variable == "height" and request.with_surface and desk.catalogue.has_reports:
        with suppress(MissingData):
            aid = _surface_aid(desk, replace(request, area=box, valid=observed.valid), norm, statistics, progress)
    left_out = len(reported) - len(observed)
    return Survey(request, observed, box, norm, anomalies, statistics, origin, noise, check, aid, correlogram, left_out)


def _awkward_height(request: Request, observed: Observed, norm: Norm) -> NDArray:
    """A pressure is reduced through the station's whole height; other elements differ on a peak or in a valley."""
    height = observed.elev_m
    if request.level is not None or request.variable == "pressure_tendency" or np.isnan(height).all():
        return np.zeros(len(observed))
    height = np.where(np.isnan(height), np.nanmedian(height), height)
    if request.variable in _SMOOTH:
        return height
    if norm.terrain:
        return np.nan_to_num(height - norm.terrain.at(*observed.places))
    return height - np.median(height[nearest(observed.vectors, observed.vectors, min(9, len(height)))], axis=1)


@dataclass(frozen=True)
class _Sample:
    observed: Observed
    anomalies: NDArray
    height_m: NDArray

    def statistics(
        self, request: Request, norm: Norm, archive: pd.DataFrame, progress: Progress
    ) -> tuple[Statistics, str, estimation.Correlogram | None]:
        stations, enough = self.observed.vectors, len(self.observed) >= estimation.LEAST_STATIONS
        if request.correlation == "archive":
            if norm.kind == "model":
                raise InputError("an archive's correlations are of departures from climate: choose that first guess")
            correlogram, times = self._of_archive(archive)
            return estimation.fit_correlogram(correlogram), f"fitted to an archive of {times} times", correlogram
        if request.correlation == "fit" and not enough:
            raise MissingData(f"a fit needs {estimation.LEAST_STATIONS} stations, and there are {len(stations)}")
        if request.correlation == "preset" or not enough:
            published = preset(request.variable, request.level, over_model=norm.kind == "model")
            if np.isnan(published.variance):
                published = replace(published, variance=estimation.variance_of(self.anomalies, stations))
            return published, "a preset", None
        aloft = request.variable == "wind" and request.level is not None
        families = [WindComponent] if aloft else [Yudin] if request.variable in _SMOOTH else [Yudin, Exponential]
        fitted = estimation.fit_to_one_time(stations, self.anomalies, self.height_m, families, progress)
        some = slice(None, None, len(stations) // _MOST_PAIRED + 1)
        correlogram = estimation.correlogram(stations[some], estimation.tamed(self.anomalies[0, some])[None] + 1e-9)
        return fitted, "fitted to these reports", correlogram

    def _of_archive(self, rows: pd.DataFrame) -> tuple[estimation.Correlogram, int]:
        """One season and one hour of the day, so that neither cycle passes for correlation."""
        observed = self.observed.only(np.arange(len(self.observed)) % (len(self.observed) // _MOST_PAIRED + 1) == 0)
        valid, hours = observed.valid, rows["hour"]
        in_season = ((hours.dt.dayofyear - valid.timetuple().tm_yday + 182) % 365 - 182).abs() <= 45
        rows = rows[in_season & (hours.dt.hour == valid.hour) & (hours <= valid)]
        if "precipitation_period_h" in rows:
            rows = rows[rows["precipitation_period_h"] == observed.window_h]
        tables = [
            rows.pivot(index="hour", columns="station", values=name)[observed.ids] for name in observed.components
        ]
        if len(tables[0]) < estimation.LEAST_TIMES:
            raise MissingData(
                f"an archive needs {estimation.LEAST_TIMES} days of this season and hour, and has {len(tables[0])}"
            )
        anomalies = np.vstack([table - table.mean() for table in tables])
        return estimation.correlogram(observed.vectors, anomalies), len(tables[0])


def _surface_aid(
    desk: Desk, request: Request, norm: Norm, statistics: Statistics, progress: Progress
) -> SurfaceAid | None:
    """The published correlation is between departures from climate, so it does not serve over a model."""
    rho = height_with_pressure(request.level or 0)
    if np.isnan(rho) or norm.kind == "model":
        return None
    below = survey(desk, Request("mslp", None, request.valid, request.area, guess="climate"), progress.part(0.8, 1))
    stations, anomalies = below.used.vectors, below.anomalies[0, below.check.used]
    if len(stations) < estimation.LEAST_STATIONS:
        return None
    loneliest = np.argsort(-estimation.area_shares(stations) * np.random.default_rng(0).random(len(stations)))
    chosen = loneliest[:_MOST_SURFACE_AIDS]
    return SurfaceAid(stations[chosen], anomalies[chosen] * statistics.sigma / below.statistics.sigma, rho)
