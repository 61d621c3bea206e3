"""Detecting a file's format from its content, and reading it as sheets or refusing it by name."""

import codecs
import email
import re

from qcigv_lib.files.formats.cells import Sheet
from qcigv_lib.files.formats.delimited import text_sheets
from qcigv_lib.files.formats.markup import SPREADSHEET_XML, html_sheet, xml_sheets
from qcigv_lib.files.formats.workbooks import workbook_sheets
from qcigv_lib.support.disk import decodings
from qcigv_lib.support.errors import InputError

ZIP = b"PK\x03\x04"
OLE = b"\xd0\xcf\x11\xe0"
# How a file starts, and something that it holds.
OTHER_FILES = {
    "an OpenDocument file": (ZIP, b"mimetypeapplication/vnd.oasis"),
    "a binary Excel workbook (xlsb)": (ZIP, b"xl/workbook.bin"),
    "a Word document": (ZIP, b"word/document.xml"),
    "an Apple Numbers file": (ZIP, b"Index/Document.iwa"),
    "a workbook locked with a password": (OLE, "EncryptedPackage".encode("utf-16-le")),
    "a PDF file": (b"%PDF-", b""),
    "an RTF document": (b"{\\rtf", b""),
    "a gzip archive": (b"\x1f\x8b", b""),
    "a Parquet file": (b"PAR1", b"\0"),
    "a PNG picture": (b"\x89PNG", b""),
    "a JPEG picture": (b"\xff\xd8\xff", b""),
}
OTHER_TEXTS = {
    "an EDIFACT message, such as COPRAR or BAPLIE": r"UNA.{5,6}\s*UN[BH]|UN[BH]\+",
    "an X12 message": r"ISA[*|~]\d\d",
    "JSON": r'\{\s*["}]|\[\s*(\[|\{|"|\]\s*$)',
    "XML that is not an Excel workbook": r"<\?xml|<(\w+)[^<>]*>\s*<",
}


def read_sheets(data: bytes, encoding: str | None) -> list[Sheet]:
    """A workbook's sheets, or a text file's under each encoding that fits, among which its headings will decide."""
    for name, (start, held) in OTHER_FILES.items():
        if data.startswith(start) and held in data:
            raise _not_read(name)
    if data.startswith(ZIP) and b"PK\x05\x06" in data and b".rels" not in data:
        raise _not_read("a zip archive")
    if data.startswith((ZIP, OLE)):
        return workbook_sheets(data)
    if re.match(rb"\s*MIME-Version:", data):  # Excel's "single file web page".
        pages = (part for part in email.message_from_bytes(data).walk() if part.get_content_type() == "text/html")
        data = b"".join(body for page in pages if isinstance(body := page.get_payload(decode=True), bytes))
    return [sheet for each in decodings(data, encoding or _declared(data)) for sheet in _sheets_of_text(*each)]


def _sheets_of_text(content: str, guessed_encoding: str) -> list[Sheet]:
    if "\0" in content:
        raise InputError("not a text file or a workbook; save it as CSV, TSV, xlsx or xls")
    head = content.lstrip()[:4000]
    if head.startswith("<") and SPREADSHEET_XML in head and re.search(r"<(\w+:)?Workbook", head):
        return list(xml_sheets(content, guessed_encoding))
    if head.startswith("<") and re.search(r"<t[dh][\s>]", content, re.IGNORECASE):
        return [html_sheet(content, guessed_encoding)]
    if re.match("<!doctype html|<html", head, re.IGNORECASE):
        raise _not_read("an HTML page without a table")
    for name, start in OTHER_TEXTS.items():
        if re.match(start, head):
            raise _not_read(name)
    return list(text_sheets(content, guessed_encoding))


def _declared(data: bytes) -> str | None:
    """The encoding that HTML or XML declares, if the content is valid in it."""
    stated = re.match(rb"""\s*<.*?(?:charset|encoding)\s*=\s*["']?([\w-]+)""", data[:2000], re.DOTALL | re.IGNORECASE)
    try:
        name = codecs.lookup(stated[1].decode()).name if stated else "utf"
        name = "gb18030" if name in ("gb2312", "gbk") else name
        return None if name.startswith("utf") or not data.decode(name) else name
    except (LookupError, ValueError):
        return None


def _not_read(name: str) -> InputError:
    return InputError(f"this is {name}, which qcigv does not read; save the table as CSV or xlsx")
