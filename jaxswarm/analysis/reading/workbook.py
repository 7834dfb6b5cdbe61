"""The sheets of an .xlsx workbook as CSV text, in which a line is a row."""

import csv
import io
import warnings
from typing import Any, NamedTuple

ZIP_MARK = b"PK\x03\x04"


class Worksheet(NamedTuple):
    title: str
    text: str
    is_hidden: bool


def _load(data: bytes, values: bool) -> Any:
    import openpyxl  # It is slow to load, and most tables are CSV.

    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which hold no values.
            warnings.simplefilter("ignore")
            return openpyxl.load_workbook(io.BytesIO(data), data_only=values)
    except Exception:  # A damaged archive fails in zipfile, the XML parser or openpyxl itself.
        raise ValueError(
            "this is not an .xlsx workbook, or it is damaged; save it as .xlsx or as CSV UTF-8"
        ) from None


def _cell_text(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return "" if value is None else " ".join(str(value).splitlines())


def _rows(sheet: Any, formulas: Any, decimal: str) -> list[list[str]]:
    for row in formulas.iter_rows():
        for cell in (cell for cell in row if cell.data_type == "f"):
            stored = sheet[cell.coordinate]
            if stored.value is None and stored.data_type == "n":
                raise ValueError(
                    f"the formula in {cell.coordinate} of the sheet {sheet.title!r} has no stored "
                    "result; open the workbook in a spreadsheet program and save it"
                )
    rows = [[_cell_text(value, decimal) for value in row] for row in sheet.values]
    # A name that is merged down several rows belongs to each of them.
    for merged in sheet.merged_cells.ranges:
        top, left = merged.min_row - 1, merged.min_col - 1
        for row in rows[top + 1 : merged.max_row] if merged.min_col == merged.max_col else ():
            row[left] = rows[top][left]
    return rows


def worksheets(data: bytes, decimal: str) -> list[Worksheet]:
    """Those that are not empty. Numbers get every stored digit, whatever their format shows."""
    values, formulas = _load(data, values=True), _load(data, values=False)
    found = []
    for sheet in values.worksheets:
        rows, text = _rows(sheet, formulas[sheet.title], decimal), io.StringIO()
        if any(map(any, rows)):
            csv.writer(text).writerows(rows)
            found.append(Worksheet(sheet.title, text.getvalue(), sheet.sheet_state != "visible"))
    return found
