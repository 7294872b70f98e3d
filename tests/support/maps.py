"""Made-up weather for maps, and ways to look at what was drawn."""

import numpy as np
import pandas as pd
from PySide6.QtGui import QImage

from metdesk.charts.map.marks import Labels
from metdesk.weather.reports import as_reports
from metdesk.weather.sphere import distance_km
from tests.support.fields import RUN, field


def low(lat, lon, depth=30.0, radius_km=350.0, around=1012.0):
    return lambda lats, lons: around - depth * np.exp(-((distance_km(lats, lons, lat, lon) / radius_km) ** 2))


def surface_step(lead_h, model="A", **key):
    """A low of 982 hPa at 58 N that moves east by a degree every three hours, in a west wind."""
    return [
        field("mslp", low(58, 18 + lead_h / 3), model=model, lead_h=lead_h, **key),
        field("u", 10.0, model=model, lead_h=lead_h, **key),
        field("v", 0.0, model=model, lead_h=lead_h, **key),
    ]


def reports(**columns):
    count = len(columns["lat"])
    return as_reports(pd.DataFrame({"station": [f"S{n}" for n in range(count)], "time": RUN, **columns}))


def pixels(image):
    """Rows, columns and red, green, blue."""
    image = image.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.frombuffer(image.constBits(), np.uint8).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def labels(marks):
    return [label for mark in marks if isinstance(mark, Labels) for label in mark.labels]


def texts(marks):
    return [label.text for label in labels(marks)]


def middle_of(mask):
    rows, columns = np.nonzero(mask)
    assert len(rows), "nothing of that colour was drawn"
    return (columns.min() + columns.max() + 1) / 2, (rows.min() + rows.max() + 1) / 2


def is_colour(values, red, green, blue):
    return np.abs(values - (red, green, blue)).max(axis=-1) < 40
