from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from PySide6.QtCore import QRectF
from PySide6.QtGui import QPolygonF, QTransform

from metdesk.charts.map.areas import named_areas, parse_area
from metdesk.charts.map.binding import field_drawings
from metdesk.charts.map.drawing import Chart
from metdesk.charts.map.layers import Isolines, Shading, Wind
from metdesk.charts.map.overlays import Line, Point, Points, line_path
from metdesk.charts.map.scales import shared_levels
from metdesk.charts.map.scene import Look, chart_image, prepare
from metdesk.charts.map.wind import WindField
from metdesk.weather.grid import LatLonGrid
from metdesk.weather.irregular_grids import PointGrid
from metdesk.weather.units import DisplayUnits
from tests.support.fields import field
from tests.support.maps import is_colour, labels, low, middle_of, pixels, texts

GLOBE = LatLonGrid(np.arange(-90.0, 91, 2), np.arange(0.0, 360, 2))
MAGENTA = Shading(levels=(0.5,), colours=("clear", "#ff00ff"), opacity=1)


def baltic():
    return parse_area("baltic").view(700, 560)


def chart_of(source, *styles):
    return Chart.of("Test", source.key, [part for style in styles for part in field_drawings(source, style)])


@pytest.mark.parametrize("ratio", [1, 1.5, 2])
def test_a_single_node_is_shaded_ringed_and_read_at_its_own_place(ratio):
    spike = field("temperature", lambda lat, lon: (lat == 60) & (lon == 30))
    ring = Isolines(levels=(0.3,), colour="#00ff00", width=2, labels=False)
    chart, view = chart_of(spike, MAGENTA, ring), parse_area("57,25,63,35").view(600, 600)
    frame = pixels(prepare(chart, view, Look(ratio=ratio)).rasterise().image)
    for colour in ((255, 0, 255), (0, 255, 0)):
        centre = np.array(middle_of(is_colour(frame, *colour))) / ratio
        assert centre == pytest.approx(np.array(view.to_screen(60, 30)), abs=1.5)
    assert chart.read(60, 30, DisplayUnits()) == ["2 m temperature 1.0 °C"]


@pytest.mark.parametrize(
    ("area", "lat", "lon"), [("north-pacific", 46, 180), ("europe", 52, 0), ("arctic", 90, 0), ("antarctic", -80, 180)]
)
def test_a_low_on_a_seam_or_a_pole_is_one_low_with_its_own_value(area, lat, lon):
    pressure = field("mslp", low(lat, lon, 42, 900), grid=GLOBE)
    view = parse_area(area).view(700, 560)
    found = labels(prepare(chart_of(pressure, Isolines(centres=True)), view, Look()).marks)
    (letter,) = [label for label in found if label.text in "HL"]
    assert letter.text == "L"
    assert (letter.x, letter.y + 16) == pytest.approx(view.to_screen(lat, lon), abs=5)
    assert "970" in [label.text for label in found if label.lettering.size == 12]


def test_isobar_labels_lie_on_their_lines_and_never_touch():
    pressure = field("mslp", lambda lat, lon: low(58, 20, 60)(lat, lon) + 2.5 * (lon - 20))
    view = baltic()
    found = labels(prepare(chart_of(pressure, Isolines(interval=5, centres=True)), view, Look()).marks)
    isobars = [label for label in found if label.lettering.size == 11]
    assert len(isobars) >= 10
    for label in isobars:
        assert pressure.at(*view.to_geo(label.x, label.y)) == pytest.approx(float(label.text), abs=1)

    def outline(label):
        width, height = label.lettering.width(label.text), label.lettering.size * 0.8
        placing = QTransform().translate(label.x, label.y).rotate(label.angle_deg)
        return placing.map(QPolygonF(QRectF(-width / 2, -height / 2, width, height)))

    assert not any(first.intersects(second) for first, second in combinations(map(outline, found), 2))


def test_isobars_and_centres_are_converted_to_the_chosen_unit():
    scene = prepare(
        chart_of(field("mslp", low(58, 20)), Isolines(centres=True)),
        baltic(),
        Look(units=DisplayUnits(pressure="mm Hg")),
    )
    assert "737" in texts(scene.marks)  # 982 hPa × 0.750062
    assert "Sea-level pressure, every 4 mm Hg" in texts(scene.legend.marks)


class Recording(WindField):
    def draw(self, sheet):
        self.seen.append(self.barbs(sheet))
        return []


def barbs_on(view, u=25.0):
    wind = Recording(field("u", u, grid=GLOBE), field("v", 0.0, grid=GLOBE), Wind())
    object.__setattr__(wind, "seen", [])
    prepare(Chart(drawings=(wind,)), view, Look())
    return wind.seen[0]


@pytest.mark.parametrize(("area", "poleward"), [("north-atlantic", 1), ("southern-africa", -1)])
def test_a_west_wind_points_west_with_feathers_towards_the_pole(area, poleward):
    view = parse_area(area).view(500, 400).zoomed(1.5)
    barbs = barbs_on(view, 10 * 1852 / 3600)
    (lat, lon), (tip_lat, tip_lon) = (view.to_geo(*barbs.shafts[:, end].T) for end in (0, 1))
    assert len(lat) > 40
    assert (tip_lon < lon).all()
    assert np.abs(tip_lat - lat).max() < 0.25
    assert (poleward * (view.to_geo(*barbs.feathers[:, 1].T)[0] - tip_lat) > 0).all()


def test_barbs_keep_their_spacing_on_the_screen_at_any_zoom():
    assert len(barbs_on(baltic().zoomed(8)).shafts) == pytest.approx(len(barbs_on(baltic()).shafts), rel=0.15)


def test_missing_values_are_left_unshaded():
    holed = field("temperature", lambda lat, lon: np.where((abs(lat - 58) < 2) & (abs(lon - 20) < 3), np.nan, 5))
    view = baltic()
    shaded = is_colour(pixels(chart_image(chart_of(holed, MAGENTA), view, Look())), 255, 0, 255)
    assert [shaded[int(y), int(x)] for x, y in zip(*view.to_screen([58, 53.3, 60], [20.5, 23, 3]), strict=True)] == [
        False,
        True,
        False,
    ]


@pytest.mark.parametrize("values", [np.nan, 0.0, np.inf, 1e30])
def test_a_field_with_nothing_to_contour_gives_a_map_without_lines(values):
    scene = prepare(chart_of(field("strange", values, units="x"), Shading(), Isolines(centres=True)), baltic(), Look())
    assert all("°" in text for text in texts(scene.marks))


def test_fields_given_shared_levels_have_the_same_legend():
    fields = [field("mslp", low(58, 20, depth)) for depth in (10, 40)]

    def legends(style):
        return [texts(prepare(chart_of(source, style), baltic(), Look()).legend.marks) for source in fields]

    first, second = legends(Shading(levels=shared_levels(fields, Shading())))
    assert first == second
    assert len(set(map(tuple, legends(Shading())))) == 2


def test_simulated_data_are_labelled_and_real_data_credited():
    real = field("mslp", low(58, 20), model="ICON-EU")
    scene = prepare(chart_of(real, Isolines()), baltic(), Look())
    assert "Deutscher Wetterdienst" in " ".join(texts(scene.legend.marks))
    assert "SIMULATED DATA" not in texts(scene.title.marks)
    scene = prepare(chart_of(replace(real, simulated=True), Isolines()), baltic(), Look())
    assert "Deutscher Wetterdienst" not in " ".join(texts(scene.legend.marks))
    assert "SIMULATED DATA" in texts(scene.title.marks)


def test_lines_and_points_are_drawn_at_their_positions():
    view = baltic()
    chart = Chart(drawings=(Line([55, 57], [15, 15], "#00ff00", 3), Points([Point(61, 25, "#ff00ff")])))
    drawn = pixels(chart_image(chart, view, Look()))
    assert middle_of(is_colour(drawn, 0, 255, 0)) == pytest.approx(view.to_screen(56, 15), abs=1.5)
    assert middle_of(is_colour(drawn, 255, 0, 255)) == pytest.approx(view.to_screen(61, 25), abs=1)


def test_a_line_does_not_leap_across_the_world_at_the_date_line():
    path = line_path(named_areas()["world"].view(720, 500), [0, 0, 0, 0], [170, 175, -175, -170])
    assert path.length() == pytest.approx(20)


@pytest.mark.parametrize(
    ("area", "land", "water"),
    [
        ("baltic", (63.3, 27.3), (56.3, 18.3)),
        ("gulf-of-finland", (59.2, 31.4), (60.8, 31.6)),
        ("antarctic", (-86, 45), (-57, -125)),
        ("new-zealand", (-43.7, 171.2), (-35.5, -172)),
    ],
)
def test_land_and_water_are_where_they_belong(area, land, water):
    view = parse_area(area).view(700, 560)
    drawn = pixels(chart_image(Chart(), view, Look()))
    for place, is_land in ((land, True), (water, False)):
        x, y = map(int, view.to_screen(*place))
        red, _, blue = np.median(drawn[y - 1 : y + 2, x - 1 : x + 2], axis=(0, 1))
        assert (red > blue) == is_land


def test_the_edge_of_a_dry_area_gets_no_isoline():
    rain = field("precipitation", lambda lat, lon: np.maximum(lat - 58, 0) * 2)
    found = texts(prepare(chart_of(rain, Isolines(interval=2)), baltic(), Look()).marks)
    assert "2" in found
    assert "0" not in found


def test_a_low_on_scattered_points_has_the_value_of_its_deepest_point():
    lat, lon = np.meshgrid(np.arange(50, 70, 0.25), np.arange(0, 45, 0.5))
    pressure = field("mslp", low(59, 21, 42, 500), grid=PointGrid(lat.ravel(), lon.ravel()))
    found = labels(prepare(chart_of(pressure, Isolines(centres=True)), baltic(), Look()).marks)
    assert [label.text for label in found if label.lettering.size == 12] == ["970"]
