import shutil

import pytest

from metdesk.desk.desk import Desk
from metdesk.desk.journal.cases import forecast_cases
from metdesk.desk.journal.export import export_journal
from metdesk.desk.journal.pages import kept_guidance
from metdesk.desk.journal.places import places
from metdesk.desk.journal.post_mortems import cause_counts
from metdesk.desk.journal.writing import add_note
from metdesk.desk.warnings.cap import cap_message
from metdesk.store import schema
from metdesk.store.entry import Filter
from tests.fixtures.make_desk import DESKS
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
