"""A forecast by regression on EOFs or by canonical correlation, with its cross-validated error."""

from functools import partial

from metdesk.charts.patterns import field_chart
from metdesk.desk.patterns.forecasts import MODELS, statistical_forecast
from metdesk.gui.analysis.choices import ValueBox
from metdesk.gui.context import Context
from metdesk.gui.patterns.view import NO_ARCHIVE, ArchiveView
from metdesk.gui.widgets.basic import Label, button, column, row
from metdesk.methods.patterns.forecast import Trained
from metdesk.progress import Progress
from metdesk.weather.field import Field


class ForecastView(ArchiveView):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.found: Field | None = None
        self.method = ValueBox("Method", [(MODELS[name], name) for name in ("regression", "canonical")])
        self.method.setMinimumContentsLength(18)
        self.summary, self.offer_button = Label(wrap=True), button("Add to the models", self._offer)
        top = row(self.method, self.summary, self.offer_button)
        top.setStretch(1, 1)
        layout = column(top, self.map, margin=4)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.follow(context.valid_changed, context.model_changed, context.display_changed, self.method.activated)

    def clear(self) -> None:
        self.found = None
        self.summary.setText("")
        self.offer_button.setEnabled(False)

    def refresh(self) -> None:
        if self.asked is None:
            self.say(NO_ARCHIVE)
            return
        context, method = self.context, self.method.value
        today = partial(self.asked.with_today, context.catalogue, context.model, context.valid)

        def work(progress: Progress) -> tuple[Field, Trained]:
            return statistical_forecast(*today(progress.part(0, 0.3)), method, progress.part(0.3, 1))

        self.work_out(work, lambda result: self._take(*result), "Training")

    def _take(self, field: Field, trained: Trained) -> None:
        self.found = field
        ours, climate = (
            self.context.units.text(error, field.units, 2) for error in (trained.rmse, trained.climate_rmse)
        )
        skill = "" if trained.rmse < 0.98 * trained.climate_rmse else " It is no better than climate."
        self.summary.show_text(
            f"{trained.setting}, from {trained.cases} earlier cases. "
            f"Cross-validated error {ours}; climate {climate}.{skill}",
            "warning" if skill else "",
        )
        self.offer_button.setEnabled(True)
        self.map.show_chart(field_chart(field.title, field))

    def _offer(self) -> None:
        if self.found:
            self.offer_as_model(self.found)
