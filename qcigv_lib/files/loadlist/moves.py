"""The rows that a list marks as not to be loaded. They are skipped, unless the user has chosen the rows."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace

from qcigv_lib.files.formats.cells import Row, folded, simplified
from qcigv_lib.files.loadlist.parts import DISCHARGE, LOAD, Part, kind_of_title, only_load, parts_named
from qcigv_lib.files.table.columns import Table, listed, rows_named
from qcigv_lib.support.csv_out import csv_line
from qcigv_lib.support.errors import InputError

DROPPED = "cancell?ed|cancel|rolled(over)?|shutout|rob|remain(s|ing)?onboard|退关"
IMPORT = "imports?|imprt|imp|inbound|进口"
OTHER_MOVES = "yard(move|shift)|delivery|receival|rail(load|discharge)"
MOVE_HEADING = (
    "(move(ment)?|operation|ops?|activity|action|work|job|event)(type|kind|code)?|direction|ld|dl"
    "|load(or)?disch(arge)?|disch(arge)?(or)?load|作业类型|装卸"
)
MOST_MOVES = 20


@dataclass(frozen=True)
class _Mark:
    """`words` has what `source` says of each marked row, by its number. `option` would keep those rows.

    Without a `cause` the words prove nothing, and are only pointed out.
    """

    cause: str
    source: str
    words: dict[int, str]
    option: str = "--rows"


def require_sheet_of_loads(table: Table) -> None:
    """Refuse the only readable sheet if another one is more likely to hold the loads."""
    own = kind_of_title(table.sheet.name)
    rivals = [name for name, comes_first in table.unread.items() if comes_first or kind_of_title(name) == "load"]
    if own == "discharge":
        rivals = list(table.unread)
    if rivals and own != "load":
        raise InputError(
            f"{table.path}: only sheet {table.sheet.name!r} has headings that qcigv knows, but the loads may be in "
            f"{listed([*map(repr, rivals)])}; choose with --sheet NAME, and name its columns with --column"
        )


def keep_loads(table: Table, parts: list[Part]) -> None:
    """`parts` hold the whole list, of which the user may have chosen some rows."""
    load = only_load(parts)
    # If every part is unclear, the titles are more likely the ports of discharge.
    all_unclear = all(part.kind == "unclear" for part in parts)
    unclear = [part for part in parts if part.kind == "unclear" and part is not load and not all_unclear]
    if unclear and not table.chosen_by:
        raise InputError(f"{table.place}: which parts are to be loaded? Choose with --rows among {parts_named(parts)}")
    discharges = [part for part in parts if part.kind == "discharge"]
    _apply(table, _title_mark("discharge", discharges))
    _apply(table, _title_mark("perhaps discharge", unclear))
    others = [part for part in parts if part.kind != "discharge"]
    for mark in _column_marks(table, [row for part in others or parts for row in part.rows]):
        _apply(table, mark)
    numbers = {row.number for row in table.body}
    planned = [part for part in others if any(row.number in numbers for row in part.rows)]
    says_load = load and load.kind == "load" and re.search(LOAD, simplified(load.title))
    if load and planned and "--rows" not in table.chosen_by and not says_load:
        table.warn(f"took the rows under {parts_named([load])} as the load, since every other part is a discharge")
    elif len(planned) > 1 and not unclear and any(part.kind != "load" for part in planned):
        table.warn(
            f"planned {len(planned):,} parts of the list together: {parts_named(planned)}; "
            "if one is not to be loaded, choose with --rows"
        )


def _title_mark(cause: str, parts: list[Part]) -> _Mark:
    return _Mark(cause, "under", {row.number: part.name for part in parts for row in part.rows})


def _column_marks(table: Table, records: list[Row]) -> Iterator[_Mark]:
    """A row is marked once, and a column of --keep not at all, since the user has named its values."""
    rest = replace(table, body=records)
    for column in rest.unused_columns:
        values = list(rest.counts(column))
        if len(values) > MOST_MOVES:
            continue
        source = f"column {table.name(column)!r} says"
        option = "--keep " + shlex.quote(f"{table.name(column)}={csv_line(values)}")
        for cause, pattern in _patterns(simplified(table.name(column)), values).items():
            found = {folded(value): repr(value) for value in values if re.fullmatch(pattern, simplified(value))}
            words = {row.number: found[cell] for row in rest.body if found and (cell := folded(row[column])) in found}
            marks_all = len(words) == len(rest.body)
            if cause or not marks_all:
                yield _Mark(cause, source, words, option)
            if cause and not marks_all:
                rest.body = [row for row in rest.body if row.number not in words]


def _patterns(heading: str, values: list[str]) -> dict[str, str]:
    """The words that count in this column, by cause."""
    patterns = {}
    # Under any other heading the same words may mean anything: an import may go on by barge.
    doubtful = f"{DISCHARGE}|{DROPPED}|{IMPORT}|{OTHER_MOVES}"
    names_loads = any(re.fullmatch(LOAD, simplified(value)) for value in values)
    if re.fullmatch(MOVE_HEADING, heading):
        patterns["discharge"] = f"{DISCHARGE}|{IMPORT}|d|dis"
        if names_loads:
            doubtful = f"(?!(?:{LOAD})$).+"
    elif names_loads:
        patterns["discharge"] = DISCHARGE
    if re.fullmatch(f"{MOVE_HEADING}|(booking|load|container)?(status|state)", heading):
        patterns["not to be loaded"] = DROPPED
    return patterns | {"": doubtful}


def _apply(table: Table, mark: _Mark) -> None:
    rows = [row for row in table.body if row.number in mark.words]
    if not rows:
        return
    numbers = [row.number for row in rows]
    said = f"{mark.source} {listed(list(dict.fromkeys(mark.words[number] for number in numbers)))}"
    if not mark.cause:
        table.warn(f"{said} in {rows_named(numbers)}; if those are not loads, choose with --keep")
    elif table.chosen_by:
        table.warn_of_chosen(rows, mark.cause, said)
    elif len(rows) == len(table.body):
        table.warn(
            f"every row is marked as {mark.cause} ({said}), yet all are planned as loads; is this the right list?"
        )
    else:
        table.skip(rows, mark.cause, said, mark.option)
