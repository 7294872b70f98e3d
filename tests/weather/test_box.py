from hypothesis import given
from hypothesis import strategies as st

from metdesk.weather.box import Box, box_around, parse_box

boxes = st.builds(lambda west, span: Box(0, west, 10, west + span), st.integers(-180, 180), st.integers(1, 360))


@given(boxes, boxes, st.integers(-360, 360))
def test_an_overlap_lies_in_both(one, other, lon):
    common, lon = one.overlap(other), lon + 0.5
    if one.contains(5, lon) and other.contains(5, lon):
        assert common
    if common:
        assert one.holds(common) and other.holds(common) and one.widened(3).holds(one)


def test_a_box_may_span_the_date_line():
    assert parse_box("-50,170,-30,-170") == box_around([-50, -30], [-170, 170]) == (-50, 170, -30, 190)
    assert list(Box(-50, 170, -30, 190).contains([-40, -40], [-175, 0])) == [True, False]
