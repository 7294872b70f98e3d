from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from metdesk.errors import InputError
from metdesk.weather.cases import CaseTable

RUN = datetime(2025, 1, 10)


def cases(rows, element="mslp", **options):
    frame = pd.DataFrame(rows)
    frame["init_time"] = RUN + pd.to_timedelta(frame.pop("run_h"), "h")
    frame["valid_time"] = frame["init_time"] + pd.to_timedelta(frame["lead_h"], "h")
    models = tuple(name for name in ("gfs", "icon") if name in frame)
    return CaseTable(frame, models, tuple(name for name in frame if name.startswith("x_")), element, **options)


def row(station="04018", run_h=0, lead_h=24.0, obs=np.nan, **values):
    return {"station": station, "run_h": run_h, "lead_h": lead_h, "obs": obs, **values}


def test_cases_come_back_exactly(store):
    table = cases(
        [
            row(gfs=1001.123456789, x_gradient=0.1, issue_time=RUN + timedelta(hours=5), lead_h=1.5),
            row("Таллин", gfs=np.nan, x_gradient=-2.0, issue_time=pd.NaT, obs=990.0),
        ],
        simulated=True,
    )
    assert store.cases.add(table) == 2
    loaded = store.cases.load("mslp")
    pd.testing.assert_frame_equal(loaded.frame, table.frame, check_like=True, check_dtype=False)
    assert (loaded.models, loaded.predictors, loaded.simulated) == (("gfs",), ("x_gradient",), True)


def test_adding_twice_adds_nothing(store):
    table = cases([row(gfs=1000.0), row("B", gfs=np.nan)])
    store.cases.add(table)
    revision = store.cases.revision("mslp")
    assert store.cases.add(table) == 0
    assert store.cases.revision("mslp") == revision


def test_elements_stay_apart_and_must_be_named(store):
    store.cases.add(cases([row(gfs=1030.0)], "qnh"))
    empty = store.cases.load("mslp")
    assert len(empty) == 0
    assert {"station", "init_time", "lead_h", "valid_time", "obs"} == set(empty.frame)
    assert store.cases.elements() == ["qnh"]
    with pytest.raises(InputError, match="which element"):
        store.cases.add(cases([row()], ""))


def test_a_range_of_valid_times_can_be_loaded(store):
    store.cases.add(cases([row(lead_h=lead, gfs=lead) for lead in (6, 12, 18)]))
    assert store.cases.load("mslp", RUN + timedelta(hours=7), RUN + timedelta(hours=12)).frame["gfs"].tolist() == [12]


def test_a_replay_hides_what_was_added_later(open_store):
    now = RUN + timedelta(hours=5)
    store = open_store(lambda: now)
    store.cases.add(cases([row(gfs=1000.0)]))
    now = RUN + timedelta(hours=30)
    store.cases.add(cases([row(icon=1002.0, obs=999.0)]))
    assert store.cases.load("mslp").frame["obs"].tolist() == [999]
    now = RUN + timedelta(hours=26)
    then = store.cases.load("mslp")
    assert then.models == ("gfs",)
    assert then.frame["obs"].isna().all()


def test_batches_merge_like_updates_of_a_dictionary(store):
    value = st.sampled_from([np.nan, 1.0, 2.0])
    rows = st.builds(row, st.sampled_from("AB"), st.sampled_from([0, 12]), obs=value, gfs=value)
    names = iter(range(10**6))

    @settings(max_examples=15, deadline=None, derandomize=True)
    @given(st.lists(st.lists(rows, min_size=1, max_size=4), min_size=1, max_size=3))
    def check(additions):
        element, expected = f"element{next(names)}", {}
        for addition in additions:
            store.cases.add(cases(addition, element))
            for added in addition:
                known = expected.setdefault((added["station"], added["run_h"]), {})
                known.update({name: added[name] for name in ("obs", "gfs") if added[name] > 0})
        assert {
            (case["station"], case["init_time"].hour): {name: case[name] for name in ("obs", "gfs") if case[name] > 0}
            for case in store.cases.load(element).frame.to_dict("records")
        } == expected

    check()
