"""A small load list, ways to change it, and a fixture that reads it."""

import warnings

import pytest
import xlwt

import qcigv_lib as qc
from helpers.saving import delimited
from qcigv_lib.support.disk import write_file

A, B, C, D, E = (f"TSTU00000{k}" for k in (11, 12, 13, 14, 15))
HEAD = ["Container No", "Gross Weight (kg)", "Block"]
ROWS = [[A, 22500, "A1"], [B, 8200, "A2"], [C, 18300, "B1"], [D, 4100, "B2"]]
TABLE, BARE = [HEAD, *ROWS], [row[:2] for row in (HEAD, *ROWS)]
FOUR = {A: 22.5, B: 8.2, C: 18.3, D: 4.1}
KILOS = 22500, 8200, 18300, 4100
POUNDS = 49604, 18078, 40345, 9039
TEXT = delimited(TABLE).replace("\r", "")


def outcome(reader, *arguments, **options):
    """What was read, or None if it was refused, and all that was said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            found = reader(*arguments, **options)
        except qc.InputError as error:
            return None, str(error)
    return found, "\n".join(str(each.message) for each in said if "made up" not in str(each.message))


@pytest.fixture
def read(tmp_path, printed):
    def reader(content, **options):
        write_file(tmp_path / "list", delimited(content) if isinstance(content, list) else content)
        return outcome(qc.read_loadlist, tmp_path / "list", printed, **options)

    return reader


def weights(boxes):
    return {box.id: pytest.approx(box.weight_t, abs=0.006) for box in boxes}


def column(heading, *cells, table=TABLE):
    return [[*row, cell] for row, cell in zip(table, (heading, *cells), strict=True)]


def weighed(heading, *cells):
    return column(heading, *cells, table=[row[::2] for row in TABLE])


def hide(*rows, level=0):
    def edit(sheet):
        for row in rows:
            each = sheet.row(row - 1) if isinstance(sheet, xlwt.Worksheet) else sheet.row_dimensions[row]
            each.hidden = True
            setattr(each, "level" if isinstance(sheet, xlwt.Worksheet) else "outlineLevel", level)

    return edit


def formatted(cells, number_format):
    def edit(sheet):
        for (cell,) in sheet[cells]:
            cell.number_format = number_format

    return edit
