"""The sheets of an .xlsx workbook as comma-separated text."""

import csv
import io
import zipfile
from typing import Any

from gama3._quiet import quiet
from gama3.errors import InputError
from gama3.readers import limits

_MOST_ROWS = 1 << 20  # Excel's own


def sheets_as_text(data: bytes, name: str) -> dict[str, str]:
    """The text of each sheet that is not empty, by title. Line numbers are row numbers."""
    try:
        _check_archive(data, name)
        from openpyxl import load_workbook

        with quiet(module="openpyxl"):  # it remarks on styles and extensions, which are not read
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            texts = {sheet.title: _sheet_text(sheet, name) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl meets a damaged file with errors of every type
        raise InputError(f"the workbook is damaged or cut short ({error})", name) from None
    return {title: text for title, text in texts.items() if text.strip(",\n ")}


def _check_archive(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        hint = "Unpack it, or save the spreadsheet as .xlsx or CSV."
        raise InputError("this is a zip archive, but not an .xlsx workbook", name, hint=hint)
    most = limits.most_unpacked(len(data))
    if sum(member.file_size for member in members) > most:
        raise InputError(f"the content is larger than the limit of {most >> 20:,} MB", name)


def _sheet_text(sheet: Any, name: str) -> str:
    sheet.reset_dimensions()  # some programs declare the wrong size
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _MOST_ROWS or any(c.value is not None for c in row[limits.MOST_COLUMNS :]):
            size = f"{_MOST_ROWS:,} rows or {limits.MOST_COLUMNS:,} columns"
            raise InputError(f"sheet {sheet.title} has more than {size}", name)
        writer.writerow([_cell_text(cell) for cell in row[: limits.MOST_COLUMNS]])
    return text.getvalue()


def _cell_text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))  # 7, shown as 007
    return " ".join(str(value).splitlines())
