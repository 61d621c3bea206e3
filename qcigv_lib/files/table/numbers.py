"""Numbers as people write them: with a decimal point or comma, with digit grouping, and with a unit."""

import math
import re
import unicodedata
from functools import lru_cache

from qcigv_lib.files.formats.cells import Cell, Suffixed, simplified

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


def amount(cell: Cell) -> float:
    """The cell's approximate value before the decimal mark is known, or 0 if it is not a number."""
    return max(readings(cell).values(), default=0.0)


def _parse(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, float):
        return cell
    plain = plain_number(cell, mark)
    return None if plain is None else float(plain)


def plain_number(cell: str, mark: str) -> str | None:
    """The number as Python writes it, if the cell is one under this decimal mark."""
    written = unicodedata.normalize("NFKC", cell).replace("−", "-").removeprefix("'")
    grouping = "[ '’" + ("," if mark == "." else ".") + "]"
    whole = rf"(\d+|[1-9]\d{{0,2}}({grouping}\d{{3}})+)"
    ungrouped = rf"(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?"
    if not re.fullmatch(rf"[+-]?({whole}([{mark}]\d*)?|{ungrouped})", written):
        return None
    return re.sub(grouping, "", written).replace(",", ".")
