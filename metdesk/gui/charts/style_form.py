"""The form in which a layer is restyled."""

import re
from typing import Any

import msgspec
from PySide6.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QWidget

from metdesk.charts.map.colours import INKS
from metdesk.charts.map.layers import AnyLayer
from metdesk.charts.map.quantities import Quantity
from metdesk.charts.map.recipes import layer_fault
from metdesk.charts.map.scales import scale_names
from metdesk.charts.map.selection import layer_name
from metdesk.errors import InputError
from metdesk.gui.widgets import dialogs
from metdesk.gui.widgets.basic import Label, sentence
from metdesk.weather.units import DisplayUnits
from metdesk.weather.variables import describe

_LABELS = {
    "level": "Level",
    "window_h": "Period, h",
    "scale": "Colour scale",
    "interval": "Interval",
    "levels": "Own levels",
    "bold": "Bold lines at",
    "colour": "Colour",
    "width": "Line width",
    "opacity": "Opacity, 0 to 1",
    "spacing": "Spacing, pixels",
    "arrow": "Legend's arrow",
    "least": "Only from, m/s",
    "dashed": "Dashed",
    "labels": "Labels",
    "centres": "H and L",
    "names": "Names",
}
_ONLY_IF_SET = ("level", "window_h", "arrow")
_USUAL = "usual"


class StyleForm(QWidget):
    def __init__(self, layer: AnyLayer) -> None:
        super().__init__()
        self._layer = layer
        self.editors: dict[str, QCheckBox | QComboBox | QLineEdit] = {}
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        for name, label in _LABELS.items():
            if hasattr(layer, name) and (name not in _ONLY_IF_SET or getattr(layer, name) is not None):
                self.editors[name] = _editor(name, getattr(layer, name))
                form.addRow(label, self.editors[name])
        if "levels" in self.editors:
            form.addRow(Label(_levels_advice(layer), "muted", wrap=True))
        self.fault = Label(role="danger", wrap=True)
        form.addRow(self.fault)

    def changes(self) -> dict[str, Any]:
        """Return the attributes that were changed, or raise `InputError`."""
        values = {name: self._value(name) for name in self.editors}
        try:
            changed = msgspec.convert(msgspec.to_builtins(self._layer) | values, type(self._layer))
        except msgspec.ValidationError as error:
            cause, _, where = str(error).partition(" - at `$.")
            label = _LABELS.get(re.split(r"\W", where)[0], "A value")
            raise InputError(
                f"{label}: {cause.replace('`float`', 'a number').replace(', got `null`', '').lower()}"
            ) from None
        if fault := layer_fault(changed):
            raise InputError(f"the layer {fault}")
        return {name: getattr(changed, name) for name in values if getattr(changed, name) != getattr(self._layer, name)}

    def _value(self, name: str) -> Any:
        editor = self.editors[name]
        if isinstance(editor, QCheckBox):
            return editor.isChecked()
        if isinstance(editor, QComboBox):
            return "" if editor.currentText() == _USUAL else editor.currentText().strip()
        words = re.split(r"[\s;]+|,\s", editor.text().strip().replace("−", "-"))
        try:
            numbers = [float(word.replace(",", ".")) for word in words if word]
        except ValueError:
            raise InputError(f"{_LABELS[name]}: {editor.text()!r} is not made of numbers") from None
        if isinstance(getattr(self._layer, name), tuple):
            return numbers
        if len(numbers) > 1:
            raise InputError(f"{_LABELS[name]}: give one number")
        return numbers[0] if numbers else None


def _levels_advice(layer: AnyLayer) -> str:
    variable = getattr(layer, "variable", "")
    units = Quantity.of(variable, describe(variable).units, DisplayUnits()).units
    return f"Give levels in {units or 'the units of the file'}, with spaces between them."


def _editor(name: str, value: Any) -> QCheckBox | QComboBox | QLineEdit:
    if isinstance(value, bool):
        box = QCheckBox()
        box.setChecked(value)
        return box
    if isinstance(value, str):
        combo = QComboBox()
        combo.setEditable(name == "colour")
        combo.addItems(list(INKS) if name == "colour" else [_USUAL, *scale_names()])
        combo.setCurrentText(value or _USUAL)
        return combo
    numbers = value if isinstance(value, tuple) else () if value is None else (value,)
    return QLineEdit(" ".join(f"{number:.10g}" for number in numbers))


def ask_for_style(parent: QWidget, layer: AnyLayer) -> dict[str, Any]:
    """Ask until the values are sound or the user gives up, and return the changes."""
    form = StyleForm(layer)
    while form.editors and dialogs.form(parent, layer_name(layer), form):
        form.setParent(None)  # or it would go with the dialog, and what was typed with it
        try:
            return form.changes()
        except InputError as error:
            form.fault.setText(sentence(error))
    return {}
