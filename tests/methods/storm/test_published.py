import math

import pytest

from metdesk.errors import InputError
from metdesk.methods.storm.published import cautions, published_verdict, site_near


def values(*numbers, **more):
    return dict(zip(("gradient", "v850", "adv850", "adv_layer", "lapse"), numbers, strict=False), **more)


@pytest.mark.parametrize(
    ("given", "baltic", "gulf", "petersburg", "ladoga"),
    [
        ((3.8, 22, -4, -3, 9), (2.532, 14.544), (3.428, 13.032), 14.54, (2.190, 16.234)),
        ((2.0, 12, 2, 1.5, 4), (-1.025, 9.780), (-2.160, 8.955), 8.30, (-0.475, 9.640)),
        ((6.0, 30, -2, -2, 8), (7.840, 19.900), (10.980, 17.690), 19.80, (5.326, 23.360)),
    ],
)
def test_worked_examples(given, baltic, gulf, petersburg, ladoga):
    expected = {"baltic": baltic, "gulf": gulf, "petersburg": (gulf[0], petersburg), "ladoga": ladoga}
    for site, pair in expected.items():
        verdict = published_verdict(site, values(*given))
        assert (verdict.discriminant, verdict.speed) == pytest.approx(pair, abs=1e-3)
        assert verdict.storm is (given[0] > 3)


@pytest.mark.parametrize(
    ("site", "given", "score"),
    [
        ("baltic", (4, 20), 2.3 * 4 - 0.8 - 5.1),
        ("baltic", (4, 20, -2), 2.44 * 4 - 1 - 0.1 - 5.3),
        ("gulf", (4, 20, -2), 3.99 * 4 - 4.4 + 0.018 - 7.2),
        ("ladoga", (4, 20), 1.43 * 4 - 0.06 - 3.2),
        ("ladoga", (4, 20, -2), 1.45 * 4 - 0.18 - 0.04 - 3.1),
    ],
)
def test_shorter_forms_say_that_they_are_used(site, given, score):
    verdict = published_verdict(site, values(*given))
    assert verdict.discriminant == pytest.approx(score)
    assert "shorter equation" in verdict.notes[0]


def test_no_verdict_is_not_no_storm():
    verdict = published_verdict("gulf", values(4, 20))
    assert verdict.storm is None
    assert math.isnan(verdict.speed)
    assert "No verdict without 850 hPa advection" in verdict.notes[0]


def test_a_published_no_never_clears_the_models_storm():
    verdict = published_verdict("gulf", values(4, 32, 0, 0, wind=18.0))
    assert verdict.discriminant == pytest.approx(1.64)
    assert (verdict.storm, verdict.alarm) == (False, True)
    assert "does not clear" in " ".join(verdict.notes)
    assert "Doubt" in " ".join(published_verdict("gulf", values(4, 32, 0, 0)).notes)


def test_verdict_and_speed_that_disagree_are_pointed_out():
    verdict = published_verdict("ladoga", values(2.4, 10, 0, 0))
    assert verdict.storm
    assert "disagree" in verdict.notes[0]


@pytest.mark.parametrize(
    ("lat", "lon", "site"),
    [
        (59.4, 24.8, "baltic"),
        (54.7, 20.5, "baltic"),
        (60.1, 27.0, "gulf"),
        (59.97, 30.3, "petersburg"),
        (60.4, 32.1, "ladoga"),
        (55.4, -7.3, None),
        (53.9, 27.6, None),
        (math.nan, math.nan, None),
    ],
)
def test_equations_are_offered_only_near_their_region(lat, lon, site):
    assert site_near(lat, lon) == site


def test_cautions_and_unknown_site():
    assert "not tested" in cautions("petersburg")[0]
    assert "violent storm calm" in " ".join(cautions("petersburg"))
    with pytest.raises(InputError, match="baltic, gulf"):
        published_verdict("irish", {})
