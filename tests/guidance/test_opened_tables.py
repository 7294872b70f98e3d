import gc
import weakref

from metdesk.guidance.blend import basis_of
from metdesk.guidance.sources import history, opened_tables, shared_table
from metdesk.weather.cases import CaseColumns

HEADING = "station,init_time,valid_time,element,alpha,obs\n"


def open_table(desk, path, observed):
    path.write_text(f"{HEADING}26038,2025-01-01T00:00,2025-01-02T00:00,mslp,1001,{observed}\n")
    desk.open([path])
    return opened_tables(desk)[0][0]


def test_a_table_that_is_read_again_or_closed_leaves_memory(desk, tmp_path):
    path = tmp_path / "cases.csv"
    first = weakref.ref(open_table(desk, path, 1002))
    assert history(desk, "mslp") is history(desk, "mslp")
    assert shared_table(desk, path, CaseColumns(obs_optional=True)) is first()
    outdated = basis_of(desk, [first()])  # as a cache that nobody has asked again holds it
    second = weakref.ref(open_table(desk, path, 1003.5))
    assert history(desk, "mslp").frame["obs"].tolist() == [1003.5]
    gc.collect()
    assert outdated != basis_of(desk, [second()])
    assert first() is None and second() is opened_tables(desk)[0][0]
    desk.catalogue.remove(path)
    assert opened_tables(desk) == ([], [])
    gc.collect()
    assert second() is None
