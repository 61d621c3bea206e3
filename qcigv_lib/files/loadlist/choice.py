"""The rows that the user chooses, by their numbers or by their values."""

import re
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import takewhile

from qcigv_lib.files.formats.cells import Row, folded, simplified
from qcigv_lib.files.loadlist.other_columns import Account, described
from qcigv_lib.files.table.columns import Table, choose_ids, listed, rows_named
from qcigv_lib.files.table.headings import find_headings, is_data
from qcigv_lib.files.table.values import Values
from qcigv_lib.support.disk import located
from qcigv_lib.support.errors import InputError

Keep = Mapping[str, str | Iterable[object]]
MOST_VALUES = 30


@dataclass(frozen=True)
class Surroundings:
    """The whole table from which rows were taken, since only that shows which of them are totals or discharges."""

    titles: list[Row]
    rows: list[Row]


def take_rows(table: Table, written: str) -> Surroundings:
    """Leave only the rows with these numbers, under the headings that stand nearest above them."""
    numbers = _row_numbers(table, str(written))
    first = min(numbers)
    last = max(numbers)
    titles = _use_headings_above(table, first)
    if headed := [row.number for row in table.headings.rows if row.number in numbers]:
        raise InputError(f"{table.at(headed[0])}: these are the headings; leave them out of --rows")
    above = [row for row in table.titles if row.number in numbers]
    below = (row for row in table.body if row.number > table.headings.rows[-1].number)
    whole = [*above, *takewhile(lambda row: not table.starts_another(row), below)]
    table.body = above + table.body
    table.pass_over([row for row in table.body if not first <= row.number <= last], "not in --rows")
    table.drop_repeated_headings()
    table.pass_over([row for row in table.body if row.number not in numbers or not row.cells], "not in --rows")
    choose_ids(table)
    return Surroundings(
        titles=[row for row in titles if row.number not in numbers],
        rows=[row for row in whole if row.cells and not table.repeats_headings(row)],
    )


def _use_headings_above(table: Table, number: int) -> list[Row]:
    """Change to the headings of the table that holds this row, and return the titles above them."""
    titles = table.titles
    for index, row in enumerate(table.body):
        if row.number < number and table.starts_another(row):
            table.headings = find_headings(table.body[index:], table.fields) or table.headings
            upwards = reversed(table.body[:index])
            titles = list(takewhile(lambda each: not any(map(is_data, each.cells.values())), upwards))
    return titles


def _row_numbers(table: Table, written: str) -> set[int]:
    end = (table.body or table.headings.rows)[-1].number
    numbers = set[int]()
    for part in written.split(","):
        span = re.fullmatch(r"(?P<first>\d{1,9})(?P<dash> *[-–] *(?P<last>\d{1,9})?)?", part.strip())
        first = last = int(span["first"]) if span else 0
        if span and span["dash"]:
            last = int(span["last"] or max(first, end))
        if not 1 <= first <= last:
            raise InputError(
                f"{table.place}: --rows takes numbers and rising ranges such as 2-40,45, "
                f"or 2- for all from row 2, got {written!r}"
            )
        if last > end:
            raise InputError(f"{table.place}: --rows names row {last}, but the table ends at row {end}")
        numbers.update(range(first, last + 1))
    return numbers


def keep_values(table: Table, keep: Keep) -> Account:
    """Leave only the rows that have one of the given values under each of the given headings, and count the values."""
    table.require_values([])
    wanted: dict[int, set[str]] = {}
    for heading, given in keep.items():
        column = _column(table, str(heading))
        values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        wanted.setdefault(column, set()).update(_cells(table, column, values))
    table.consulted.update(wanted)
    left_out = [entry for column in wanted for entry in _left_out(table, column, wanted[column])]
    misses = {row.number: [each for each in wanted if folded(row[each]) not in wanted[each]] for row in table.body}
    others = [row for row in table.body if misses[row.number]]
    table.pass_over(others, "not in --keep")
    only_blank = [row for row in others if not any(column in row.cells for column in misses[row.number])]
    for column in wanted:
        _warn_of_blanks(table, column, [row.number for row in only_blank if column in misses[row.number]])
    kept = [described(table.name(column), table.counts(column).most_common(), MOST_VALUES) for column in wanted]
    return {"kept by --keep": kept, "left out by --keep": left_out}


def _warn_of_blanks(table: Table, column: int, numbers: list[int]) -> None:
    if numbers:
        option = shlex.quote(f"{table.name(column)}=")
        table.warn(
            f"--keep left out {rows_named(numbers)}, where column {table.name(column)!r} is blank. If a value stands "
            f"only in its group's first row, fill it down in the file. Adding --keep {option} would keep all blanks"
        )


def _cells(table: Table, column: int, given: Iterable[object]) -> set[str]:
    """The column's `folded` cells that hold any of the given values."""
    found = table.counts(column)
    values = Values(found)
    cells = set()
    for typed in map(str, given):
        with located(f"{table.place}: --keep, column {table.name(column)!r}"):
            equal = values.equal_to(typed)
        if not equal:
            raise InputError(
                f"{table.place}: --keep names {typed!r}, but column {table.name(column)!r} holds "
                f"{listed([repr(value[:40]) for value in found], MOST_VALUES)}"
            )
        cells |= equal
    return cells


def _left_out(table: Table, column: int, wanted: set[str]) -> list[str]:
    """The other values with their counts. If some must be cut, blanks and near spellings come first."""
    others = [(value, count) for value, count in table.counts(column).most_common() if folded(value) not in wanted]
    if len(others) > MOST_VALUES:
        spellings = {simplified(value) for value in wanted}
        others.sort(key=lambda other: other[0] != "" and simplified(other[0]) not in spellings)
    return [described(table.name(column), others, MOST_VALUES)] if others else []


def _column(table: Table, heading: str) -> int:
    names = table.headings.names
    for spelling in (str, folded, simplified):
        columns = [
            column for column in {*names, *table.filled_columns} if spelling(table.name(column)) == spelling(heading)
        ]
        if len(columns) > 1:
            raise InputError(f"{table.at(table.headings.number)}: {heading!r} heads two columns; rename one for --keep")
        if columns:
            return columns[0]
    found = listed([repr(name[:40]) for name in names.values()], 60)
    raise InputError(f"{table.at(table.headings.number)}: --keep names {heading!r}, but the headings are {found}")
