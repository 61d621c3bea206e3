"""Numbers as people write them: with a decimal point or comma, with digit grouping, and with a unit."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING

from qcigv_lib.errors import InputError
from qcigv_lib.files.cells import Cell, Suffixed, simplified
from qcigv_lib.validate import require_known

if TYPE_CHECKING:
    from qcigv_lib.files.table import Table

MARKS = {"point": ".", "comma": ","}
UNIT_WORDS = {
    "short_ton": "(short|us|net)ton(ne)?s?|stn?",
    "long_ton": "(long|uk|imperial)ton(ne)?s?|ltn?",
    "kg": "kg[sm]?|kilos?|kilogram(me)?s?|千克|公斤|кг",
    "t": "t|mts?|tne|(metric|m)?ton(ne)?s?|tonnen|[吨噸]|т",
    "lb": "lb[sr]?|pounds?|磅",
    "m": "m|metres?|meters?",
    "s": "s|secs?|seconds?",
}


@lru_cache(maxsize=1024)
def unit_named(words: Cell) -> str | None:
    return next((unit for unit, pattern in UNIT_WORDS.items() if re.fullmatch(pattern, simplified(words))), None)


def split_unit(cell: Cell) -> tuple[Cell, str | None]:
    """22,500 KGS as 22,500 and kg."""
    if isinstance(cell, float):
        return cell, unit_named(cell.suffix) if isinstance(cell, Suffixed) else None
    parts = re.fullmatch(r"(.*\d) ?([^\W\d_]\D*)", cell) if len(cell) < 40 else None
    return (parts[1], unit) if parts and (unit := unit_named(parts[2])) else (cell, None)


@lru_cache(maxsize=1 << 16)
def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark that fits it."""
    number = split_unit(cell)[0]
    return {mark: value for mark in ".," if (value := _parse(number, mark)) is not None and math.isfinite(value)}


def _parse(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, float):
        return cell
    written = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    grouping = "[ '’" + ("," if mark == "." else ".") + "]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({grouping}\d{{3}})+)"
    if not re.fullmatch(rf"[+-]?({whole}([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?", written):
        return None
    return float(re.sub(grouping, "", written).replace(",", "."))


def read_numbers(
    table: "Table",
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
            cell, fitting = row[field], readings(row[field])
            if not fitting or (decimal and MARKS[decimal] not in fitting):
                written = f" with a decimal {decimal}" if fitting else ""
                cause = "the value is missing" if cell == "" else f"{cell!r} is not a finite number{written}"
                raise InputError(f"{table.at(number, field)}: {cause}")
            if (unit := split_unit(cell)[1]) and unit not in allowed:
                raise InputError(f"{table.at(number, field)}: {cell!r} is in {unit}, which is no unit for {field}")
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
            elif mark := settled or next(iter(evidence), None) or _customary_mark(table.delimiter, str(row[field])):
                values[field].append(options[mark])
            else:
                raise InputError(
                    f"{table.at(number, field)}: {row[field]!r} could be {options['.']:g} or {options[',']:g}; "
                    "say which with --decimal point or --decimal comma"
                )
    return values


def _customary_mark(delimiter: str, cell: str) -> str | None:
    if delimiter == "," and "." in cell:
        return "."
    return "," if delimiter == ";" and "," in cell else None
