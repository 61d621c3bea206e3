"""The lengths of a load list's boxes. The model has one size, so they serve only for a warning and for a draft."""

import re
from collections import Counter

from qcigv_lib.files.formats.cells import Cell, text
from qcigv_lib.files.table.columns import Table
from qcigv_lib.files.table.headings import SAMPLE_ROWS
from qcigv_lib.files.table.values import is_date

# An ISO 6346 type such as 45G1 or 2210 gives the length in its first character.
ISO_LENGTHS_FT = {"1": 10, "2": 20, "3": 30, "4": 40, "L": 45, "M": 48}
# A length that no further digit follows, as one does in 20.5 or 20:15; a length after a type; or an ISO type.
SIZE = re.compile(r"(20|40|45)(\.0+)?(?![.,:]?\d|[/-]\d+[/-]\d)|([A-Z]{2} ?(20|40|45)|[24L][0-9A-F][A-Z]\d)$")
# A few cells of a column of sizes may say something else, such as "TBA".
LEAST_SHARE = 2 / 3


def lengths_ft(table: Table) -> Counter[int]:
    """How many boxes there are of each length, from the first column that tells it."""
    columns = _size_columns(table)
    lengths = Counter[int]()
    for row in table.body:
        if told := [length for column in columns if (length := _length_ft(row[column]))]:
            lengths[told[0]] += 1
    return lengths


def _size_columns(table: Table) -> list[int]:
    """By heading, the surest first. Then by content, where a column that is always 20 may be anything."""
    ranks = table.headings.candidates.get("size", {})
    taken = {*ranks, *table.columns.values()}
    others = [column for column in table.filled_columns if column not in taken and _are_sizes(table.cells(column))]
    others.sort(key=lambda column: len(set(map(_length_ft, table.cells(column)))) == 1)
    return sorted(ranks, key=ranks.__getitem__) + others


def _are_sizes(cells: list[Cell]) -> bool:
    sample = [text(cell).upper() for cell in cells[:SAMPLE_ROWS]]
    return sum(bool(SIZE.match(cell)) and not is_date(cell) for cell in sample) > LEAST_SHARE * len(sample)


def _length_ft(cell: Cell) -> int | None:
    written = text(cell).upper()
    if re.fullmatch(r"[1-4LM]\w[A-Z\d]\d", written):
        return ISO_LENGTHS_FT[written[0]]
    if feet := re.search(r"(?<![\d.])(10|20|30|40|45|48|53)(?!\d)", written):
        return int(feet[1])
    metres = re.fullmatch(r"(6|12|13)([.,]\d+)? ?M?", written)
    return {"6": 20, "12": 40, "13": 45}[metres[1]] if metres else None
