import pytest

from tests.support.cli import run, run_json
from tests.support.point_files import METAR, RP5, SYNOP, saved


def test_reports_of_a_folder_take_positions_from_a_station_list(tmp_path):
    saved(tmp_path, SYNOP + SYNOP, "synop")
    saved(tmp_path, METAR, "metar")
    saved(tmp_path, "station,lat,lon\n27612,55.8,37.6\n", "stations")
    result = run_json("reports", tmp_path, "--month", "2025-01", "--station", "27612")
    (report,) = result["reports"]
    assert (report["time"], report["lat"], report["mslp"], report["qnh"]) == (
        "2025-01-15T12:00:00Z",
        55.8,
        1012.3,
        None,
    )
    assert result["decoded"] == 3


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [(METAR, [], "--month"), (RP5, [], "--utc-offset"), (RP5, ["--utc-offset", "3", "--station", "X"], "have 04018")],
    ids=["month", "offset", "station"],
)
def test_one_line_says_what_is_lacking(tmp_path, content, flags, cause):
    result = run("reports", saved(tmp_path, content), *flags)
    assert (result.status, result.out, result.err.count("\n")) == (1, "", 1)
    assert cause in result.err


def test_simulated_reports_say_so_on_screen_and_in_the_export(tmp_path):
    path = saved(tmp_path, "station,time,mslp,simulated\nA,2025-01-15 12:00,994.15,1\n")
    assert run("reports", path).out.startswith("SIMULATED")
    assert "994.2" in run("reports", path).out
    run("reports", path, "-o", tmp_path / "out.csv")
    assert run_json("reports", tmp_path / "out.csv")["simulated"]
