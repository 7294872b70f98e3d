"""Runs every check that the data at hand allow on one ascent, and applies what the forecaster accepts."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from metdesk.methods.sounding.levels import VARIABLES, at_pressure
from metdesk.methods.sounding_qc import other_variables
from metdesk.methods.sounding_qc.climatology import Climatology
from metdesk.methods.sounding_qc.column import UNITS, Background, Estimate, Level
from metdesk.methods.sounding_qc.decision import decide
from metdesk.methods.sounding_qc.findings import Finding, Flag
from metdesk.methods.sounding_qc.other_variables import SurfaceLimits
from metdesk.methods.sounding_qc.significant import significant_level_findings
from metdesk.methods.sounding_qc.standard import Reading
from metdesk.methods.sounding_qc.station_height import station_height_findings
from metdesk.methods.sounding_qc.tables import ADMISSIBLE_RMS, FIRST_GUESS_RMS, STANDARD_HPA
from metdesk.methods.sounding_qc.temporal import History
from metdesk.weather.sounding import Sounding


@dataclass(frozen=True)
class Surroundings:
    """What is at hand beside the ascent. `others` are the station's own tidy ascents of other hours."""

    network: Background = field(default_factory=Background)
    first_guess: Sounding | None = None
    climatology: Climatology | None = None
    others: Sequence[Sounding] = ()
    surface_limits: SurfaceLimits = field(default_factory=SurfaceLimits)


@dataclass(frozen=True)
class Report:
    """Findings from the ground up, and the names of the checks that could be run."""

    findings: tuple[Finding, ...] = ()
    checks: tuple[str, ...] = ()


def check_ascent(ascent: Sounding, surroundings: Surroundings | None = None) -> Report:
    """Check a tidy ascent. Nothing is changed: a correction is a proposal in its finding."""
    surroundings = surroundings or Surroundings()
    if not len(ascent.pressure):
        return Report()
    climatology, time = surroundings.climatology, ascent.time
    estimates: dict[Level, Estimate] = {}
    normals = dict(surroundings.network.normals)
    if climatology and time:
        estimates |= History(ascent, time, climatology, surroundings.others).estimates()
        normals |= climatology.normals(time)
    if surroundings.first_guess:
        estimates |= _first_guess_estimates(surroundings.first_guess)
    background = Background(estimates | dict(surroundings.network.estimates), normals)

    column = Reading(ascent).column()
    findings = _without_impossible_corrections(ascent, decide(column, background), surroundings.surface_limits)
    findings += list(_dewpoints_that_follow(ascent, findings))
    # The remaining checks judge the mended ascent, or one error would be reported many times.
    mended = with_findings_applied(ascent, [finding for finding in findings if finding.flag == Flag.CORRECTED])
    impossible = list(other_variables.outside_limits(mended, surroundings.surface_limits))
    mended = with_findings_applied(mended, impossible)
    reading = Reading(mended)
    bad_temperatures = {finding.pressure for finding in findings if finding.variable == "temperature"}
    further = [
        *other_variables.wind_findings(reading, background),
        *other_variables.humidity_findings(reading, background, bad_temperatures),
        *significant_level_findings(reading, background),
        *station_height_findings(reading, ascent.station.elev_m),
        *(History(mended, time, climatology, surroundings.others).findings() if climatology and time else ()),
    ]
    by_value: dict[tuple[float, str], Finding] = {}
    for finding in sorted([*findings, *impossible, *further], key=lambda finding: -finding.flag):
        by_value.setdefault((-finding.pressure, finding.variable), finding)

    checks = {
        "limits": True,
        "hydrostatic": len(column.pressure) > 1,
        "significant levels": any(map(math.isfinite, column.from_significant)),
        "station height": math.isfinite(ascent.station.elev_m) or math.isfinite(reading.values["height"][0]),
        "vertical": bool(normals),
        "climate": bool(climatology and time and climatology.normals(time)),
    }
    sources = sorted({f"against {estimate.source}" for estimate in background.estimates.values()})
    return Report(tuple(by_value[key] for key in sorted(by_value)), (*filter(checks.get, checks), *sources))


def _first_guess_estimates(model: Sounding) -> dict[Level, Estimate]:
    reading = Reading(model)
    return {
        (variable, pressure): Estimate(value, ADMISSIBLE_RMS * rms, model.model)
        for variable in UNITS
        for pressure, value in reading.standard(variable).items()
        if math.isfinite(rms := FIRST_GUESS_RMS[variable][STANDARD_HPA.index(int(pressure))])
    }


def _without_impossible_corrections(ascent: Sounding, findings: list[Finding], limits: SurfaceLimits) -> list[Finding]:
    """A wrong unit can leave residuals that only an impossible value would cancel; the doubt then stays unresolved."""
    corrected = [finding for finding in findings if finding.flag == Flag.CORRECTED]
    mended = with_findings_applied(ascent, corrected)
    impossible = {(each.pressure, each.variable) for each in other_variables.outside_limits(mended, limits)}
    withdrawn = {finding.key for finding in corrected if (finding.pressure, finding.variable) in impossible}
    reason = "The heights and temperatures disagree by more than any possible correction would mend"
    return [
        replace(finding, flag=Flag.DOUBTFUL, corrected=math.nan, reason=reason) if finding.key in withdrawn else finding
        for finding in findings
    ]


def _dewpoints_that_follow(ascent: Sounding, findings: list[Finding]) -> Iterator[Finding]:
    """TEMP codes humidity as a depression, so a garbled temperature usually takes the dew point with it."""
    corrected = [f for f in findings if f.variable == "temperature" and f.flag == Flag.CORRECTED]
    sound = ~np.isin(ascent.pressure, [finding.pressure for finding in corrected])
    depression = np.where(sound, ascent.temperature - ascent.dewpoint, np.nan)
    for finding in corrected:
        dewpoint = float(ascent.dewpoint[ascent.pressure == finding.pressure][0])
        usual = float(np.nan_to_num(at_pressure(ascent.pressure, depression, finding.pressure), nan=5.0))
        as_coded, as_it_stands = finding.reported - dewpoint, finding.corrected - dewpoint
        if as_coded > -0.5 and (as_it_stands < -0.5 or abs(as_coded - usual) < abs(as_it_stands - usual)):
            reason = "The dew point keeps its reported distance from the corrected temperature"
            moved = round(finding.corrected - as_coded, 2)
            yield replace(finding, variable="dewpoint", reported=dewpoint, corrected=moved, reason=reason)


def with_findings_applied(ascent: Sounding, findings: Iterable[Finding]) -> Sounding:
    """Return a copy of a tidy ascent with corrections put in, and questioned values that have none left out."""
    columns = {name: getattr(ascent, name).copy() for name in VARIABLES}
    for finding in findings:
        if finding.variable in columns:
            columns[finding.variable][ascent.pressure == finding.pressure] = finding.corrected
    return replace(ascent, **columns)
