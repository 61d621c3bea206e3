"""Reading a table's numbers under one decimal mark."""

import math
from collections.abc import Mapping, Sequence

from qcigv_lib.files.table.columns import Table
from qcigv_lib.files.table.numbers import readings, split_unit
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_known

MARKS = {"point": ".", "comma": ","}


def read_numbers(
    table: Table,
    units: Mapping[str, Sequence[str]],
    decimal: str | None,
    plausible: Mapping[str, Sequence[tuple[float, float]]] | None = None,
) -> dict[str, list[float]]:
    """The values of each field in `units`, whose cells may name those units, under one decimal mark.

    A cell such as 22,500 reads two ways. Its own column settles it, then the row's range in `plausible`,
    then the other columns, then the delimiter.
    """
    if decimal is not None:
        require_known("decimal mark", decimal, MARKS)
    evidence: dict[str, str] = {}
    column_marks = {}
    for number, row in table.rows:
        for field, allowed in units.items():
            cell = row[field]
            fitting = readings(row[field])
            if not fitting or (decimal and MARKS[decimal] not in fitting):
                written = f" with a decimal {decimal}" if fitting else ""
                cause = "the value is missing" if cell == "" else f"{cell!r} is not a finite number{written}"
                raise InputError(f"{table.at(number, field)}: {cause}")
            if (unit := split_unit(cell)[1]) and unit not in allowed:
                raise InputError(f"{table.at(number, field)}: {cell!r} is in {unit}, which is not a unit for {field}")
            if len(fitting) == 1:
                column_marks[field] = next(iter(fitting))
                evidence.setdefault(column_marks[field], f"{cell!r} in row {number}")
    if len(evidence) > 1:
        raise InputError(f"{table.place}: decimal points and commas are mixed: {' and '.join(evidence.values())}")
    values: dict[str, list[float]] = {field: [] for field in units}
    for field in units:
        settled = MARKS[decimal] if decimal else column_marks.get(field)
        for index, (number, row) in enumerate(table.rows):
            options = readings(row[field])
            low, high = plausible[field][index] if plausible and field in plausible else (-math.inf, math.inf)
            likely = {value for value in options.values() if low <= value <= high} or set(options.values())
            if len(likely) == 1 and not settled:
                values[field].append(likely.pop())
            elif mark := settled or next(iter(evidence), None) or _customary_mark(table, str(row[field])):
                values[field].append(options[mark])
            else:
                raise InputError(
                    f"{table.at(number, field)}: {row[field]!r} could be {options['.']:g} or {options[',']:g}; "
                    "say which with --decimal point or --decimal comma"
                )
    return values


def _customary_mark(table: Table, cell: str) -> str | None:
    mark = {",": ".", ";": ","}.get(table.sheet.delimiter)
    return mark if mark and mark in cell else None
