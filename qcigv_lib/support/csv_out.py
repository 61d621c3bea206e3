"""CSV that a spreadsheet opens without running or rewriting any of its text."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
PLAIN_INTEGER = re.compile(r"0|[1-9]\d{0,10}")
# Formulas, and whatever would become a number, a date, a time or a truth value.
NOT_KEPT_AS_TEXT = re.compile(
    rf"[=+\-@'#\t\r].*|[\d\s.,:/%$€£()+\-]*\d[\d\s.,:/%$€£()+\-]*(e[+-]?\d+|[ap]m)?|true|false"
    rf"|(\d+[ \-/]?)?{MONTH}[ \-/]?\d+|\d+[ \-/]?{MONTH}",
    re.IGNORECASE | re.DOTALL,
)


def as_text(value: Any) -> Any:
    """Put the spreadsheets' text mark, an apostrophe, before text that needs it."""
    if isinstance(value, str) and NOT_KEPT_AS_TEXT.fullmatch(value) and not PLAIN_INTEGER.fullmatch(value):
        return "'" + value
    return value


def csv_line(cells: Iterable[Any]) -> str:
    buffer = io.StringIO()
    # The writer quotes only the line breaks that its own ending has, and a spreadsheet starts a row at either.
    csv.writer(buffer, lineterminator="\r\n").writerow(cells)
    return buffer.getvalue().removesuffix("\r\n")


def csv_text(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    content = "".join(csv_line(map(as_text, row)) + "\n" for row in (headings, *rows))
    # Excel takes UTF-8 for a legacy code page unless it is marked.
    return content if content.isascii() else "\ufeff" + content
