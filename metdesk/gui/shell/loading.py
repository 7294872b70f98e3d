"""Opens files for the window, on the pool, and turns the views to what came."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

from metdesk.desk.desk import Desk
from metdesk.errors import InputError
from metdesk.formats.base import Contents, ReadOptions
from metdesk.gui.context import Context
from metdesk.gui.jobs import Priority
from metdesk.progress import Progress


def open_in_window(
    context: Context,
    paths: Sequence[Path],
    options: ReadOptions | None = None,
    *,
    with_remembered: bool = False,
    then: Callable[[], object] = lambda: None,
) -> None:
    desk = context.desk

    def work(progress: Progress) -> list[Contents]:
        if with_remembered:
            desk.open_remembered(progress.part(0, 0.5 if paths else 1))
        return _open_and_remember(desk, paths, options, progress.part(0.5 if with_remembered else 0, 1))

    def done(opened: list[Contents]) -> None:
        _turn_to(context, opened)
        then()

    def stopped(*_: object) -> None:
        done([])

    def failed(error: Exception) -> None:
        stopped()
        if isinstance(error, InputError):
            context.jobs.failed.emit(error)

    context.jobs.submit(work, done, on_cancel=stopped, on_error=failed, title="Reading", priority=Priority.BACKGROUND)


def _open_and_remember(
    desk: Desk, paths: Sequence[Path], options: ReadOptions | None, progress: Progress
) -> list[Contents]:
    groups: dict[ReadOptions, list[Path]] = {}
    for path in paths:
        given = options if options and options != ReadOptions() else desk.options_for(path.absolute())
        groups.setdefault(given, []).append(path)
    opened = [contents for given, group in groups.items() for contents in desk.open(group, given, progress)]
    unusable = {contents.path for contents in opened if _is_unusable(contents)}
    for given, group in groups.items():
        if kept := [path for path in group if path.absolute() not in unusable]:
            desk.remember(kept, given)
    return opened


def _is_unusable(contents: Contents) -> bool:
    return not (contents.holds_data or contents.incomplete or any(problem.option for problem in contents.problems))


def _turn_to(context: Context, opened: list[Contents]) -> None:
    names = context.desk.settings.data.model_names
    models = [names.get(c.fields[0].key.model, c.fields[0].key.model) for c in opened if c.fields]
    times = [c.reports["time"].mode()[0] for c in opened if c.reports is not None and c.reports["time"].notna().any()]
    observed = times[-1].round("h").to_pydatetime() if times else None
    spans = context.times and observed and context.times[0] <= observed <= context.times[-1]
    if observed and not models and not spans:
        context.set_valid(observed)
    context.refresh_data(context.model if context.model in models else next(iter(models), None))
    if tables := [contents.path for contents in opened if contents.case_table]:
        context.cases_opened.emit(tables[-1])
    if not (models or times) and (ascents := [ascent for contents in opened for ascent in contents.soundings]):
        context.show_tab("sounding").show_ascent(max(ascents, key=lambda ascent: ascent.time or datetime.min))
