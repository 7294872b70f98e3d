import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from metdesk.errors import MissingData
from metdesk.methods.dynamics import qg_levels
from metdesk.methods.dynamics.qg_model import Model, forecast
from metdesk.progress import Progress
from metdesk.weather.grid import LatLonGrid
from tests.support.planes import cyclic_plane

F, BETA, DAY_S = 1.2e-4, 1.3e-11, 86_400
WIND = 30 * (1 - qg_levels.LEVELS_HPA / 1000)


def model_on(plane, **options):
    return Model(plane, (0 * plane.coriolis, BETA + 0 * plane.coriolis), **({"viscosity_m2_s": 0} | options))


def test_the_vertical_modes_are_those_published():
    modes = qg_levels.vertical_modes()
    printed = [0.16, 0.70, 3.28, 9.86, 22.84, 51.73, 96.22, 155.74, 225.41, 347.58]
    assert -1e12 * modes.eigenvalues == pytest.approx(printed, abs=0.006)
    first = [0.465, 0.368, 0.324, 0.308, 0.300, 0.295, 0.289, 0.284, 0.312, 0.102]
    assert np.abs(modes.project[0]) == pytest.approx(first, abs=1e-3)


@pytest.mark.parametrize(("mode", "speed"), [(0, -5.523), (1, -4.491), (2, -2.374)])
def test_rossby_waves_drift_west_and_keep_their_size(mode, speed):
    plane, y, x = cyclic_plane(40, 40, 150, F)
    k, modes = 2 * np.pi / 6e6, qg_levels.vertical_modes()
    start = 300 * modes.rebuild[:, mode, None, None] * np.sin(k * x) * np.cos(k * y)
    (end,) = model_on(plane).run(start, [24], Progress())
    before, after = (np.fft.fft(modes.project[mode] @ state[:, 0])[1] for state in (start, end))
    assert -np.angle(after / before) / (k * DAY_S) == pytest.approx(speed, rel=0.004)
    assert abs(after / before) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(("three", "growth", "speed"), [(False, 0.629, 8.49), (True, 0.231, 11.01)])
def test_baroclinic_waves_grow_in_a_wide_channel(three, growth, speed):
    plane, y, x = cyclic_plane(121, 64, 62.5, F)
    model, k = model_on(replace(plane, inside=(y > 1e5) & (y < 7.4e6)), three_parameters=three), 2 * np.pi / 4e6
    mean = -F * WIND[:, None, None] * y
    answers = [model.tendency(mean + one[:, None, None] * np.cos(k * x))[:, 60] for one in np.eye(10)]
    rates = np.linalg.eigvals(np.fft.fft(answers)[..., 1].T / 32)
    fastest = rates[rates.real.argmax()]
    assert [fastest.real * DAY_S, -fastest.imag / k] == pytest.approx([growth, speed], rel=0.02)


def test_with_even_stability_and_no_beta_the_growth_is_eadys():
    coupling, k = np.full(9, 50e-12), 2 * np.pi / 5.256e6
    matrix, laplacian = qg_levels.vertical_matrix(coupling, 0), -(k**2) * np.eye(10)
    thermal = WIND[:-1, None] * np.eye(9, 10, 1) - WIND[1:, None] * np.eye(9, 10)
    forcing = -1j * k * (WIND[:, None] * laplacian + qg_levels.stretching(coupling) @ thermal)
    growth = np.linalg.eigvals(np.linalg.solve(laplacian + matrix, forcing)).real.max()
    assert growth * DAY_S == pytest.approx(0.5678, rel=0.002)


def test_friction_fills_a_low_and_lifts_its_air():
    plane, y, x = cyclic_plane(20, 20, 150, F)
    low = -500 * np.cos(2 * np.pi * x / 3e6) * np.cos(2 * np.pi * y / 3e6) * np.ones((10, 1, 1))
    model = model_on(plane, viscosity_m2_s=5)
    assert (model.tendency(low)[:, 0, 0] > 0).all()
    assert (model.omega(low)[:, 0, 0] < 0).all()


def wave_in_westerlies(grid, levels):
    lat, lon = grid.latlon()
    wave = 40 * np.cos(np.radians(8 * lon)) * np.exp(-(((np.abs(lat) - 50) / 10) ** 2))
    return np.array([wave - (1100 - level) / 40 * np.abs(lat) for level in levels])


def test_the_southern_hemisphere_mirrors_the_northern_and_waves_move_east():
    grid, levels = LatLonGrid(np.arange(-68.0, 69, 2), np.arange(-30.0, 31, 2)), np.array([1000.0, 700, 500, 300])
    change = forecast(grid, levels, wave_in_westerlies(grid, levels), [0, 3]).height_change
    assert np.nanmax(np.abs(change[0])) == 0
    assert np.nanmax(np.abs(change[1] - change[1, :, ::-1])) < 0.01 * np.nanmax(change[1])
    assert grid.sample(change[1, 2], 50, 11) > 1 > -1 > grid.sample(change[1, 2], 50, -11)
    assert np.isnan(grid.sample(change[1, 2], [0, 18, 50], [0, 0, 30])).all()


def test_impossible_heights_are_refused():
    grid, levels = LatLonGrid(np.arange(30.0, 70, 2), np.arange(-30.0, 31, 2)), np.array([1000.0, 700, 500])
    with pytest.raises(MissingData, match="winds above 250 m/s"):
        forecast(grid, levels, 98 * wave_in_westerlies(grid, levels), [6])


_CANCEL_ON_A_WORKER = """
import queue, threading
import numpy as np
from metdesk.methods.dynamics.qg_model import forecast
from metdesk.progress import Progress
from metdesk.weather.grid import LatLonGrid

def work():
    grid, progress = LatLonGrid(np.arange(30.0, 70, 2), np.arange(-30.0, 31, 2)), Progress()
    progress.cancel()
    heights = np.array([100.0, 3000, 5500])[:, None, None] + np.zeros(grid.shape)
    try:
        forecast(grid, np.array([1000.0, 700, 500]), heights, [6], progress=progress)
    except Exception as error:
        errors.put(error)
    threading.Event().wait()  # the state of the window's workers also lasts until Python exits

errors = queue.Queue()
threading.Thread(target=work, daemon=True).start()
print(type(errors.get(timeout=100)).__name__)
"""


def test_python_exits_cleanly_after_a_run_is_cancelled_on_a_worker():
    done = subprocess.run([sys.executable, "-c", _CANCEL_ON_A_WORKER], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip(), done.stderr) == (0, "Cancelled", "")
