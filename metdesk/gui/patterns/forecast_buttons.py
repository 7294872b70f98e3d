"""What can be done with a forecast made from the archive."""

from PySide6.QtWidgets import QWidget

from metdesk.formats.netcdf.write import write_netcdf
from metdesk.gui.context import Context
from metdesk.gui.widgets.basic import button, row
from metdesk.gui.widgets.exporting import export_file
from metdesk.weather.field import Field


class ForecastButtons(QWidget):
    def __init__(self, context: Context) -> None:
        super().__init__()
        self._context = context
        self._field: Field | None = None
        self.add_button = button("Add to the models, until you quit", self._add, "Offer it in every tab, like a model")
        self.save_button = button("Save NetCDF…", self._save, "A saved forecast opens like any model's file")
        self.setLayout(row(self.add_button, self.save_button))
        self.offer(None)

    def offer(self, field: Field | None) -> None:
        self._field = field
        self.setEnabled(field is not None)

    def _add(self) -> None:
        if field := self._field:
            self._context.catalogue.add_product(field.key.model, [field])
            self._context.refresh_data()
            self._context.status.emit(
                f"“{field.key.model}” is among the models until metdesk is closed; save it to keep it"
            )

    def _save(self) -> None:
        if field := self._field:
            name = f"{field.key.model} {field.key.valid:%Y%m%d-%H}"
            export_file(
                self, self._context, "Save the forecast", name, {"NetCDF": ".nc"},
                lambda path: write_netcdf(path, [field], {"comment": field.note}),
            )  # fmt: skip
