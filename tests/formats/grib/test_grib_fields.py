import os
import subprocess
import sys
import time
from datetime import timedelta

import numpy as np
import pytest

from tests.support.gridded import OMEGA, RUN, TEMPERATURE, U, V, box, grib, only_field, opened, repacked

SURFACE = {"typeOfLevel": "surface"}
RATE = {"parameterCategory": 1, "parameterNumber": 7, **SURFACE}
RAIN = {"parameterCategory": 1, "parameterNumber": 8, **SURFACE}


def over(step_type, hours):
    return {"productDefinitionTemplateNumber": 8, "stepType": step_type, "stepRange": hours}


def test_a_file_is_a_bag_of_messages(tmp_path):
    messages = [grib(range(6), TEMPERATURE, level=level) for level in (850, 700, 500)]
    messages += [grib(range(6), OMEGA, level=level) for level in (700, 500)]
    messages += [
        grib(range(6), RAIN, over("accum", "0-6")),
        grib(range(6), RATE, step=6),
        grib(range(6), RATE, over("avg", "0-6")),
    ]
    fields = [ref.read() for ref in opened(tmp_path / "f", b"".join(messages)).fields]
    assert len({field.key for field in fields}) == 8
    assert [
        (field.key.variable, field.key.window_h, field.key.processing, field.key.lead_h) for field in fields[5:]
    ] == [
        ("precipitation", 6, "sum", 6),
        ("precipitation_rate", None, "instant", 6),
        ("precipitation_rate", 6, "mean", 6),
    ]


def test_an_unknown_parameter_is_named_by_its_numbers_and_can_be_read(tmp_path):
    field = only_field(tmp_path / "f", grib(parameterCategory=190, parameterNumber=77))
    assert field.key.variable == "param_0_190_77"
    assert field.at(60, 30) == 3


def test_editions_may_be_mixed_and_follow_a_bulletin_heading(tmp_path):
    contents = opened(tmp_path / "f", b"HHXA50 KWBC 101200\r\r\n" + grib(edition=1) + bytes(30) + grib())
    assert not contents.problems
    assert contents.fields[0].key == contents.fields[1].key


def test_one_message_may_hold_two_fields(tmp_path):
    u, v = grib(range(6), U), grib(range(10, 16), V)
    at = 16
    while v[at + 4] != 4:
        at += int.from_bytes(v[at : at + 4])
    body = u[16:-4] + v[at:]
    fields = opened(tmp_path / "f", u[:8] + (16 + len(body)).to_bytes(8) + body).fields
    assert {ref.key.variable: ref.read().at(60, 20) for ref in fields} == {"u": 1, "v": 11}


@pytest.mark.parametrize("edition", [1, 2])
def test_the_bitmap_marks_what_is_missing_and_9999_is_a_height(tmp_path, edition):
    field = only_field(tmp_path / "f", grib([1, 2, np.nan, 4, 9999, 9999], edition=edition))
    np.testing.assert_allclose(field.at([60, 60, 60, 50], [15, 20, 25, 20]), [1.5, 2, np.nan, 9999])


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    ("edition", "packing"),
    [
        *((2, name) for name in ("jpeg", "png", "ccsds", "ieee", "complex", "complex_spatial_differencing")),
        (1, "second_order"),
    ],
)
def test_every_packing_gives_the_values_back(tmp_path, edition, packing, gaps):
    values = 5000 + np.random.default_rng(1).integers(0, 8, (30, 40)) * 100.0
    values[3, 4:9] = np.nan if gaps else 5500
    message = repacked(grib(values, edition=edition, grid=box((40, 69), (0, 39), (30, 40))), f"grid_{packing}")
    np.testing.assert_allclose(only_field(tmp_path / "f", message).values, values, atol=0.02)


@pytest.mark.parametrize(
    ("stored", "keys", "variable", "expected", "units"),
    [
        (0.0042, {"centre": 98, **SURFACE, **over("accum", "0-6"), "paramId": 228}, "precipitation", 4.2, "mm"),
        (4.2, {"centre": 98, **SURFACE, **over("accum", "0-6"), "paramId": 228228}, "precipitation", 4.2, "mm"),
        (53936.6, {"parameterNumber": 4}, "height", 5500.0, "gpm"),
        (2.0, TEMPERATURE | over("diff", "0-6"), "t_change", 2.0, "K"),
        (2.0, {"parameterCategory": 0, "parameterNumber": 7}, "param_0_0_7", 2.0, "K"),
    ],
)
def test_units_come_from_the_message(tmp_path, stored, keys, variable, expected, units):
    field = only_field(tmp_path / "f", grib([stored] * 6, keys))
    assert (field.key.variable, field.units) == (variable, units)
    assert field.at(55, 15) == pytest.approx(expected, abs=0.01)


def test_a_level_in_pascals_is_given_in_hectopascals(tmp_path):
    assert (
        only_field(tmp_path / "f", grib(scaleFactorOfFirstFixedSurface=0, scaledValueOfFirstFixedSurface=50)).key.level
        == 0.5
    )


def test_the_three_pressures_at_the_ground_stay_apart(tmp_path):
    kinds = ((1, "meanSea"), (192, "meanSea"), (0, "surface"))
    data = b"".join(grib([1e5] * 6, parameterNumber=number, typeOfLevel=level) for number, level in kinds)
    assert [ref.key.variable for ref in opened(tmp_path / "f", data).fields] == ["mslp", "mslp_eta", "surface_pressure"]


@pytest.mark.skipif(os.name == "nt", reason="the zone cannot be set")
def test_a_lead_in_minutes_is_the_same_in_any_zone(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "Asia/Novosibirsk")
        time.tzset()
        key = only_field(tmp_path / "f", grib(indicatorOfUnitOfTimeRange=0, forecastTime=90)).key
    time.tzset()
    assert (key.run, key.valid) == (RUN, RUN + timedelta(minutes=90))


def test_models_and_members_stay_apart_and_can_be_renamed(tmp_path):
    data = grib() + grib(centre=78, generatingProcessIdentifier=2) + grib(centre=98)
    data += grib(centre=98, productDefinitionTemplateNumber=1, perturbationNumber=0)
    listed = [(ref.key.model, ref.key.member) for ref in opened(tmp_path / "f", data).fields]
    assert listed == [("GFS", None), ("ICON-EU", None), ("IFS", None), ("IFS-ENS", 0)]
    assert [ref.key.model for ref in opened(tmp_path / "f", model_name="gfs=US").fields][:2] == ["US", "ICON-EU"]
    assert "would merge" in opened(tmp_path / "f", model_name="One").problems[0].cause


def test_an_ensemble_spread_never_passes_for_the_quantity(tmp_path):
    field = only_field(tmp_path / "f", grib([2] * 6, TEMPERATURE, productDefinitionTemplateNumber=2, derivedForecast=4))
    assert (field.key.variable, field.at(55, 15)) == ("t_spread", 2)


def test_opening_grib_does_not_load_the_heavy_libraries(tmp_path):
    (tmp_path / "f").write_bytes(grib())
    script = (
        "import sys; from metdesk.formats.opening import open_paths; "
        "next(open_paths(sys.argv[1:])).fields[0].read(); print({'pandas', 'scipy', 'netCDF4'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, tmp_path / "f"], text=True).strip() == "set()"
