"""The choice of model, run, member and period."""

from collections.abc import Iterable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QWidget

from metdesk.gui.context import Context
from metdesk.gui.map.area_bar import quiet_combo
from metdesk.weather.times import short_label

_PERIODS_H = (1, 3, 6, 12, 24, 48, 72)
_MOST_RUNS = 200


class ModelBox(QWidget):
    period_changed = Signal()

    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self.models, self.runs, self.members, self.periods = map(quiet_combo, ("Model", "Run", "Member", "Period"))
        self._values: dict[QComboBox, list] = {}
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        for combo in (self.models, self.runs, self.members, self.periods):
            self._form.addRow(combo.accessibleName(), combo)
        self.models.setPlaceholderText("None loaded")
        self.periods.setToolTip("The hours, up to the valid time, of precipitation, gusts and tendency")
        self._fill(self.periods, [("Usual", None), *((f"{hours} h", hours) for hours in _PERIODS_H)], None)
        self.models.activated.connect(lambda _: context.set_model(self._chosen(self.models)))
        self.runs.activated.connect(lambda _: context.set_model(context.model, self._chosen(self.runs), context.member))
        self.members.activated.connect(
            lambda _: context.set_model(context.model, context.run, self._chosen(self.members))
        )
        self.periods.activated.connect(self.period_changed)
        context.model_changed.connect(self._show_models)
        context.data_changed.connect(self._show_models)
        self._show_models()
        self.offer_members([])

    @property
    def window_h(self) -> float | None:
        return self._chosen(self.periods)

    def offer_members(self, members: list[int]) -> None:
        entries = [("First", None), *((str(member), member) for member in members)]
        self._fill(self.members, entries, self._context.member)
        self._form.setRowVisible(self.members, len(members) > 1 or self._context.member is not None)

    def offer_periods(self, offered: bool) -> None:
        self._form.setRowVisible(self.periods, offered)

    def _show_models(self) -> None:
        context = self._context
        models = context.catalogue.models()
        self._fill(
            self.models, [(f"{n}  {name}" if n < 10 else name, name) for n, name in enumerate(models, 1)], context.model
        )
        runs = context.catalogue.runs(context.model)[::-1][:_MOST_RUNS] if context.model else []
        self._fill(self.runs, [("Newest", None), *((short_label(run), run) for run in runs)], context.run)

    def _fill(self, combo: QComboBox, entries: Iterable[tuple[str, object]], chosen: object) -> None:
        pairs = list(entries)
        values = [value for _, value in pairs]
        if values != self._values.get(combo):
            self._values[combo] = values
            combo.clear()
            combo.addItems([text for text, _ in pairs])
        combo.setCurrentIndex(values.index(chosen) if chosen in values else -1)

    def _chosen(self, combo: QComboBox) -> Any:
        return self._values[combo][combo.currentIndex()]
