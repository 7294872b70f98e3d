"""Errors in the tracks and strength of lows, highs and tropical cyclones (the standard, sections 1.1.2.2 and 1.3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from metdesk.errors import InputError
from metdesk.methods.verification.continuous import error_scores, tendency_scores
from metdesk.methods.verification.sample import SLACK, Floats, complete, grade, mean, ratio, shares_in_bins
from metdesk.methods.verification.wind import direction_error
from metdesk.weather import sphere

POSITION_BINS_KM = (200.0, 400.0, 600.0)
TRAVEL_BINS_KM = (250.0, 450.0)
HEADING_BINS = (20.0, 35.0)
# Upper limits of "good" and "satisfactory" for position, distance travelled and heading, by lead in hours.
_TROPICAL_GRADES = {
    24: ((200, 400), (250, 450), (20, 35)),
    48: ((350, 550), (350, 550), (25, 40)),
    72: ((500, 700), (450, 650), (30, 45)),
}
_STATIONARY_KM = 1e-3


@dataclass(frozen=True, eq=False)
class Fixes:
    """Positions of centres, with their pressure or other strength; NaN where a centre is absent."""

    lat: Floats
    lon: Floats
    value: Floats

    @classmethod
    def of(cls, lat: ArrayLike, lon: ArrayLike, value: ArrayLike = math.nan) -> "Fixes":
        fixes = cls(*np.broadcast_arrays(*(np.asarray(column, dtype=float) for column in (lat, lon, value))))
        if (np.abs(fixes.lat) > 90).any():
            raise InputError("A latitude lies outside -90 to 90; are latitude and longitude swapped?")
        return fixes

    def __getitem__(self, chosen: NDArray) -> "Fixes":
        return Fixes(self.lat[chosen], self.lon[chosen], self.value[chosen])

    @property
    def present(self) -> NDArray[np.bool_]:
        return np.isfinite(self.lat + self.lon)

    def km_to(self, other: "Fixes") -> Floats:
        return sphere.distance_km(self.lat, self.lon, other.lat, other.lon)

    def bearing_to(self, other: "Fixes") -> Floats:
        bearings = sphere.bearing(self.lat, self.lon, other.lat, other.lon)
        return np.where(self.km_to(other) > _STATIONARY_KM, bearings, np.nan)


@dataclass(frozen=True, eq=False)
class Tracks:
    """Systems side by side: where each began, where it was forecast and where it was then observed."""

    initial: Fixes
    forecast: Fixes
    observed: Fixes

    def __getitem__(self, chosen: NDArray) -> "Tracks":
        return Tracks(self.initial[chosen], self.forecast[chosen], self.observed[chosen])

    @property
    def position_error_km(self) -> Floats:
        return self.forecast.km_to(self.observed)

    @property
    def forecast_travel_km(self) -> Floats:
        return self.initial.km_to(self.forecast)

    @property
    def actual_travel_km(self) -> Floats:
        return self.initial.km_to(self.observed)

    @property
    def travel_error_km(self) -> Floats:
        """Negative is too slow."""
        return self.forecast_travel_km - self.actual_travel_km

    @property
    def heading_error(self) -> Floats:
        """Degrees; positive is to the right of the actual track."""
        return direction_error(self.initial.bearing_to(self.forecast), self.initial.bearing_to(self.observed))


@dataclass(frozen=True)
class TrackScores:
    n: int
    position_error_km: float
    smallest_position_error_km: float
    largest_position_error_km: float
    position_shares: tuple[float, ...]  # in the bins that POSITION_BINS_KM divide; likewise the next two
    travel_shares: tuple[float, ...]
    heading_shares: tuple[float, ...]
    n_moved: int  # those with an initial position too
    travel_mae_km: float
    travel_bias_km: float
    relative_position_error: float
    speed_ratio: float
    heading_mae: float
    n_left: int
    mean_left: float
    n_right: int
    mean_right: float


def track_scores(tracks: Tracks) -> TrackScores:
    (position,) = complete(tracks.position_error_km)
    (heading,) = complete(tracks.heading_error)
    missed_by, foreseen, actual = complete(tracks.position_error_km, tracks.forecast_travel_km, tracks.actual_travel_km)
    travel, moving = error_scores(foreseen, actual), actual > _STATIONARY_KM
    left, right = -heading[heading < -SLACK], heading[heading > SLACK]
    return TrackScores(
        n=position.size,
        position_error_km=mean(position),
        smallest_position_error_km=float(min(position, default=math.nan)),
        largest_position_error_km=float(max(position, default=math.nan)),
        position_shares=shares_in_bins(position, POSITION_BINS_KM),
        travel_shares=shares_in_bins(np.abs(foreseen - actual), TRAVEL_BINS_KM),
        heading_shares=shares_in_bins(np.abs(heading), HEADING_BINS),
        n_moved=travel.n,
        travel_mae_km=travel.mae,
        travel_bias_km=travel.bias,
        relative_position_error=mean(missed_by[moving] / actual[moving]),
        speed_ratio=ratio(mean(foreseen), mean(actual)),
        heading_mae=mean(np.abs(heading)),
        n_left=left.size,
        mean_left=mean(left),
        n_right=right.size,
        mean_right=mean(right),
    )


def track_grades(
    position_km: float, travel_km: float, heading: float, lead_h: float, *, tropical: bool = False
) -> tuple[str, ...]:
    """Grade the three absolute errors, each by itself; "" at a lead for which the standard has no grades."""
    limits: tuple[tuple[float, float], ...] | None = None
    if tropical:
        limits = _TROPICAL_GRADES.get(round(lead_h))
    elif 0 < lead_h <= 36:
        limits = ((200, 400), (300 * lead_h / 24, 600 * lead_h / 24), (15, 30))
    if limits is None:
        return "", "", ""
    errors = zip((position_km, travel_km, heading), limits, strict=True)
    return tuple(grade(abs(error), limit, ("good", "satisfactory", "poor")) for error, limit in errors)


def sign_agreement_by_change(tracks: Tracks) -> tuple[float, ...]:
    """Return the sign agreement for centres whose pressure fell, stayed and rose, in whole units as charts give it."""
    forecast, observed, initial = (np.rint(fixes.value) for fixes in (tracks.forecast, tracks.observed, tracks.initial))
    groups = (observed < initial, observed == initial, observed > initial)
    return tuple(tendency_scores(forecast[group], observed[group], initial[group]).sign_agreement for group in groups)


@dataclass(frozen=True)
class LifeCycleScores:
    new_forecast: int  # the standard's a
    decays_forecast: int  # b
    false_new: int  # c
    missed: int  # d

    @property
    def new_share(self) -> float:
        return ratio(self.new_forecast, self.new_forecast + self.false_new)

    @property
    def decay_share(self) -> float:
        return ratio(self.decays_forecast, self.decays_forecast + self.missed)

    @property
    def share(self) -> float:
        right = self.new_forecast + self.decays_forecast
        return ratio(right, right + self.false_new + self.missed)


def life_cycle_scores(tracks: Tracks) -> LifeCycleScores:
    """Count births and decays (eq. 9)."""
    old, foreseen, seen = tracks.initial.present, tracks.forecast.present, tracks.observed.present
    groups = (~old & foreseen & seen, old & ~foreseen & ~seen, ~old & foreseen & ~seen, seen & ~foreseen)
    return LifeCycleScores(*(int(group.sum()) for group in groups))


def extrapolate(initial: Fixes, earlier: Fixes, earliest: Fixes | None = None) -> Fixes:
    """Return the reference forecast from fixes one lead, and perhaps two leads, before the start.

    With one, speed and heading stay as they were; with two, the speeding up and the turning go on.
    """
    travel, heading = earlier.km_to(initial), initial.bearing_to(earlier) + 180
    if earliest is not None:
        turn = direction_error(earlier.bearing_to(initial), earlier.bearing_to(earliest) + 180)
        travel, heading = np.maximum(2 * travel - earliest.km_to(earlier), 0), heading + np.nan_to_num(turn)
    angle = np.radians(np.nan_to_num(heading))
    lat, lon = sphere.displace(initial.lat, initial.lon, travel * np.sin(angle), travel * np.cos(angle))
    return Fixes(lat, lon, 2 * initial.value - earlier.value)
