"""Numbers as people write them: with a decimal point or comma, and with or without digit grouping."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence

from qcigv_lib.errors import InputError
from qcigv_lib.files.sheets import Cell
from qcigv_lib.files.table import Table
from qcigv_lib.validate import require_known

MARKS = {"point": ".", "comma": ","}


def _parse(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, float):
        return cell if math.isfinite(cell) else None
    written = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    grouping = "[ '’" + ("," if mark == "." else ".") + "]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({grouping}\d{{3}})+)"
    if not re.fullmatch(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", written):
        return None
    value = float(re.sub(grouping, "", written).replace(",", "."))
    return value if math.isfinite(value) else None


def read_numbers(
    table: Table, fields: Sequence[str], decimal: str | None, in_thousands: Collection[str] = ()
) -> dict[str, list[float]]:
    """The fields' values, under one decimal mark for the whole table.

    A cell such as 22,500 reads two ways. The other cells settle it, then the delimiter. In the
    fields of `in_thousands`, such as kilograms, it is 22500.
    """
    if decimal is not None:
        require_known("decimal mark", decimal, MARKS)
    cells = [(number, field, row[field]) for number, row in table.rows for field in fields]
    readings = [{mark: _parse(cell, mark) for mark in ".,"} for _, _, cell in cells]
    evidence: dict[str, str] = {}
    for (number, field, cell), reading in zip(cells, readings, strict=True):
        fitting = [mark for mark, value in reading.items() if value is not None]
        if not fitting or (decimal and MARKS[decimal] not in fitting):
            written = f" with a decimal {decimal}" if fitting else ""
            cause = "the value is missing" if cell == "" else f"{cell!r} is not a finite number{written}"
            raise InputError(f"{table.at(number, field)}: {cause}")
        if len(fitting) == 1:
            evidence.setdefault(fitting[0], f"{cell!r} in row {number}")
    if len(evidence) > 1:
        raise InputError(f"{table.place}: decimal points and commas are mixed: {' and '.join(evidence.values())}")
    settled = MARKS[decimal] if decimal else next(iter(evidence), None)
    values: dict[str, list[float]] = {field: [] for field in fields}
    for (number, field, cell), reading in zip(cells, readings, strict=True):
        options = [value for value in reading.values() if value is not None]
        if len(set(options)) == 1:
            value = options[0]
        elif field in in_thousands and not decimal:
            value = max(options, key=abs)
        elif mark := settled or _customary_mark(table.delimiter, str(cell)):
            value = reading[mark] or 0.0
        else:
            raise InputError(
                f"{table.at(number, field)}: {cell!r} could be {options[0]:g} or {options[1]:g}; "
                "say which with --decimal point or --decimal comma"
            )
        values[field].append(value)
    return values


def _customary_mark(delimiter: str, cell: str) -> str | None:
    if delimiter == "," and "." in cell:
        return "."
    return "," if delimiter == ";" and "," in cell else None
