"""Rows of cells, saved in each format that a table may have, and reports saved quickly."""

import csv
import io
import zipfile
from html import escape
from unittest.mock import Mock

import openpyxl
import xlwt


def xlsx(*sheets, edit=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book.worksheets[1])
    book.save(buffer)
    return buffer.getvalue()


def xls(rows, edit=None):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("List", cell_overwrite_ok=True)
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    if edit:
        edit(sheet)
    book.save(buffer)
    return buffer.getvalue()


def rewritten(workbook, old, new):
    """An xlsx file with its XML changed, as no spreadsheet library would write it."""
    source, buffer = zipfile.ZipFile(io.BytesIO(workbook)), io.BytesIO()
    assert any(old in source.read(name) for name in source.namelist())
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return buffer.getvalue()


def delimited(rows, delimiter=",", padded=False):
    buffer, width = io.StringIO(), max(map(len, rows)) * padded
    csv.writer(buffer, delimiter=delimiter).writerows([*row, *[""] * (width - len(row))] for row in rows)
    return buffer.getvalue()


def html(rows):
    lines = ("<tr>" + "".join(f"<td>{escape(str(cell))}</td>" for cell in row) + "</tr>\n" for row in rows)
    return f"<html><head><title>List</title></head><body><table>\n{''.join(lines)}</table></body></html>"


def xml(rows):
    def cell(value):
        kind = "String" if isinstance(value, str) else "Number"
        return f'<Cell><Data ss:Type="{kind}">{escape(str(value))}</Data></Cell>'

    space = '"urn:schemas-microsoft-com:office:spreadsheet"'
    body = "".join(f"<Row>{''.join(map(cell, row))}</Row>" for row in rows)
    return (
        f'<?xml version="1.0"?>\n<Workbook xmlns={space} xmlns:ss={space}>'
        f'<Worksheet ss:Name="List"><Table>{body}</Table></Worksheet></Workbook>'
    )


def without_pictures(monkeypatch):
    """Drawing takes most of a report's time."""
    for name in ("plot_timeline", "plot_stowage", "_image"):
        monkeypatch.setattr(
            f"qcigv_lib.display.html_report.{name}", Mock(return_value="" if name == "_image" else Mock())
        )
