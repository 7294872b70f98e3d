import numpy as np
import pytest

from metdesk.formats.netcdf.write import write_netcdf
from tests.support.cli import run, run_json
from tests.support.fields import GRID, field
from tests.support.networks import low, network, travelling_wave, write_reports


@pytest.fixture
def reports(tmp_path):
    rows = network()
    rows.loc[0, "mslp"] += 10
    return write_reports(tmp_path / "reports.csv", rows)


def test_an_analysis_is_written_probed_and_verified_against(reports, tmp_path, qapp):
    written, forecast = tmp_path / "analysis.nc", tmp_path / "forecast.nc"
    made = run_json(
        "analyse",
        reports,
        "--var",
        "mslp",
        "--area=52,12,60,28",
        "--step",
        0.5,
        "-o",
        written,
        "--picture",
        tmp_path / "a.png",
    )
    assert (made["used"], made["rejected"]) == (149, ["00000"])
    assert made["loo_rmse"] < 0.5
    assert run_json("probe", written, "--var", "mslp", "--at=55,18")["value"] == pytest.approx(low(55, 18), abs=0.4)
    write_netcdf(forecast, [field("mslp", lambda lat, lon: low(lat, lon) + 2, lead_h=12)])
    scored = run("verify", forecast, written, "--debug")
    assert scored.status == 0
    assert "Own analysis" in scored.out
    assert run_json("analyse", reports, "--step", 1, "--keep", "00000")["rejected"] == []


def test_areal_means_and_the_network(reports, tmp_path, qapp):
    (area,) = run_json("areal", reports, "--var", "mslp", "--polygon", "55,17 55,21 57,21 57,17")["areas"]
    assert area["mean"] == pytest.approx(
        low(*np.meshgrid(np.linspace(55.05, 56.95, 20), np.linspace(17.1, 20.9, 20))).mean(), abs=0.3
    )
    found = run_json("network", reports, "--at=63,20", "--cost", 0.03, "--picture", tmp_path / "n.svg")
    assert found["at"]["error_with_station"] < found["at"]["error"]
    assert found["spacing"]["break_even_km"] < found["spacing"]["best_km"]


def test_patterns(tmp_path, qapp):
    times, wave = travelling_wave(120)
    path, out = tmp_path / "archive.nc", tmp_path / "out.nc"
    write_netcdf(path, [field("mslp", wave(n, *GRID.latlon()), run=time) for n, time in enumerate(times)])
    assert run_json("patterns", "eof", path, "-o", out, "--picture", tmp_path / "e.png")["modes_for_90_percent"] == 2
    best = run_json("patterns", "analogues", path, "--at=55,20", "-o", out, "--picture", tmp_path / "a.png")[
        "analogues"
    ][0]
    assert best["time"].startswith("2020-02-16")  # ten periods before 29 April
    assert best["then_at"] == pytest.approx(wave(120, 55, 20), abs=0.01)
    run_json("patterns", "forecast", path, "--method", "canonical", "-o", out)
    assert run_json("probe", out, "--var", "mslp", "--at=55,20")["value"] == pytest.approx(wave(120, 55, 20), abs=0.3)
    scores = {
        row["name"]: row["rmse"]
        for row in run_json("patterns", "trial", path, "--test-from", "2020-04-10")["forecasts"]
    }
    assert scores["regression"] < scores["analogues"] < scores["persistence"]


@pytest.mark.parametrize(
    "words",
    [("analyse", "--var", "ozone"), ("analyse", "-o", "a.png"), ("patterns", "eof"), ("patterns", "eof", "--profiles")],
)
def test_bad_requests_get_one_line(reports, words):
    result = run(*words, reports)
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert "unexpected" not in result.err
