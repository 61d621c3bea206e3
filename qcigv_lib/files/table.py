"""Finding a table in a file: its heading row, and the column of each field."""

import re
import unicodedata
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from qcigv_lib.errors import InputError, InputWarning
from qcigv_lib.files.disk import PathLike, located, read_bytes
from qcigv_lib.files.sheets import HEADING_ROWS, Cell, Row, Sheet, read_sheets
from qcigv_lib.validate import require_known

# For each field, patterns for its heading without case, spaces or punctuation. Earlier ones win.
Synonyms = Mapping[str, tuple[str, ...]]
CONTAINER_HEADINGS = (
    r"(container|cntr|ctnr|ctr|cont|box|equipment)(id|no|nr|nbr|num|number)|container|箱号|集装箱号",
    r"id|cntr|box|unit(id|no|nbr|number)",
)


@dataclass(frozen=True)
class Table:
    place: str
    delimiter: str
    headings: dict[str, str]
    rows: list[tuple[int, dict[str, Cell]]]

    def at(self, number: int, field: str | None = None) -> str:
        column = f", column {self.headings[field]!r}" if field else ""
        return f"{self.place}, row {number}{column}"

    def warn(self, message: str) -> None:
        # Without a line of our source beside it, and again each time that the file is read.
        warnings.warn_explicit(f"{self.place}: {message}", InputWarning, "qcigv", 0)


def text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def simplified(heading: Cell) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text(heading)).casefold())


def read_table(
    path: PathLike,
    synonyms: Synonyms,
    required: Iterable[str],
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Table:
    """The rows under the headings. `columns` names a field's heading outright."""
    data = read_bytes(path)
    named = dict(columns or {})
    with located(path):
        for field in named:
            require_known("field", field, synonyms)
        sheets = read_sheets(data, encoding)
        if sheet is not None:
            require_known("sheet", sheet, (each.name for each in sheets if each.name))
            sheets = [each for each in sheets if each.name == sheet]
        source, (number, headings), matches = _heading_row(sheets, synonyms, named, [*required, *named])
        if source.fault:
            raise InputError(source.fault)
        for field, found in matches.items():
            if len(found) > 1:
                rivals = " and ".join(repr(text(headings[index])) for index in found)
                raise InputError(f"row {number}: {rivals} could each be {field}; choose with --column {field}=HEADING")
    place = f"{path}, sheet {source.name!r}" if source.name else str(path)
    body = [row for row in source.rows if row[0] > number and row[1] != headings]
    if not body:
        raise InputError(f"{place}: no rows under the headings in row {number}")
    for row, cells in body:
        if source.delimiter == "," and len(cells) > len(headings):
            raise InputError(
                f"{place}, row {row}: {len(cells)} cells under {len(headings)} headings, ending in {cells[-1]!r}; "
                "quote any value that holds a comma, and give every column a heading"
            )
    indices = {field: found[0] for field, found in matches.items()}
    table = Table(
        place,
        source.delimiter,
        {field: text(headings[index]) for field, index in indices.items()},
        [(row, {f: cells[i] if i < len(cells) else "" for f, i in indices.items()}) for row, cells in body],
    )
    if source.guessed_encoding and not all(text(c).isascii() for _, row in table.rows for c in row.values()):
        table.warn("not UTF-8, so read as Windows-1252; if ids look wrong, name the code page with --encoding")
    return table


def _matches(cells: list[Cell], synonyms: Synonyms, named: Mapping[str, str]) -> dict[str, list[int]]:
    names = [simplified(cell) for cell in cells]
    matches = {}
    for field, heading in named.items():
        exact = [index for index, cell in enumerate(cells) if text(cell) == heading]
        matches[field] = exact or [index for index, name in enumerate(names) if name and name == simplified(heading)]
    free = [index for index in range(len(cells)) if not any(index in found for found in matches.values())]
    for field, patterns in synonyms.items():
        for pattern in patterns if field not in named else ():
            if not matches.get(field):
                matches[field] = [index for index in free if re.fullmatch(pattern, names[index])]
    return {field: found for field, found in matches.items() if found}


def _heading_row(
    sheets: list[Sheet], synonyms: Synonyms, named: Mapping[str, str], required: list[str]
) -> tuple[Sheet, Row, dict[str, list[int]]]:
    candidates = [
        (sheet, row, _matches(row[1], synonyms, named)) for sheet in sheets for row in sheet.rows[:HEADING_ROWS]
    ]
    if not candidates:
        raise InputError("the file is empty")
    complete = [candidate for candidate in candidates if set(required) <= set(candidate[2])]
    names = list(dict.fromkeys(sheet.name for sheet, _, _ in complete))
    if len(names) > 1:
        raise InputError(f"sheets {', '.join(map(repr, names))} each hold such a table; choose with --sheet NAME")
    if complete:
        # The earliest row, so that no container above a later heading row is dropped.
        return min(complete, key=lambda candidate: (candidate[1][0], -len(candidate[2])))
    _, (number, cells), matches = max(candidates, key=lambda candidate: (len(candidate[2]), len(candidate[1][1])))
    missing = [field for field in dict.fromkeys(required) if field not in matches]
    wanted = ", ".join(f"{field} ({named[field]!r})" if field in named else field for field in missing)
    seen = ", ".join(repr(text(cell)[:40]) for cell in cells[:30])
    raise InputError(f"no column for {wanted} among {seen} (row {number}); name it with --column {missing[0]}=HEADING")
