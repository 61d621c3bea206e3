"""Rows of a text file whose cells have slipped into the wrong columns, by a delimiter too many or too few."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from qcigv_lib.files.formats.cells import Cell, Row, shape, text
from qcigv_lib.files.table.columns import Table
from qcigv_lib.files.table.numbers import readings
from qcigv_lib.support.errors import InputError


def require_aligned(table: Table) -> None:
    """Refuse a row of another width, unless its cells fit the other rows best where they stand."""
    if not table.sheet.delimiter or not table.body:
        return
    headed = max(row.width for row in table.headings.rows)
    widths = Counter(row.width for row in table.body if max(row.cells) < headed)
    # Some programs end each row with a delimiter, but not the headings.
    width = max((each for each in widths if each >= headed), key=lambda each: (widths[each], -each), default=headed)
    kinds = defaultdict(set)
    for row in table.body:
        if row.width == width:
            for column in range(headed):
                kinds[column].add(_kind(row[column]))
    used = set(table.columns.values())
    unheaded = max(table.headings.names) + 1

    def misfits(cells: list[Cell]) -> int:
        found = ((column, _kind(cell)) for column, cell in enumerate(cells[:headed]))
        return sum(kind not in kinds[column] and bool(kind or column in used) for column, kind in found)

    for row in table.body:
        beyond = table.sheet.delimiter == "," and max(row.cells) >= unheaded
        if row.width == width and not (beyond and unheaded not in row.cells):
            continue
        cells = [row[column] for column in range(max(row.width, width))]
        if not kinds:
            slipped = beyond or (max(row.cells) >= unheaded and bool(readings(row[max(row.cells)])))
        elif row.width > width:
            others = _rejoined(cells, row.width - width, table.sheet.delimiter, max(used))
            slipped = any(misfits(other) <= misfits(cells) for other in others)
        else:
            # Where blank cells are often left off the end, a short row means nothing.
            gap: list[Cell] = [""] * (width - row.width)
            rare = widths.total() - widths[width] <= max(1, len(table.body) / 10)
            early = (at for at in range(max(used)) if readings(cells[at]) and "number" not in kinds[at])
            slipped = rare and any(misfits(cells[:at] + gap + cells[at:]) < misfits(cells) for at in early)
        if slipped and (kinds or beyond):
            raise InputError(f"{table.at(row.number)}: {_slipped(table, row, headed)}")
        if slipped:
            table.warn(f"row {row.number}: {_slipped(table, row, headed)}")
            return


def _kind(cell: Cell) -> str:
    if cell == "":
        return ""
    if readings(cell):
        return "number"
    return "code" if "9" in shape(cell) else "text"


def _rejoined(cells: list[Cell], extra: int, delimiter: str, last_used: int) -> Iterator[list[Cell]]:
    """The row as it would be if the extra delimiters had been inside cells."""
    for at in range(last_used + 1):
        parts = cells[at : at + extra + 1]
        joined = delimiter.join(map(text, parts))
        if at < last_used or readings(joined):
            # Which kind of text a remark is says nothing, so its first part stands for it.
            stand_ins = [joined] if readings(joined) else [part for part in parts if not readings(part)] or [joined]
            yield from ([*cells[:at], each, *cells[at + extra + 1 :]] for each in stand_ins)
    if extra > 1:  # One in each of several cells.
        for other in _rejoined(cells, 1, delimiter, last_used):
            yield [*other[:last_used], *other[last_used + extra - 1 :]]


def _slipped(table: Table, row: Row, headed: int) -> str:
    return (
        f"{row.width} cells under {headed} headings, so its values may stand in the wrong "
        f"columns; quote any value that holds {table.sheet.delimiter!r}, and give each column one heading and one cell"
    )
