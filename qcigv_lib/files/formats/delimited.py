"""CSV and similar text files."""

import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice

import clevercsv

from qcigv_lib.files.formats.cells import Row, Sheet, filled, first_rows
from qcigv_lib.support.errors import InputError

DELIMITERS = ",;\t|"
# Enough for any titles, the headings and some rows.
LINES_TO_JUDGE = 150


def text_sheets(content: str, guessed_encoding: str) -> Iterator[Sheet]:
    """The text with quotes that may span lines, and again with each line as a row, in case a quote was left open."""
    sample = "".join(islice(io.StringIO(content, newline=""), LINES_TO_JUDGE))
    dialect = clevercsv.Detector().detect(sample, delimiters=DELIMITERS)
    delimiter = dialect.delimiter if dialect and dialect.delimiter else ","
    for by_line in (False, True) if '"' in content else (False,):
        read = partial(_read, content, delimiter, by_line)
        yield Sheet(read, delimiter=delimiter, guessed_encoding=guessed_encoding, by_line=by_line)


def _read(content: str, delimiter: str, by_line: bool, most: int) -> list[Row]:
    lines = io.StringIO(content, newline="")
    records = (_split(line, delimiter) for line in lines) if by_line else _records(lines, delimiter)
    rows = (
        Row(number, cells, width=len(values))
        for number, values in enumerate(records, 1)
        if any(values) and (cells := filled(enumerate(map(_unwrapped, values))))
    )
    return first_rows(rows, most)


def _unwrapped(value: str) -> str:
    """Exporters write ="007" to keep a spreadsheet from rewriting it."""
    return value[2:-1] if value.startswith('="') and value.endswith('"') and value.count('"') == 2 else value


def _records(lines: io.StringIO, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for values in reader:
            yield values
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"line {start}: {error}; is a quote left open?") from None


def _split(line: str, delimiter: str) -> list[str]:
    """One line's cells, where a quotation mark counts only as one of a pair around a whole cell."""
    mark = re.escape(delimiter)
    cell = rf' *"(?!{mark})((?:[^"]|"")*+)" *{mark}|([^{mark}]*){mark}'
    found = re.findall(cell, line.rstrip("\r\n") + delimiter)
    return [quoted.replace('""', '"') or bare.strip(' "') for quoted, bare in found]
