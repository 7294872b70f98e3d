"""A NetCDF file as plain data: its header, and values that are unpacked, with NaN where they are missing."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from metdesk.errors import InputError
from metdesk.formats.base import Source
from metdesk.formats.index_cache import signature
from metdesk.formats.limits import check_array_size
from metdesk.formats.netcdf.classic import cut_variables
from metdesk.formats.netcdf.library import dataset, netcdf4

Index = tuple[int | slice, ...]


@dataclass(frozen=True, eq=False)
class Attributes:
    attributes: dict[str, Any]

    def text(self, *names: str) -> str:
        """Return the first of these attributes that holds text."""
        found = (self.attributes.get(name) for name in names)
        return next((value.strip(" \0\n") for value in found if isinstance(value, str) and value.strip(" \0")), "")

    def numbers(self, name: str) -> NDArray:
        value = np.atleast_1d(self.attributes.get(name, []))
        if value.dtype.kind in "iuf":
            return value
        try:
            return np.array(self.text(name).replace(",", " ").split(), dtype=float)
        except ValueError:
            return np.empty(0)

    def number(self, name: str) -> float | None:
        """Single precision is read as the decimal number that its writer meant."""
        numbers = self.numbers(name)
        return float(str(numbers[0])) if numbers.size and np.isfinite(numbers[0]) else None


@dataclass(frozen=True, eq=False)
class Variable(Attributes):
    name: str
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    numeric: bool

    @property
    def units(self) -> str:
        return self.text("units", "unit", "Units")

    @property
    def standard_name(self) -> str:
        name = self.text("standard_name")
        return "" if name == "unknown" else name

    @property
    def long_name(self) -> str:
        return self.text("long_name", "description")


class File:
    """`cut` gives, for each variable of a cut file that is not whole, the count of its whole first-axis slices."""

    def __init__(self, source: Source) -> None:
        self.source, self._signature = source, signature(source.path)
        self.cut = cut_variables(source.path) if source.head.startswith(b"CDF") else {}
        with dataset(source.path, self._signature) as root:
            self.header = Attributes(_attributes(root))
            self.variables = {variable.name: variable for variable in _variables(root, "")}

    def values(self, variable: Variable, index: Index = ()) -> NDArray[np.float64]:
        stored = self._stored(variable, index)
        if stored.dtype.kind not in "iuf":
            raise InputError(f"{variable.name} holds text where numbers are expected")
        values = _unpacked(variable, stored)
        if variable.name in self.cut and not index:
            values[(slice(self.cut[variable.name], None),) if values.ndim else ()] = np.nan
        return values

    def texts(self, variable: Variable) -> list[str]:
        stored = np.atleast_1d(self._stored(variable, ()))
        if stored.dtype.kind != "S":
            return [str(text) for text in stored.ravel()]
        rows = stored.reshape(-1, stored.shape[-1] or 1)
        return [row.tobytes().decode(errors="replace").strip("\0 ") for row in rows]

    def is_whole(self, variable: Variable, index: Index) -> bool:
        whole = self.cut.get(variable.name)
        return whole is None or (isinstance(index[0], int) and index[0] < whole)

    def _stored(self, variable: Variable, index: Index) -> NDArray:
        parts = (*index, *[slice(None)] * (len(variable.shape) - len(index)))
        sizes = (
            len(range(size)[part]) for size, part in zip(variable.shape, parts, strict=True) if isinstance(part, slice)
        )
        check_array_size(variable.name, math.prod(sizes))
        with dataset(self.source.path, self._signature) as root:
            return np.asarray(root[variable.name][index or ...])


def _attributes(holder: Any) -> dict[str, Any]:
    return {name: holder.getncattr(name) for name in holder.ncattrs()}


def _variables(group: Any, prefix: str) -> Iterator[Variable]:
    for name, variable in group.variables.items():
        numeric = isinstance(variable.datatype, np.dtype) and variable.datatype.kind in "iuf"
        dimensions = tuple(f"{each.group().path}/{each.name}".lstrip("/") for each in variable.get_dims())
        yield Variable(_attributes(variable), prefix + name, dimensions, variable.shape, numeric)
    for name, child in group.groups.items():
        yield from _variables(child, f"{prefix}{name}/")


def _unpacked(variable: Variable, stored: NDArray) -> NDArray[np.float64]:
    marks = [*variable.numbers("_FillValue"), *variable.numbers("missing_value")]
    if "_FillValue" not in variable.attributes and stored.itemsize > 1:
        marks.append(netcdf4().default_fillvals[stored.dtype.str[1:]])
    scale, offset = variable.number("scale_factor"), variable.number("add_offset")
    with np.errstate(all="ignore"):
        missing = np.isin(stored, np.array(marks, dtype=stored.dtype if stored.dtype.kind == "f" else float))
        unsigned = variable.text("_Unsigned").lower() == "true" and stored.dtype.kind == "i"
        if unsigned:
            stored = stored.astype(f"u{stored.itemsize}")
        values = np.array(stored * np.float64(1 if scale is None else scale) + (offset or 0))
        limits = variable.numbers("valid_range")
        for limit, beyond in ((variable.numbers("valid_min"), np.less), (variable.numbers("valid_max"), np.greater),
                              (limits[:1], np.less), (limits[1:], np.greater)):  # fmt: skip
            if limit.size:
                # CF states the limits of packed data in packed units; NCEP's reanalyses give them unpacked, as floats.
                is_unpacked = limit.dtype.kind == "f" and stored.dtype.kind != "f"
                bound = limit.astype(stored.dtype)[0] if unsigned and not is_unpacked else limit[0]
                missing |= beyond(values if is_unpacked else stored, bound)
    values[missing | ~np.isfinite(values)] = np.nan
    return values
