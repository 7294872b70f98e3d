from metdesk.charts.theme import DARK, LIGHT, model_colours
from metdesk.weather.cases import controls_among


def test_a_model_keeps_its_colour_whatever_is_shown_with_it():
    together = model_colours(["Blend", "our WRF", "GFS", "ICON", "IFS"])
    for name in ("GFS", "ICON", "IFS", "Blend"):
        assert model_colours([name])[name] == together[name]
    assert model_colours(reversed(list(together))) == together
    assert LIGHT.colour(together["Blend"]) == LIGHT.text


def test_eight_models_shown_together_never_share_a_colour():
    colours = model_colours(["IFS", "ECMWF", "Boreas", *(f"model {number}" for number in range(5))])
    for theme in (LIGHT, DARK):
        assert len({theme.colour(colour) for colour in colours.values()}) == 8


def test_an_ensemble_has_one_colour_for_its_control_and_its_members():
    colours = model_colours(["IFS-ENS members", "IFS", "IFS-ENS"])
    assert colours["IFS-ENS members"] == colours["IFS-ENS"] == model_colours(["IFS", "IFS-ENS"])["IFS-ENS"]
    assert controls_among(colours) == {"IFS-ENS": "IFS-ENS control"}
