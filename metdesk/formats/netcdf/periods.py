"""What was done over time to a NetCDF variable, and over how long."""

import re

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import NeedsOption
from metdesk.formats.netcdf.file import File, Variable
from metdesk.formats.netcdf.times import Times

_METHODS = {"sum": "sum", "accum": "sum", "accumulation": "sum", "mean": "mean", "avg": "mean", "average": "mean"}
_METHODS |= {"max": "max", "maximum": "max", "min": "min", "minimum": "min"}
_SAMPLES = 6


def processing_of(variable: Variable, desk_variable: str | None) -> str:
    method = re.search(r"time\w*: (?:\w+: )*(\w+)", variable.text("cell_methods"))
    words = (method[1] if method else "", variable.text("GRIB_stepType", "Grib_Statistical_Interval_Type"))
    stated = next((_METHODS[word.lower()] for word in words if word.lower() in _METHODS), "instant")
    return "sum" if desk_variable == "precipitation" and stated == "instant" else stated


def assumed_start(answer: str, times: Times) -> NDArray:
    if answer.lower() == "run":
        if times.run is None:
            raise NeedsOption("{} is summed from a run whose time is not stated; give --assume-run", "assume_run")
        return times.run
    if not re.fullmatch(r"\d{1,5}(\.\d+)?", answer):
        raise NeedsOption(f"--assume-window {answer!r} for {{}} is neither hours nor 'run'", "assume_window")
    return times.valid - np.timedelta64(round(float(answer) * 3600), "s")


def is_run_total(file: File, variable: Variable, times: Times) -> bool:
    """Whether a sum counts from the run: by its provider's rule, or because it starts at nothing and never falls."""
    if times.run is None or (times.valid == times.run).all():
        return False
    if variable.name.endswith("_acc") or file.header.text("GRIB_centre") == "ecmf":
        return True
    steps = variable.shape[0]
    if times.run.size > 1 or times.valid.shape[:1] != (steps,) or steps < 4 or times.valid.flat[0] != times.run.flat[0]:
        return False
    inner = [0] * (len(variable.shape) - 3)
    chosen = np.unique(np.linspace(0, steps - 1, _SAMPLES).astype(int)).tolist()
    samples = np.nan_to_num([file.values(variable, (step, *inner)) for step in chosen])
    return bool(
        not samples[0].any() and samples[-3].any() and (np.diff(samples, axis=0) >= -1e-4 * samples.max()).all()
    )
