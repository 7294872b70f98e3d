"""Write a table that a spreadsheet opens without running any of it."""

from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd

from metdesk.errors import InputError
from metdesk.formats.tables.numbers import looks_numeric
from metdesk.formats.writing import replacing

_EXCEL_ROWS = 1_048_575
_OTHER_FORMATS = (".pdf", ".png", ".svg", ".html", ".json", ".nc", ".xls", ".ods", ".parquet", ".zip")


def write_table(frame: pd.DataFrame, path: Path | str) -> None:
    """Write CSV in UTF-8, or gzip, tabs or Excel if the name ends in `.gz`, `.tsv` or `.xlsx`.

    Missing values are empty cells. The file appears whole or not at all.
    """
    path = Path(path)
    suffixes = [suffix.lower() for suffix in path.suffixes]
    if path.suffix.lower() in _OTHER_FORMATS:
        raise InputError(f"{path.name}: a table is written as .csv, .tsv, .csv.gz or .xlsx")
    # A pipe or a device cannot be replaced.
    with nullcontext(path) if path.is_fifo() or path.is_char_device() else replacing(path) as target:
        if suffixes[-1:] == [".xlsx"]:
            _write_workbook(frame, target)
        else:
            cells = pd.DataFrame({index: _csv_column(column) for index, (_, column) in enumerate(frame.items())})
            cells.to_csv(
                target,
                header=[spreadsheet_safe(str(name)) for name in frame.columns],
                index=False,
                sep="\t" if ".tsv" in suffixes else ",",
                lineterminator="\n",
                compression="gzip" if suffixes[-1:] == [".gz"] else None,
            )


def spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    risky = text.lstrip().startswith(("=", "+", "-", "@")) and not looks_numeric(text)
    return f"'{text}" if risky else text


def _csv_column(column: pd.Series) -> pd.Series:
    column = column.reset_index(drop=True).infer_objects()
    if column.dtype.kind == "M":
        codes, distinct = pd.factorize(column)
        times = distinct.to_numpy("datetime64[s]")
        unit = "m" if (times == times.astype("datetime64[m]")).all() else "s"
        return pd.Series(np.append(np.datetime_as_string(times, unit), "")[codes])  # type: ignore[call-overload]
    if column.dtype.kind == "f":
        whole = column.dropna()
        if ((whole == whole.round()) & (whole.abs() < 1e15)).all():
            return column.astype("Int64")
        return column.astype(object) if column.dtype == np.float64 else column  # Python spells floats faster
    if column.dtype.kind in "iub":
        return column.astype("Int64")
    codes, distinct = pd.factorize(column.astype("str"))
    return pd.Series(np.array([*map(spreadsheet_safe, distinct), ""], object)[codes])


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    if len(frame) > _EXCEL_ROWS:
        raise InputError(f"Excel holds {_EXCEL_ROWS:,} rows and the table has {len(frame):,}; write CSV instead")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
        text.data_type = "s"
        return text

    with path.open("wb") as file:
        book = Workbook(write_only=True)
        sheet = book.create_sheet()
        sheet.append([cell(str(name)) for name in frame.columns])
        for row in frame.itertuples(index=False, name=None):
            sheet.append([cell(value) for value in row])
        book.save(file)
