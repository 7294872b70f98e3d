"""The fixed facts of the practice shift: its dates, its places and its seed."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from metdesk.weather.station import Station

SEED = 1985
TODAY = datetime(2025, 2, 18)
START = TODAY + timedelta(hours=6)
ARCHIVE_DAYS = 94
ARCHIVE_LEADS_H = (12, 24, 36, 48)
END = TODAY + timedelta(days=40)
LEADS_H = (0, 6, 12, 18, 24, 30, 36, 42, 48)
RUN_DELAY = timedelta(hours=5)
AREA = "baltic"
ANALYSIS = "Analysis"


@dataclass(frozen=True)
class Site:
    """`exposure` is the usual ratio of the measured wind to the geostrophic one."""

    station: Station
    exposure: float
    radiosonde: bool = False


_COAST, _ISLAND, _HARBOUR, _INLAND = 0.6, 0.68, 0.52, 0.38
# Real places; nothing that they report is real. Identifiers are their names, so as not to pass for real stations.
_PLACES = (
    ("Tallinn", 59.44, 24.75, 33, _COAST, True),
    ("St Petersburg", 59.94, 30.31, 4, _HARBOUR, True),
    ("Gogland", 60.05, 27.0, 6, _ISLAND, False),
    ("Sukho", 60.41, 32.09, 8, _ISLAND, False),
    ("Liepaja", 56.51, 21.01, 7, _COAST, False),
    ("Kaliningrad", 54.71, 20.51, 21, _HARBOUR, False),
    ("Riga", 56.95, 24.11, 7, _HARBOUR, True),
    ("Pskov", 57.82, 28.33, 45, _INLAND, False),
    ("Velikie Luki", 56.34, 30.52, 104, _INLAND, False),
    ("Petrozavodsk", 61.79, 34.36, 110, _HARBOUR, False),
    ("Sortavala", 61.7, 30.69, 19, _HARBOUR, False),
    ("Vyborg", 60.71, 28.75, 10, _HARBOUR, False),
    ("Helsinki", 60.15, 24.96, 4, _COAST, False),
    ("Uto", 59.78, 21.37, 9, _ISLAND, False),
    ("Vilsandi", 58.38, 21.81, 6, _ISLAND, False),
    ("Ventspils", 57.4, 21.54, 3, _COAST, False),
    ("Klaipeda", 55.73, 21.09, 7, _COAST, False),
    ("Tartu", 58.26, 26.46, 70, _INLAND, False),
    ("Vilnius", 54.63, 25.11, 162, _INLAND, False),
    ("Hel", 54.6, 18.81, 2, _COAST, False),
    ("Bornholm", 55.3, 14.77, 11, _ISLAND, False),
    ("Copenhagen", 55.61, 12.65, 5, _HARBOUR, False),
    ("Gothenburg", 57.72, 11.99, 5, _HARBOUR, False),
    ("Visby", 57.66, 18.35, 45, _COAST, True),
    ("Stockholm", 59.34, 18.06, 44, _INLAND, False),
    ("Karlstad", 59.44, 13.34, 107, _INLAND, False),
    ("Sundsvall", 62.53, 17.44, 4, _HARBOUR, True),
    ("Pori", 61.63, 21.38, 8, _COAST, False),
    ("Vaasa", 63.05, 21.76, 6, _HARBOUR, False),
    ("Jyvaskyla", 62.4, 25.68, 139, _INLAND, True),
)
SITES = tuple(
    Site(Station(name, lat, lon, name, height), exposure, radiosonde)
    for name, lat, lon, height, exposure, radiosonde in _PLACES
)
STATIONS = tuple(site.station for site in SITES)


def hours_of(moment: datetime) -> float:
    """The simulation counts hours from today's 00 UTC."""
    return (moment - TODAY).total_seconds() / 3600


def random_for(*keys: float) -> np.random.Generator:
    """Return a generator that depends on the keys alone, so that any part can be made without the rest."""
    return np.random.default_rng([SEED, *(int(key) % 2**32 for key in keys)])
