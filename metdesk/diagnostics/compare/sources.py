"""Who is compared, and their fields of one kind for one valid time."""

import re
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any, TypeVar

from metdesk.cache import Cache, CachePerOwner
from metdesk.desk.catalogue import Catalogue
from metdesk.desk.query import Query
from metdesk.errors import InputError, MissingData
from metdesk.weather.field import FieldRef
from metdesk.weather.times import long_label, parse_time, short_label
from metdesk.weather.variables import describe

MOST_RUNS = 8
_NEAR = timedelta(days=3)  # a run that ends longer before the valid time, or starts later after it, is another story
_ANALYSES_AROUND = timedelta(days=5)

T = TypeVar("T")
_KEPT_READINGS = 1024
_along_runs: CachePerOwner[Cache[Any]] = CachePerOwner(1, fades=True)  # of the newest revision alone


@dataclass(frozen=True)
class Source:
    """With no `run`, the newest that has the field; with no `member`, the deterministic forecast or the first."""

    model: str
    run: datetime | None = None
    member: int | None = None

    @property
    def name(self) -> str:
        return self.model if self.member is None else f"{self.model} member {self.member}"

    def ask(self, query: Query, valid: datetime | None) -> Query:
        return replace(query, model=self.model, run=self.run, member=self.member, valid=valid)


def parse_source(text: str, catalogue: Catalogue) -> Source:
    """Read MODEL, MODEL@RUN, MODEL#MEMBER or MODEL@RUN#MEMBER; the model's name in any case."""
    models = {model.casefold(): model for model in catalogue.models()}
    if text.casefold() in models:
        return Source(models[text.casefold()])
    parts = re.fullmatch(r"(.*?)(?:@([^@#]+))?(?:#(\d{1,6}))?", text.strip(), re.DOTALL)
    assert parts is not None
    if (model := models.get(parts[1].strip().casefold())) is None:
        raise InputError(f"no model named {parts[1]!r} is loaded (there are: {', '.join(models.values())})")
    return Source(model, parse_time(parts[2]) if parts[2] else None, int(parts[3]) if parts[3] else None)


def every_model(catalogue: Catalogue, models: Sequence[str], valid: datetime, *, independent: bool) -> list[Source]:
    """Return the models, less analyses of other times. An `independent` sample, for statistics, has no computed
    product, which would count its base twice, and no analysis if there are forecasts enough."""
    forecasts = [model for model in models if not (catalogue.is_product(model) or catalogue.is_analysis(model))]

    def counts(model: str) -> bool:
        if model in forecasts:
            return True
        if catalogue.is_product(model):
            return not independent
        return len(forecasts) < 2 or (not independent and bool(catalogue.runs(model, valid)))

    return [Source(model) for model in models if counts(model)]


def members_of(catalogue: Catalogue, source: Source, valid: datetime) -> list[Source]:
    """Return the members of one run: the source's, or the newest that has several."""
    for run in [source.run] if source.run else reversed(catalogue.runs(source.model, valid)):
        if len(members := catalogue.members(source.model, run, valid)) > 1:
            return [Source(source.model, run, member) for member in members]
    raise MissingData(f"{source.model} has no ensemble members for {short_label(valid)}")


def runs_of(catalogue: Catalogue, source: Source, valid: datetime, count: int = MOST_RUNS) -> list[Source]:
    """Return the runs that reach the time, newest first, from the source's own back."""
    runs = [run for run in catalogue.runs(source.model, valid) if run <= (source.run or run)]
    return [replace(source, run=run) for run in runs[::-1][:count]] or [source]


def rivals(catalogue: Catalogue, first: Source, members: Sequence[int]) -> list[Source]:
    """Return what is worth setting beside a source: other models, its `members`, its earlier runs, then analyses."""
    others = [model for model in catalogue.models() if model != first.model]
    analyses = [model for model in others if catalogue.is_analysis(model) and not catalogue.is_product(model)]
    runs = catalogue.runs(first.model)
    own_run = first.run or (runs[-1] if runs else None)
    earlier = [] if catalogue.is_analysis(first.model) else [run for run in runs[::-1] if run != own_run]
    return [
        *(Source(model) for model in others if model not in analyses),
        *(replace(first, member=member) for member in members[:5] if member != first.member),
        *(replace(first, run=run) for run in earlier[:3]),
        *map(Source, analyses),
    ]


def find(catalogue: Catalogue, source: Source, query: Query, valid: datetime) -> FieldRef:
    """Return a source's own field, or raise `MissingData`. What a product only borrows is not its own."""
    base = catalogue.base_of(source.model)
    if base and query.variable not in catalogue.variables(source.model):
        raise MissingData(f"{source.model} has no {describe(query.variable).name} but that of {base}")
    ref = catalogue.ref(source.ask(query, valid))
    if ref.key.processing == "sum" and ref.key.window_h == 0:
        raise MissingData(f"{source.model} has no {describe(query.variable).name} at the start of its run")
    return ref


@dataclass(frozen=True)
class Gathered:
    """The fields that can be compared, and in words who is left out or is not quite alike."""

    refs: list[FieldRef]
    lacking: list[str]

    @property
    def notes(self) -> list[str]:
        kinds: dict[str, list[str]] = {}
        for ref in self.refs:
            kinds.setdefault(replace(ref, description="").title, []).append(ref.key.model)
        told = (f"{', '.join(dict.fromkeys(models))}: {title}" for title, models in kinds.items())
        return [*dict.fromkeys(self.lacking), *([f"Not alike. {'; '.join(told)}"] if len(kinds) > 1 else [])]


def gather(catalogue: Catalogue, sources: Sequence[Source], query: Query, valid: datetime) -> Gathered:
    """Find each source's field for one valid time, whatever its run: in one unit and, if a sum, over one period."""
    found = _gathered(catalogue, sources, query, valid)
    periods = sorted({ref.key.window_h for ref in found.refs if ref.key.processing == "sum" and ref.key.window_h})
    if len(periods) > 1:
        tries = (_gathered(catalogue, sources, replace(query, window_h=hours), valid) for hours in periods)
        return max(tries, key=lambda tried: len(tried.refs))
    return found


def _gathered(catalogue: Catalogue, sources: Sequence[Source], query: Query, valid: datetime) -> Gathered:
    refs: list[FieldRef] = []
    lacking = []
    for source in sources:
        try:
            ref = find(catalogue, source, query, valid)
        except MissingData as error:
            lacking.append(str(error))
        else:
            refs.append(ref)
    known = describe(query.variable).units
    units = known if any(ref.units == known for ref in refs) or not refs else refs[0].units
    lacking += [
        f"{ref.key.model} gives {query.title} in {ref.units or 'no stated unit'}, not in {units or 'the same'}"
        for ref in refs
        if ref.units != units
    ]
    return Gathered([ref for ref in refs if ref.units == units], lacking)


def course_of(
    catalogue: Catalogue, source: Source, valid: datetime, wanted: Sequence[Query]
) -> tuple[Source, tuple[datetime, ...]]:
    """Return the one run to follow through time, and its times; of analyses, those within days of the valid time."""
    model = source.model
    if catalogue.is_analysis(model):
        times = [time for time in catalogue.runs(model) if abs(time - valid) <= _ANALYSES_AROUND]
        source = replace(source, run=None)
    else:
        spans = {run: catalogue.times(model, run) for run in ([source.run] if source.run else catalogue.runs(model))}
        # Of the runs with something wanted, the newest whose times enclose the valid time, or else the nearest.
        misses = {run: max(own[0] - valid, valid - own[-1], timedelta()) for run, own in spans.items() if own}
        near = [run for run in sorted(misses, key=lambda run: (misses[run], valid - run)) if misses[run] <= _NEAR]
        having = (run for run in near if any(catalogue.has(replace(source, run=run).ask(q, None)) for q in wanted))
        run = next(having, near[0] if near else None)
        times = spans[run] if run else []
        source = replace(source, run=run)
    if not times:
        raise MissingData(f"{model} has nothing near {long_label(valid)}")
    return source, tuple(times)


def read_once(catalogue: Catalogue, key: Hashable, read: Callable[[], T]) -> T:
    """Keep something small that was read along a whole run, so that a step in time does not decode the run again."""
    return _along_runs.of(catalogue).get(catalogue.revision, lambda: Cache(_KEPT_READINGS)).get(key, read)
