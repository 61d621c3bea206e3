"""CSV, TSV, xlsx and xls files as rows of cells, before any meaning is given to them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from qcigv_lib.errors import InputError
from qcigv_lib.files.disk import MAX_FILE_BYTES, decode
from qcigv_lib.model.instance import MAX_CONTAINERS

# A workbook's numbers stay numbers, so that no decimal mark need be guessed for them.
Cell = str | float
Row = tuple[int, list[Cell]]
HEADING_ROWS = 100
DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, each with its number in the file."""

    rows: list[Row]
    name: str = ""
    delimiter: str = ""
    guessed_encoding: bool = False
    fault: str = ""


def read_sheets(data: bytes, encoding: str | None) -> list[Sheet]:
    """A workbook's sheets, or a text file as each delimiter would split it. The content decides which."""
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return list(_text_readings(*decode(data, encoding)))
    try:
        return list(_xlsx_sheets(data) if data.startswith(b"PK") else _xls_sheets(data))
    except InputError:
        raise
    except Exception as error:  # The workbook libraries raise many unrelated types on a damaged file.
        raise InputError(f"not a readable xlsx or xls workbook ({error}); save it again, or as CSV") from None


def _filled(rows: Iterable[tuple[int, Iterable[Any]]]) -> Iterator[Row]:
    count = 0
    for number, values in rows:
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            count += 1
            if count > MAX_CONTAINERS + HEADING_ROWS:
                raise InputError(f"row {number}: more rows than the limit of {MAX_CONTAINERS:,} containers")
            yield number, cells


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip().strip("\u200b\ufeff\x1a")


def _text_readings(text: str, guessed: bool) -> Iterator[Sheet]:
    if "\0" in text:
        raise InputError("not a text file or a workbook; save it as CSV, TSV, xlsx or xls")
    for delimiter in DELIMITERS:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows: list[Row] = []
        fault = ""
        try:
            rows.extend(_filled(enumerate(reader, 1)))
        except csv.Error as error:
            fault = f"line {reader.line_num}: {error}; is a quote left open?"
        for number, cells in rows:
            # An open quote swallows the rows after it into one cell.
            inner_lines = (line for cell in cells for line in str(cell).splitlines()[1:])
            width = len(cells) - 1
            if width and not fault and any(line.count(delimiter) >= width for line in inner_lines):
                fault = f"row {number}: a cell holds what looks like further rows; is a quote left open?"
        yield Sheet(rows, delimiter=delimiter, guessed_encoding=guessed, fault=fault)


def _as_shown(value: Any, number_format: str | None) -> Any:
    """Keep the zeros of a number that is formatted as 007."""
    if isinstance(value, int | float) and value % 1 == 0 and re.fullmatch("00+", number_format or ""):
        return f"{int(value):0{len(number_format or '')}}"
    return value


def _xlsx_sheets(data: bytes) -> Iterator[Sheet]:
    import openpyxl

    if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 10 * MAX_FILE_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**5} MB")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some exporters understate the size, which would drop rows.
        rows = ([_as_shown(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows())
        yield Sheet(list(_filled(enumerate(rows, 1))), name=sheet.title)


def _xls_sheets(data: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        # xlrd gives errors, booleans and dates as numbers, which would pass for weights.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_shown(cell.value, style and style.format_str)

    for sheet in book.sheets():
        rows = (map(value, row) for row in sheet.get_rows())
        yield Sheet(list(_filled(enumerate(rows, 1))), name=sheet.name)
