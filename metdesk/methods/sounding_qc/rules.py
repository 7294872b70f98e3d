"""The rules that locate an error in height or temperature (Alduchov and Chernykh 2013, eq. 2.86-2.154).

B rules look at the bottom level, I at inner levels, U at the top, and X at any level without the hydrostatic check.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from metdesk.methods.sounding_qc.column import Residuals
from metdesk.methods.sounding_qc.findings import Residual, both_weak_one_strong, existing


class Suspect(NamedTuple):
    """`kind` is "height", "temperature", or "thickness" for one error in all heights from `level` up."""

    rule: str
    kind: str
    level: int
    error: float


def suspects(residuals: Residuals) -> Iterator[Suspect]:
    """Yield every explanation that fits, the one to try first coming first."""
    yield from _bottom(residuals)
    for level in range(1, residuals.count - 1):
        yield from _inner(residuals, level)
    yield from _top(residuals)
    for level in range(residuals.count):
        yield from _any_level(residuals, level)


def _dominant(by_level: list[Residual]) -> bool:
    return by_level[0].weak and abs(by_level[0].value) >= abs(by_level[1].value)


def _bottom(r: Residuals) -> Iterator[Suspect]:
    misfit, degrees, thickness = r.hydrostatic[0], r.degrees[0], r.thickness[0]
    if not misfit.strong:
        return
    by_thickness = (
        thickness.weak
        and abs(r.outside_height[0].value) >= abs(r.outside_height[1].value)
        and thickness.near(misfit.value, misfit.limit)
    )
    if by_thickness or any(
        _dominant(check) and check[0].near(-misfit.value, misfit.limit)
        for check in (r.outside_height, r.vertical_height)
    ):
        yield Suspect("B1", "height", 0, -misfit.value)
    witnesses = [check[0] for check in (r.outside_temperature, r.vertical_temperature) if _dominant(check)]
    if any(w.weak and w.near(-degrees.value, degrees.limit) for w in (*witnesses, r.significant[0])):
        yield Suspect("B2", "temperature", 0, -degrees.value)


def _inner(r: Residuals, level: int) -> Iterator[Suspect]:
    below, above = r.hydrostatic[level - 1], r.hydrostatic[level]
    if below.weak and above.weak:
        error = (below.value - above.value) / 2
        witnesses = existing(r.thickness[level - 1], r.vertical_height[level])
        witnessed = not witnesses or any(witness.near(error, below.limit) for witness in witnesses)
        if below.near(-above.value, below.limit) and abs(error) >= below.limit and witnessed:
            yield Suspect("I1", "height", level, error)

        lower, upper = r.degrees[level - 1], r.degrees[level]
        error = -(lower.value + upper.value) / 2
        witnesses = existing(*r.of_temperature(level))
        witnessed = not witnesses or any(w.weak and w.near(error, lower.limit / 2) for w in witnesses)
        if lower.near(upper.value, lower.limit) and abs(error) >= lower.limit and witnessed:
            yield Suspect("I2", "temperature", level, error)

    isolated = not above.weak and not (level > 1 and r.hydrostatic[level - 2].weak)
    if isolated and not all(residual.weak for residual in r.of_temperature(level)):
        thickness = r.thickness[level - 1]
        if thickness.exists:
            confirmed = both_weak_one_strong(below, thickness) and thickness.near(below.value, below.limit)
        else:
            confirmed = level > 1 and abs(below.value) > 2 * below.limit
        if confirmed:
            yield Suspect("I3", "thickness", level, below.value)


def _top(r: Residuals) -> Iterator[Suspect]:
    level = r.count - 1
    misfit, degrees, thickness, vertical = r.hydrostatic[-1], r.degrees[-1], r.thickness[-1], r.vertical_height[-1]
    if not misfit.strong:
        return
    if (thickness.weak and thickness.near(misfit.value, misfit.limit)) or (
        vertical.weak and vertical.near(misfit.value, misfit.limit / 2)
    ):
        yield Suspect("U1", "height", level, misfit.value)
    if any(w.weak and w.near(-degrees.value, degrees.limit / 2) for w in r.of_temperature(level)):
        yield Suspect("U2", "temperature", level, -degrees.value)


def _any_level(r: Residuals, level: int) -> Iterator[Suspect]:
    layer = max(level - 1, 0)
    thickness, vertical = r.thickness[layer], r.vertical_height[level]
    error = thickness.value if level else -thickness.value
    if both_weak_one_strong(thickness, vertical) and vertical.near(error, r.hydrostatic[layer].limit / 2):
        yield Suspect("X1", "height", level, (error + vertical.value) / 2)
    for first, second in combinations(r.of_temperature(level), 2):
        if both_weak_one_strong(first, second) and first.near(second.value, r.degrees[layer].limit / 2):
            yield Suspect("X2", "temperature", level, (first.value + second.value) / 2)


def _count_strong(residuals: list[Residual]) -> int:
    return sum(residual.strong for residual in residuals)


def _count_weak(residuals: list[Residual]) -> int:
    return sum(residual.weak for residual in residuals)


def whole_report_rule(r: Residuals) -> str | None:
    """Return "R1" for a garbled report, "R2" for one from another place, else None."""
    most = (2 * r.count + 2) / 3
    heights, temperatures = r.outside_height, r.outside_temperature
    broken_layers = _count_strong(r.hydrostatic)
    if broken_layers >= 2 * r.count / 3 and min(_count_strong(temperatures), _count_strong(heights)) >= most:
        return "R1"
    from_the_ground = heights[0].weak and temperatures[0].weak and temperatures[1].weak
    one_sign = temperatures[0].value * temperatures[1].value > 0
    if (
        not broken_layers
        and min(_count_weak(heights), _count_weak(temperatures)) >= most
        and from_the_ground
        and one_sign
    ):
        return "R2"
    return None


def constant_shift(r: Residuals, tolerance_m: float) -> float | None:
    """Rule A: return the error shared by all heights, as from a wrong surface pressure or station height."""
    heights, temperatures = r.outside_height, r.outside_temperature
    first = heights[0]
    quiet = not any(residual.weak for residual in (*r.hydrostatic[:2], *temperatures[:2]))
    right_temperatures = _count_weak(temperatures) < r.count / 3 and not _count_strong(temperatures)
    alike = [height.near(first.value, tolerance_m) for height in heights[1:]]
    shared = alike[0] and sum(alike) >= 2 * r.count / 3
    large = first.weak and _count_strong(heights) and abs(first.value) >= 2 * tolerance_m
    return first.value if quiet and right_temperatures and shared and large else None


def sensor_fault_level(r: Residuals) -> int | None:
    """Rule F: return the level from which temperatures lean one way and heights drift with them."""

    def mostly_like(residuals: list[Residual], sign: float) -> bool:
        return sum(residual.value * sign > 0 for residual in residuals) >= 2 * len(residuals) / 3

    heights, temperatures = r.outside_height, r.outside_temperature
    for level in range(1, r.count - 1):
        if (
            temperatures[level].weak
            and _count_strong(heights[level:])
            and abs(heights[-1].value) > abs(heights[level].value)
            and mostly_like(temperatures[level + 1 :], temperatures[level].value)
            and mostly_like(r.thickness[level:], r.thickness[level - 1].value)
        ):
            return level
    return None


def doubtful_values(r: Residuals, settled: set[tuple[str, int]]) -> set[tuple[str, int]]:
    """Step 5: return the (variable, level) pairs that no rule could mend but the residuals speak against."""

    def broken(layer: Residual) -> bool:
        return abs(layer.value) >= 1.5 * layer.limit

    doubtful = set()
    for level in range(r.count):
        for variable in ("height", "temperature"):
            outside, vertical = r.of(variable, level)[:2]
            own = existing(outside, vertical)
            if (
                (outside.weak and vertical.strong and outside.value * vertical.value > 0)
                or (any(map(broken, r.touching(level))) and own and all(residual.weak for residual in own))
                or (variable == "temperature" and abs(r.significant[level].value) > 6)
            ):
                doubtful.add((variable, level))
    doubtful -= settled
    blamed = {level for _, level in doubtful}
    for layer, misfit in enumerate(r.hydrostatic):
        if broken(misfit) and not blamed & {layer, layer + 1}:
            doubtful |= {(variable, layer + end) for variable in ("height", "temperature") for end in (0, 1)}
    return doubtful - settled
