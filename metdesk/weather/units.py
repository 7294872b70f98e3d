"""How numbers are shown. Calculations stay in the desk's units: convert first, compare next, round last."""

import math
import re
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Literal

from metdesk.weather.constants import KNOT_MS, MM_HG_HPA

DASH = "–"
_SPEED = re.compile(r"(?:(\d+(?:\.\d+)?)–)?(\d+(?:\.\d+)?) m/s\b")
_ROUNDING = Context(prec=400, rounding=ROUND_HALF_UP)


def format_number(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """Round halves away from zero, never print a negative zero, and show an undefined number as a dash."""
    if value is None or not math.isfinite(value):
        return DASH
    rounded = _ROUNDING.quantize(Decimal(f"{float(value):.12g}"), Decimal(1).scaleb(-decimals))
    if rounded == 0:
        return f"{abs(rounded):f}"
    return f"{rounded:+f}" if signed else f"{rounded:f}"


def format_significant(value: float, digits: int = 3) -> str:
    """Such as 0.00290, 7648 or 2.87e8: for a number whose size is not known beforehand."""
    if not math.isfinite(value) or value == 0:
        return format_number(value, 0)
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    return format_number(value, max(digits - 1 - int(power), 0)) if -4 < int(power) < 6 else f"{mantissa}e{int(power)}"


@dataclass(frozen=True)
class DisplayUnits:
    """The forecaster's choice of units. Both conversions are plain factors, so they suit differences too."""

    wind: Literal["m/s", "kt"] = "m/s"
    pressure: Literal["hPa", "mm Hg"] = "hPa"

    def convert(self, units: str) -> tuple[float, str]:
        """The factor that takes a value in the desk's `units` to the shown one, and the shown unit."""
        if units == "m/s" and self.wind == "kt":
            return 1 / KNOT_MS, "kt"
        if units == "hPa" and self.pressure == "mm Hg":
            return 1 / MM_HG_HPA, "mm Hg"
        return 1.0, units

    def number(self, value: float | None, units: str, decimals: int = 1, *, signed: bool = False) -> str:
        return format_number(None if value is None else value * self.convert(units)[0], decimals, signed=signed)

    def restate(self, text: str) -> str:
        """Return a method's remark, which gives its speeds in m/s, with them in the shown unit."""

        def speeds(found: re.Match[str]) -> str:
            numbers = (self.number(float(one), "m/s", int("." in one)) for one in found.groups() if one)
            return f"{'–'.join(numbers)} {self.wind}"

        return text if self.wind == "m/s" else _SPEED.sub(speeds, text)

    def text(self, value: float | None, units: str, decimals: int = 1, *, signed: bool = False) -> str:
        """Such as '994.1 hPa', or a dash alone."""
        number = self.number(value, units, decimals, signed=signed)
        return number if number == DASH else f"{number} {self.convert(units)[1]}".strip()
