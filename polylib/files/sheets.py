"""The cells of a CSV, TSV or xlsx file, however it was saved."""

import csv
import io
import re
import warnings
from dataclasses import dataclass
from pathlib import Path

from polylib.errors import InputError
from polylib.files.text import open_file, unicode_encoding

MAX_TABLE_BYTES = 10_000_000
_MAX_ROWS, _MAX_COLUMNS = 2000, 200  # of a worksheet, where formatting alone can make a million rows
_CODE_PAGES = ("cp1252", "cp1253", "cp850", "cp932", "cp936", "cp949", "cp950")

Cell = str | float


@dataclass(frozen=True)
class Sheet:
    """Rows by line number. `place` starts a message about one; `delimiter` is empty for a workbook."""

    place: str
    rows: dict[int, list[Cell]]
    delimiter: str = ""


def read_sheets(path: Path) -> list[Sheet]:
    """Each sheet of a workbook, or a text file as each usual delimiter would split it."""
    with open_file(path, MAX_TABLE_BYTES) as file:
        content = file.read(MAX_TABLE_BYTES)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(path, content)
    text = _decode(content)
    return [_split(path, text, delimiter) for delimiter in ",;\t|"]


def _decode(content: bytes) -> str:
    try:
        return content.decode(unicode_encoding(content))
    except UnicodeDecodeError:
        # Only µ, ± and × matter, and a wrong code page turns them into signs that are refused later.
        readings = (content.decode(page, errors="replace") for page in _CODE_PAGES)
        return max(readings, key=lambda text: len(re.findall(r"[µμ][Mm]|\d\s*[±×]\s*\d", text)))


def _split(path: Path, text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows: dict[int, list[Cell]] = {}
    try:
        for row in reader:
            rows[reader.line_num] = [_trim(cell) for cell in row]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not a CSV, TSV or xlsx table ({error}).") from None
    return Sheet(f"{path}, line", rows, delimiter)


def _workbook(path: Path, content: bytes) -> list[Sheet]:
    import openpyxl  # slow to import, and seldom needed

    sheets = []
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            for page in openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            ).worksheets:
                values = page.iter_rows(max_row=_MAX_ROWS, max_col=_MAX_COLUMNS, values_only=True)
                rows = {line: [_cell(value) for value in row] for line, row in enumerate(values, start=1)}
                sheets.append(Sheet(f"{path}, sheet {page.title!r}, line", rows))
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{path} is not a readable xlsx workbook. Save it as xlsx or as CSV.") from error
    return sheets


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else _trim(str(value))


def _trim(text: str) -> str:
    """Text with plain single spaces, and none of the invisible characters that pasting brings."""
    return " ".join(re.sub("[\u00ad\u200b-\u200f\u2060\ufeff\x1a]", "", text).split())
