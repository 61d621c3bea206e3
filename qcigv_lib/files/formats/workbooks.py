"""xlsx and xls workbooks, with their hidden rows, merged cells and formulas that have no result.

An xlsx sheet is read from its XML. openpyxl cannot open Excel's Strict Open XML, or the slightly invalid styles that
some exporters write, and calamine shows neither hidden rows nor uncalculated formulas.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import lru_cache, partial
from typing import Any
from xml.etree.ElementTree import Element, XMLPullParser

from qcigv_lib.files.formats.cells import Row, Sheet, Suffixed, Uncalculated, filled, first_rows
from qcigv_lib.support.disk import MAX_FILE_BYTES
from qcigv_lib.support.errors import InputError

Merges = list[tuple[int, int, int]]
# Rows and cells that have an address and a style but no content, of which a sheet can hold millions.
EMPTY = re.compile(rb"<row r=[^<>]*+(?:(?<=/)>|>(?:<c [^<>]*+(?<=/)>)*+</row>)|<c r=[^<>]*+(?<=/)>")


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # A damaged file raises many unrelated types.
        raise InputError(f"not a readable xlsx or xls workbook ({error}); save it again, or as CSV") from None


def workbook_sheets(data: bytes) -> list[Sheet]:
    with _readable():
        return list(_Xlsx(data).sheets() if data.startswith(b"PK") else _xls_sheets(data))


def _read(rows: Callable[[Merges], Iterator[Row]], most: int) -> list[Row]:
    merges: Merges = []  # Complete only when the last row has been read.
    with _readable():
        found = first_rows(rows(merges), most, merges)
    groups: list[list[Row]] = []
    for row in found:
        if not groups or (groups[-1][-1].number + 1, groups[-1][-1].outline_level) != (row.number, row.outline_level):
            groups.append([])
        groups[-1].append(row)
    # An outline group that is hidden from end to end is folded away, and not left out.
    for group in groups:
        if all(row.hidden and row.outline_level for row in group):
            for row in group:
                row.hidden = False
    return found


@lru_cache
def _is_date(number_format: str) -> bool:
    from openpyxl.styles.numbers import is_date_format

    return bool(is_date_format(number_format))


def _as_shown(value: float, number_format: str, from_1904: bool) -> Any:
    """A date must not pass for a weight, 007 keeps its zeros, and 22,500 "lb" its unit."""
    if number_format in ("", "General"):
        return value
    if _is_date(number_format):
        from openpyxl.utils.datetime import from_excel

        try:
            return from_excel(value, datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30))
        except (OverflowError, ValueError):
            return "#DATE!"
    if value % 1 == 0 and re.fullmatch("00+", number_format):
        return f"{int(value):0{len(number_format)}}"
    positive = number_format.split(";")[0]
    # A comma after the digits shows thousands, so the unit beside them is not the number's own.
    if (literals := re.findall(r'"([^"]*)"|\\(\w)', positive)) and not re.search("[0#],(?![0#])", positive):
        value = Suffixed(value)
        value.suffix = "".join(map("".join, literals)).strip()
    return value


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _string(element: Element) -> str:
    """Plain or rich text, without any phonetic guide."""
    runs = (part if _name(part) == "t" else part.find("{*}t") for part in element if _name(part) in ("t", "r"))
    joined = "".join(run.text or "" for run in runs if run is not None)
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), joined)


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1


class _Xlsx:
    def __init__(self, data: bytes) -> None:
        from openpyxl.styles.numbers import BUILTIN_FORMATS

        self.archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in self.archive.infolist()) > 10 * MAX_FILE_BYTES:
            raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES // 10**5} MB")
        self.entries = {name.replace("\\", "/").lower(): name for name in self.archive.namelist()}
        self.book = dict(self._links("").values())["officeDocument"]
        self.links = self._links(self.book)
        parts = {kind: part for kind, part in self.links.values() if part in self.entries}
        self.strings = [_string(each) for each in self._elements(parts.get("sharedStrings"), "si")]
        codes = dict(BUILTIN_FORMATS)
        self.formats = [""]
        for each in self._elements(parts.get("styles"), "numFmts", "cellXfs"):
            if _name(each) == "numFmts":
                codes |= {int(code.attrib["numFmtId"]): code.get("formatCode", "") for code in each}
            else:
                self.formats = [codes.get(int(style.get("numFmtId", 0)), "") for style in each]
        settings = (each.attrib for each in self._elements(self.book, "workbookPr", "calcPr"))
        self.flags = {key for each in settings for key, value in each.items() if value in ("1", "true")}

    def sheets(self) -> Iterator[Sheet]:
        for sheet in self._elements(self.book, "sheet"):
            kind, part = self.links.get(next(sheet.attrib[key] for key in sheet.attrib if "}id" in key), ("", ""))
            if kind == "worksheet":
                hidden = sheet.get("state", "visible") != "visible"
                yield Sheet(partial(_read, partial(self._rows, part)), sheet.attrib["name"], hidden)

    def _links(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the place of each part that this one refers to."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/").lower(),
            )
            for link in self._elements(posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship")
        }

    def _elements(self, part: str | None, *names: str) -> Iterator[Element]:
        if part is None:
            return
        parser: Any = XMLPullParser()
        with self.archive.open(self.entries[part]) as file:
            while chunk := file.read(1 << 16):
                if b"<!DOCTYPE" in chunk:
                    raise ValueError("it declares a document type, which a workbook never does")
                parser.feed(EMPTY.sub(b"", chunk))
                for _, element in parser.read_events():
                    if _name(element) in names:
                        yield element
                        element.clear()
        parser.close()

    def _rows(self, part: str, merges: Merges) -> Iterator[Row]:
        number = 0
        rows = []
        for element in self._elements(part, "row", "mergeCell", "filterColumn", "tablePart"):
            if span := re.fullmatch(r"([A-Z]+)(\d+):[A-Z]+(\d+)", element.get("ref", "")):
                merges.append((int(span[2]), int(span[3]), _column(span[1])))
            elif _name(element) == "row":
                number = int(element.get("r", number + 1))
                column = -1
                values = []
                for cell in element:
                    column = _column(cell.attrib["r"].rstrip("0123456789")) if "r" in cell.attrib else column + 1
                    values.append((column, self._value(cell)))
                if cells := filled(values):
                    hidden = element.get("hidden") in ("1", "true")
                    level = int(element.get("outlineLevel", 0))
                    rows.append(Row(number, cells, hidden, outline_level=level))
                    yield rows[-1]
            elif _name(element) == "filterColumn" or (_name(element) == "tablePart" and self._filters_a_table(part)):
                for row in rows:  # A filter may hide a whole group too.
                    row.outline_level = 0

    def _filters_a_table(self, part: str) -> bool:
        tables = [place for kind, place in self._links(part).values() if kind == "table"]
        return any(list(self._elements(table, "filterColumn")) for table in tables)

    def _value(self, cell: Element) -> Any:
        parts = {_name(part): part for part in cell}
        kind = cell.get("t", "n")
        written = parts["v"].text or "" if "v" in parts else None
        if "is" in parts:
            return _string(parts["is"])
        # Programs that cannot calculate leave no result, or leave 0 and ask for a calculation on opening.
        placeholder = written == "0" and "fullCalcOnLoad" in self.flags
        if "f" in parts and (written is None or (not written and kind != "str") or placeholder):
            return Uncalculated(f"={parts['f'].text or '…'}")
        if not written or kind in ("str", "inlineStr", "e", "d"):
            return written
        if kind == "s":
            return self.strings[int(written)]
        if kind == "b":
            return written in ("1", "true")
        style = int(cell.get("s") or 0)
        number_format = self.formats[style] if style < len(self.formats) else ""
        return _as_shown(float(written), number_format, "date1904" in self.flags)


def _xls_sheets(data: bytes) -> Iterator[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        # xlrd gives errors, booleans and dates as numbers, which would pass for weights.
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype not in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return cell.value
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _as_shown(cell.value, (style and style.format_str) or "", book.datemode)

    def rows(sheet: Any, merges: Merges) -> Iterator[Row]:
        merges += [(first + 1, last, column) for first, last, column, _ in sheet.merged_cells]
        for index in range(sheet.nrows):
            # A formula without a result is stored as empty text, so a row of such text is kept, to be reported.
            kinds = set(sheet.row_types(index))
            info = sheet.rowinfo_map.get(index)
            if kinds - {xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK}:
                cells = filled(enumerate(map(value, sheet.row(index))))
                if cells or "" in sheet.row_values(index):
                    hidden, level = (bool(info.hidden), info.outline_level) if info else (False, 0)
                    yield Row(index + 1, cells, hidden, outline_level=level)

    for sheet in book.sheets():
        yield Sheet(partial(_read, partial(rows, sheet)), sheet.name, bool(sheet.visibility))
