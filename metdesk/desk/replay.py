"""Replay: the desk notes when each run and report arrives, so that a past moment can be seen as it was known then."""

import logging
from datetime import datetime, timedelta
from typing import TYPE_CHECKING

from metdesk.errors import InputError, MetdeskError
from metdesk.formats.base import Contents
from metdesk.weather.times import long_label, utc_now

if TYPE_CHECKING:
    from metdesk.desk.desk import Desk

RUN, REPORT = "run", "report"
ARCHIVE_AGE = timedelta(days=30)  # older data is a case study, and counts as known from the time that it bears


def attach(desk: "Desk") -> None:
    desk.catalogue.listeners.append(lambda contents: _note_arrivals(desk, contents))
    desk.clock.listeners.append(lambda: _hide_later_arrivals(desk))


def set_replay(desk: "Desk", moment: datetime | None) -> None:
    """Set the clock to a past moment and hide what had not yet arrived; None returns to the present."""
    present = desk.clock.present or utc_now()
    if moment is not None and moment > present:
        raise InputError(f"A replay goes back in time, and it is only {long_label(present)}")
    desk.clock.replay_time = moment
    desk.clock.moved()


def shown_model(desk: "Desk", name: str) -> str:
    """Arrivals are kept under the name that the files give, since the user may rename a model."""
    return desk.settings.data.model_names.get(name, name)


def _hide_later_arrivals(desk: "Desk") -> None:
    moment = desk.clock.replay_time
    began = desk.store.arrivals.began() if moment else None
    if moment is None or began is None or moment < began:
        desk.catalogue.hide()
        return
    runs, reports = (desk.store.arrivals.outstanding(kind, moment) for kind in (RUN, REPORT))
    desk.catalogue.hide([(shown_model(desk, run.name), run.time) for run in runs], [one[:2] for one in reports])


def _note_arrivals(desk: "Desk", contents: Contents) -> None:
    if desk.simulated:
        return  # the practice shift's files are all there from the start, and its clock reveals them
    now = utc_now()
    oldest = now - ARCHIVE_AGE
    runs = {(ref.key.model, ref.key.run) for ref in contents.fields if ref.key.run >= oldest}
    reports = [(one.station.id, one.time) for one in contents.soundings if one.time and one.time >= oldest]
    if contents.reports is not None and len(contents.reports):
        recent = contents.reports[contents.reports["time"] >= oldest].dropna(subset="station")
        reports += zip(recent["station"].tolist(), recent["time"].to_numpy("datetime64[us]").tolist(), strict=True)
    if not (runs or reports):
        return
    try:
        desk.store.arrivals.record(RUN, runs, now)
        desk.store.arrivals.record(REPORT, reports, now)
        if desk.clock.replaying:
            _hide_later_arrivals(desk)
    except MetdeskError as error:  # the data is still good to look at
        logging.getLogger(__name__).warning("The arrival of %s was not recorded: %s", contents.path.name, error)
