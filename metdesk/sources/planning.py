"""Finds out what each source has for the desk, and how large it is, before anything is downloaded."""

from collections.abc import Sequence

from metdesk.progress import Progress
from metdesk.sources.client import Client
from metdesk.sources.errors import SourceError
from metdesk.sources.metar import plan_metar
from metdesk.sources.order import Order, Task, in_parallel
from metdesk.sources.providers import Source
from metdesk.sources.runs import plan_newest, plan_past
from metdesk.sources.soundings import plan_soundings
from metdesk.sources.synop import plan_ogimet, plan_synop


def plan_tasks(
    order: Order, sources: Sequence[Source], past_days: int, client: Client, progress: Progress
) -> list[Task]:
    """Today's tasks come first. A source that fails gives a task with its `problem`, and the others go on."""

    def plan(source: Source) -> list[Task | None]:
        tasks = []
        try:
            tasks.append(_today(order, source, client, progress))
            if past_days:
                tasks.append(_past(order, source, past_days, client, progress))
        except SourceError as error:
            tasks.append(Task(source, "", problem=str(error), past=bool(tasks)))
        return tasks

    planned = in_parallel(plan, sources, progress, max(len(sources), 1))
    return sorted((task for tasks in planned for task in tasks if task), key=lambda task: task.past)


def _today(order: Order, source: Source, client: Client, progress: Progress) -> Task | None:
    if source.kind == "metar":
        return plan_metar(order, source)
    if source.kind == "ogimet":
        return None
    plan = plan_newest if source.is_model else plan_synop if source.kind == "listing" else plan_soundings
    return plan(order, source, client, progress)


def _past(order: Order, source: Source, days: int, client: Client, progress: Progress) -> Task | None:
    if source.is_model:
        return plan_past(order, source, days, client, progress)
    if source.kind == "metar" and order.again:
        return plan_metar(order, source, days)
    return plan_ogimet(order, source, days) if source.kind == "ogimet" else None
