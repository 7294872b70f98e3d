import shutil

import pytest

from metdesk.desk import mos
from metdesk.desk.catalogue import Query
from metdesk.desk.desk import Desk
from metdesk.desk.editing import shelf
from metdesk.desk.journal.cases import forecast_cases
from metdesk.desk.journal.export import export_journal
from metdesk.desk.journal.pages import kept_guidance
from metdesk.desk.journal.places import places
from metdesk.desk.journal.post_mortems import cause_counts
from metdesk.desk.journal.writing import add_note
from metdesk.desk.storm.tables import apply_to_table
from metdesk.desk.warnings.cap import cap_message
from metdesk.store import schema
from metdesk.store.entry import Filter
from tests.fixtures.make_desk import DESKS, cases_of
from tests.support.shift import hour


def test_this_releases_format_has_its_desk():
    assert (DESKS / schema.VERSION / "desk.sqlite").is_file()


@pytest.mark.parametrize("kept", sorted(DESKS.iterdir()), ids=lambda path: path.name)
def test_a_desk_of_any_released_format_opens_whole(kept, tmp_path):
    with Desk(shutil.copytree(kept, tmp_path / "desk")) as desk:
        store = desk.store
        assert [place.name for place in places(desk)] == ["Coast", "Harbour", "Pärnu"]
        (entry,) = store.journal.find(Filter(search="шторм"))
        assert (entry.values, entry.failed) == ({"pressure": 995, "wind": 16, "gale_probability": 0.6}, True)
        assert store.journal.attachment(entry.chart) == b"a picture"
        assert set(kept_guidance(desk, entry)["runs"]) == {"ICON", "GFS"}
        assert forecast_cases(desk, "mslp").frame[["obs", "GFS"]].to_numpy().tolist() == [[1000, 999]]
        assert store.journal.get(2).amended_by == 3
        assert b"<msgType>Cancel</msgType>" in cap_message(desk, 6)
        assert cause_counts(desk)["model"] == 1
        assert store.cases.load("mslp").frame["ICON"].tolist() == [994]
        assert store.equations.latest("example", "one").payload == {"weights": [0.25, 0.75]}
        assert store.arrivals.began() == hour(0)
        assert add_note(desk, "A", "it can still be written") == 10
        assert [export_journal(desk, tmp_path / f"all.{kind}") for kind in ("csv", "json", "html")] == [10] * 3


@pytest.mark.parametrize("kept", sorted(DESKS.iterdir()), ids=lambda path: path.name)
def test_its_equations_and_its_chart_still_give_what_they_were_taught(kept, tmp_path):
    with Desk(shutil.copytree(kept, tmp_path / "desk")) as desk:
        found = mos.apply(desk, cases_of("mslp", [hour(0)], [1000.0]))[1]
        assert found.value == pytest.approx([998], abs=0.2)
        assert found.high - found.low == pytest.approx([2 * 1.28 * 0.2], abs=0.3)

        winds = apply_to_table(desk, cases_of("wind_speed", [hour(0), hour(12)], [8.0, 16.0]), None, None)
        assert winds["speed"].tolist() == pytest.approx([10, 20], abs=0.5)
        assert winds["probability"].tolist() == pytest.approx([0, 1], abs=0.1)
        assert winds["warning"].tolist() == [0, 1]

        assert shelf.publish(desk)
        (chart,) = shelf.standing(desk)
        assert (chart.author, len(chart.work.edits), len(chart.work.features)) == ("A", 1, 1)
        drawn = desk.catalogue.field(Query("mslp", model="Own", valid=hour(36)))
        assert drawn.at(59, 25) == pytest.approx(999.6 - 4, abs=0.01)
