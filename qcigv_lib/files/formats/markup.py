"""HTML tables and Excel 2003 XML, which many systems export under the name .xls."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from html.parser import HTMLParser
from typing import Any
from xml.etree.ElementTree import Element, ParseError, fromstring

from qcigv_lib.files.formats.cells import Row, Sheet, Uncalculated, filled, first_rows
from qcigv_lib.support.errors import InputError

SPREADSHEET_XML = "urn:schemas-microsoft-com:office:spreadsheet"
MAX_SPAN = 256


def xml_sheets(content: str, guessed_encoding: str) -> Iterator[Sheet]:
    if "<!DOCTYPE" in content:
        raise InputError("this XML declares a document type, which a workbook never does; save it as xlsx or CSV")
    try:
        for sheet in fromstring(content.lstrip()).iterfind("{*}Worksheet"):
            merges: list[tuple[int, int, int]] = []
            read = partial(first_rows, list(_xml_rows(sheet, merges)), merges=merges)
            hidden = "Hidden" in sheet.findtext("{*}WorksheetOptions/{*}Visible", "")
            yield Sheet(read, _attribute(sheet, "Name"), hidden, guessed_encoding=guessed_encoding)
    except (ParseError, ValueError) as error:
        raise InputError(f"not a readable XML workbook ({error}); save it again, as xlsx or CSV") from None


def _attribute(element: Element, name: str) -> str:
    return element.get(f"{{{SPREADSHEET_XML}}}{name}") or element.get(name) or ""


def _xml_rows(sheet: Element, merges: list[tuple[int, int, int]]) -> Iterator[Row]:
    number = 0
    for row in sheet.iterfind("{*}Table/{*}Row"):
        number = int(_attribute(row, "Index") or number + 1)
        column = 0
        values: dict[int, Any] = {}
        for cell in row.iterfind("{*}Cell"):
            column = int(_attribute(cell, "Index") or column + 1)
            data = cell.find("{*}Data")
            written, kind = ("", "") if data is None else ("".join(data.itertext()), _attribute(data, "Type"))
            if not written and kind != "String" and (formula := _attribute(cell, "Formula")):
                written = Uncalculated(formula)
            is_number = kind == "Number" and re.fullmatch(r"-?\d+\.?\d*([eE][+-]?\d+)?", written)
            values[column - 1] = float(written) if is_number else written
            if down := int(_attribute(cell, "MergeDown") or 0):
                merges.append((number, number + down, column - 1))
            column += int(_attribute(cell, "MergeAcross") or 0)
        if cells := filled(values.items()):
            yield Row(number, cells, _attribute(row, "Hidden") == "1")
        number += int(_attribute(row, "Span") or 0)


def html_sheet(content: str, guessed_encoding: str) -> Sheet:
    """The rows of all the page's tables, and each line of text between them as a row of its own."""
    page = _Page()
    try:
        page.feed(content)
        page.close()
    except AssertionError as error:  # How html.parser reports a broken declaration.
        raise InputError(f"not readable HTML ({error}); save it as xlsx or CSV") from None
    rows = []
    for number, (cells, hidden, merged) in enumerate(page.rows, 1):
        if values := filled((column, " ".join("".join(parts).split())) for column, parts in cells.items()):
            rows.append(Row(number, values, hidden, merged=merged))
    return Sheet(partial(first_rows, rows), guessed_encoding=guessed_encoding)


@dataclass
class _OpenTable:
    """`spans` has, for each column, the text of a cell above and how many more rows it covers."""

    hidden: bool = False
    row: dict[int, list[str]] | None = None
    cell: list[str] | None = None
    column: int = 0
    spans: dict[int, tuple[list[str], int]] = field(default_factory=dict)


class _Page(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[dict[int, list[str]], bool, set[int]]] = []
        self.tables = [_OpenTable()]
        self.unseen = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        table = self.tables[-1]
        given = {name: value or "" for name, value in attrs}
        hidden = table.hidden or "hidden" in given or "display:none" in given.get("style", "").replace(" ", "")
        self.unseen = tag in ("script", "style", "title", "xml") or (self.unseen and tag != "body" and ":" in tag)
        if tag == "table":
            self.tables.append(_OpenTable(hidden))
        elif tag == "tr" or (tag in ("td", "th") and table.row is None):
            table.row = {column: parts for column, (parts, _) in table.spans.items()}
            table.cell = None
            table.column = 0
            self.rows.append((table.row, hidden, set(table.row)))
            table.spans = {column: (parts, left - 1) for column, (parts, left) in table.spans.items() if left > 1}
        if tag in ("td", "th") and table.row is not None:
            across, down = (int(re.sub(r"\D", "", given.get(key, ""))[:6] or 1) for key in ("colspan", "rowspan"))
            while table.column in table.row:
                table.column += 1
            table.cell = table.row[table.column] = []
            if down > 1 and len(table.spans) < MAX_SPAN:
                for offset in range(min(across, MAX_SPAN)):
                    table.spans[table.column + offset] = ([] if offset else table.cell, down - 1)
            table.column += max(1, across)
        elif re.fullmatch(r"br|p|div|h\d", tag) and table.cell is not None:
            table.cell.append(" ")
            table.cell = table.cell if table.row else None

    def handle_endtag(self, tag: str) -> None:
        table = self.tables[-1]
        self.unseen = self.unseen and ":" in tag
        if tag == "table" and len(self.tables) > 1:
            self.tables.pop()
            self.tables[-1].cell = None
        elif tag in ("td", "th", "tr"):
            table.row = None if tag == "tr" else table.row
            table.cell = None

    def handle_data(self, data: str) -> None:
        table = self.tables[-1]
        if self.unseen or (table.cell is None and not data.strip()):
            return
        if table.cell is None:
            table.cell = []
            self.rows.append(({0: table.cell}, table.hidden, set()))
        table.cell.append(data)
