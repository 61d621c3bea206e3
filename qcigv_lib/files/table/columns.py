"""A file's table: which sheet holds it, which column each field is in, and a summary of what was read."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import MappingProxyType
from typing import Generic, TypeVar

from qcigv_lib.files.formats.cells import Cell, Row, Sheet, Uncalculated, folded, is_iso_number, shape, simplified, text
from qcigv_lib.files.formats.sheets import read_sheets
from qcigv_lib.files.table.headings import (
    HEADING_ROWS,
    SAMPLE_ROWS,
    Fields,
    Headings,
    find_headings,
    headings_of,
    iso_columns,
    nearness,
)
from qcigv_lib.files.table.numbers import readings
from qcigv_lib.paper.model.instance import MAX_CONTAINERS
from qcigv_lib.support.disk import PathLike, located, read_bytes
from qcigv_lib.support.errors import InputError, InputWarning
from qcigv_lib.support.validate import require_known

# Room for subtotals, and for rows that are not to be loaded.
MAX_ROWS = 2 * MAX_CONTAINERS + HEADING_ROWS
TOP_ROWS = HEADING_ROWS + SAMPLE_ROWS
Item = TypeVar("Item")


class Read(tuple[Item, ...], Generic[Item]):
    """A tuple read from a file, with a summary of what was read and the warnings that were given."""

    summary = ""
    warnings: tuple[str, ...] = ()
    # The summary in pieces, for the report: what was read, and a load list's account of what was not.
    _line = ""
    _account: Mapping[str, Sequence[str]] = MappingProxyType({})


@dataclass
class Table:
    """`body` is the rows under the headings that still count, and `passed` the others' numbers by cause.

    `consulted` has the columns that were used without being a field's. `unread` has the other sheets that seem to
    hold containers, and whether each is a list that comes before this one. `row_option` would keep any row, and
    `chosen_by` has the options by which the user has chosen the rows.
    """

    path: PathLike
    sheet: Sheet
    fields: Fields
    headings: Headings
    titles: list[Row]
    body: list[Row]
    columns: dict[str, int] = field(default_factory=dict)
    passed: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    warnings: list[str] = field(default_factory=list)
    consulted: set[int] = field(default_factory=set)
    unread: dict[str, bool] = field(default_factory=dict)
    row_option: str = ""
    chosen_by: list[str] = field(default_factory=list)

    @property
    def place(self) -> str:
        return f"{self.path}, sheet {self.sheet.name!r}" if self.sheet.name else str(self.path)

    @property
    def filled_columns(self) -> list[int]:
        return sorted({column for row in self.body for column in row.cells})

    @property
    def unused_columns(self) -> list[int]:
        return sorted(set(self.filled_columns) - set(self.columns.values()) - self.consulted)

    @property
    def rows(self) -> list[tuple[int, dict[str, Cell]]]:
        return [(row.number, {name: row[column] for name, column in self.columns.items()}) for row in self.body]

    def name(self, column: int) -> str:
        return self.headings.names.get(column, f"column {column + 1}")

    def heading(self, field: str) -> str:
        return self.name(self.columns[field])

    def cells(self, column: int) -> list[Cell]:
        """The column's cells that are not blank."""
        return [row[column] for row in self.body if column in row.cells]

    def counts(self, column: int) -> Counter[str]:
        """How many rows have each value, the blank one too, in the spelling that comes first."""
        spellings: dict[str, str] = {}
        counts = Counter[str]()
        for cell, count in Counter(row[column] for row in self.body).items():
            counts[spellings.setdefault(folded(cell), text(cell))] += count
        return counts

    def at(self, number: int, field: str | None = None) -> str:
        column = f", column {self.heading(field)!r}" if field else ""
        return f"{self.place}, row {number}{column}"

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.place}: {message}")
        # Without a line of our source beside it, and again each time that the file is read.
        warnings.warn_explicit(self.warnings[-1], InputWarning, "qcigv", 0)

    def choose(self, field: str, fits: Callable[[list[Cell]], bool] = bool) -> None:
        """Take the surest of the field's columns whose cells fit. A field that is not required may get none."""
        ranks = self.headings.candidates.get(field, {})
        fitting = {column: rank for column, rank in ranks.items() if fits(self.cells(column))}
        ranks = fitting or (ranks if field in self.fields.required else {})
        best = [column for column, rank in ranks.items() if rank == min(ranks.values())]
        if any(self.cells(column) != self.cells(best[0]) for column in best):
            raise self.rivals(field, best)
        if best:
            self.columns[field] = best[0]

    def rivals(self, field: str, columns: Iterable[int]) -> InputError:
        names = [repr(self.name(column)) for column in columns]
        if len(set(names)) < len(names):
            twice = Counter(names).most_common(1)[0][0]
            advice = f"{twice} is there twice; if two tables stand side by side, put one under the other"
        else:
            advice = f"{' and '.join(names)} could each be {field}; choose with --column {field}=HEADING"
        return InputError(f"{self.at(self.headings.number)}: {advice}")

    def pass_over(self, rows: Iterable[Row], cause: str) -> None:
        """Take rows out of the body, and note them in the summary."""
        if numbers := [row.number for row in rows]:
            gone = set(numbers)
            self.body = [row for row in self.body if row.number not in gone]
            self.passed[cause] += numbers

    def skip(self, rows: Sequence[Row], cause: str, detail: str = "", option: str = "") -> None:
        """Pass over rows with a warning, which names any `option` that would keep them."""
        if rows:
            self.pass_over(rows, cause)
            way_back = f", which {option} would keep" if option else ""
            named = rows_named([row.number for row in rows])
            self.warn(f"skipped {named} ({cause}){way_back}" + (f": {detail}" if detail else ""))

    def warn_of_chosen(self, rows: Sequence[Row], cause: str, detail: str) -> None:
        """Warn of rows that are read only because the user has chosen them."""
        if rows:
            named = rows_named([row.number for row in rows])
            self.warn(f"read {named} ({cause}) as cargo, because of {' and '.join(self.chosen_by)}: {detail}")

    def repeats_headings(self, row: Row) -> bool:
        if all(any(readings(row[each]) for each in self.headings.candidates[name]) for name in self.fields.measures):
            return False
        firsts = (first.cells.items() for first in self.headings.rows)
        return any(all(simplified(row[column]) == simplified(name) for column, name in first) for first in firsts)

    def starts_another(self, row: Row) -> bool:
        """Whether the row starts a second table, whose columns would have other meanings."""
        if any(map(readings, row.cells.values())) or self.repeats_headings(row):
            return False
        return not headings_of(row, self.fields).lacks(self.fields)

    def drop_repeated_headings(self) -> None:
        if other := next(filter(self.starts_another, self.body), None):
            choice = f", or choose one table's rows with {self.row_option}" if self.row_option else ""
            raise InputError(
                f"{self.at(other.number)}: a second table starts here, under other headings "
                f"({listed([*map(repr, other.cells.values())])}); give both the same headings, or remove one{choice}"
            )
        self.pass_over(filter(self.repeats_headings, self.body), "headings again")

    def require_values(self, fields: Iterable[str]) -> None:
        """Refuse a table with nothing left to read, and formulas in place of values."""
        if not self.body:
            others = f", other than {self._passed()}" if self.passed else ""
            raise InputError(f"{self.place}: no rows under the headings in row {self.headings.number}{others}")
        for name in fields:
            for row in self.body:
                if isinstance(cell := row[self.columns[name]], Uncalculated):
                    raise InputError(
                        f"{self.at(row.number, name)}: the formula {cell[:60]!r} was never calculated; "
                        "open the file in a spreadsheet and save it again"
                    )

    def finished(
        self, items: Iterable[Item], found: str, remarks: dict[str, str], flag: str = "--encoding"
    ) -> Read[Item]:
        """The items with their summary. `found` says how many there are, and `remarks` how some fields were read."""
        guess = self.sheet.guessed_encoding
        if guess and not all(text(row[column]).isascii() for row in self.body for column in self.columns.values()):
            self.warn(f"not UTF-8, so read as {guess}; if ids look wrong, name the encoding with {flag}")
        source = Path(self.path).name + (f", sheet {self.sheet.name!r}" if self.sheet.name else "")
        source += f", as {guess}" if guess else ""
        columns = (f"{name} from {self.heading(name)!r}{remarks.get(name, '')}" for name in self.columns)
        read = Read(items)
        read.summary = read._line = (
            f"read {source}: {found}; {', '.join(columns)}; "
            f"headings in row {self.headings.number}; skipped {self._passed() or 'no rows'}"
        )
        read.warnings = tuple(self.warnings)
        return read

    def _passed(self) -> str:
        return ", ".join(f"{rows_named(numbers)} ({cause})" for cause, numbers in self.passed.items())


def rows_named(numbers: Collection[int]) -> str:
    return f"{plural('row', len(numbers))} {listed(sorted(numbers))}"


def plural(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def listed(items: Sequence[object], most: int = 5) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def read_table(
    path: PathLike, fields: Fields, sheet: str | None, encoding: str | None, by_words: bool = False
) -> Table:
    """The rows under the headings, with the column of ids chosen.

    With `by_words`, a file whose headings are not known whole is tried again by their words.
    """
    data = read_bytes(path)
    with located(path):
        for name in fields.named:
            require_known("field", name, fields.synonyms)
        sheets = read_sheets(data, encoding)
        if sheet is not None:
            require_known("sheet", sheet, (each.name for each in sheets if each.name))
        tops = _tops(sheets, fields)
        if by_words and not any(top.has_records(fields) for top in _shown(tops, sheet)):
            fields = replace(fields, by_words=True)
            tops = _tops(sheets, fields)
        table = _whole_table(path, _candidates(tops, fields, sheet), fields)
    choose_ids(table)
    _warn_of_rows_elsewhere(table, tops, asked=sheet is not None)
    return table


@dataclass(frozen=True)
class _Top:
    """The first rows of a sheet, which are all that is read of one that is not chosen."""

    sheet: Sheet
    rows: list[Row]
    headings: Headings
    complete: bool

    def has_records(self, fields: Fields) -> bool:
        return self.complete and bool(self.headings.records(self.rows[self.headings.end :], fields))


def _tops(sheets: list[Sheet], fields: Fields) -> list[_Top]:
    tops = []
    faults = []
    for sheet in sheets:
        try:
            rows = sheet.read(TOP_ROWS)
        except InputError as error:
            if not sheet.delimiter:
                raise
            faults.append(error)  # The other way to read the quotes may do.
            continue
        if headings := find_headings(rows, fields):
            tops.append(_Top(sheet, rows, headings, not headings.lacks(fields)))
    if not tops:
        raise faults[0] if faults else InputError("the file is empty")
    return tops


def _shown(tops: list[_Top], asked: str | None) -> list[_Top]:
    return [top for top in tops if (not top.sheet.hidden if asked is None else top.sheet.name == asked)]


def _candidates(tops: list[_Top], fields: Fields, asked: str | None) -> list[_Top]:
    """The one sheet that holds the table. A text file with quotes has two, for the two ways to read them."""
    shown = _shown(tops, asked)
    complete = [top for top in shown if top.complete]
    complete = [top for top in complete if not top.headings.by_content] or complete
    complete = [top for top in complete if len(top.rows) > top.headings.end] or complete
    if not complete:
        hidden = [repr(top.sheet.name) for top in tops if top.complete and top.sheet.hidden and asked is None]
        more = f". A hidden sheet ({listed(hidden)}) is read only when named with --sheet NAME" if hidden else ""
        raise InputError((_no_column(shown, fields) if shown else "the sheet is empty") + more)
    if len(names := dict.fromkeys(repr(top.sheet.name) for top in complete)) > 1:
        raise InputError(f"sheets {', '.join(names)} each hold such a table; choose with --sheet NAME")
    best = min(complete, key=lambda top: (top.headings.number, -len(top.headings.candidates)))
    return [top for top in complete if top.sheet.guessed_encoding == best.sheet.guessed_encoding]


def _no_column(tops: list[_Top], fields: Fields) -> str:
    top = max(tops, key=lambda top: nearness(top.headings, fields))
    headings = top.headings
    missing = top.headings.lacks(fields)
    named = fields.named
    wanted = ", ".join(f"{field} ({named[field]!r})" if field in named else field for field in missing)
    seen = listed([repr(name[:40]) for name in headings.names.values()], 30)
    where = f"sheet {top.sheet.name!r}, row {headings.number}" if top.sheet.name else f"row {headings.number}"
    if all(len(row.cells) < 2 for each in tops for row in each.rows):
        advice = "the file has one column; separate its values with commas, semicolons or tabs"
    elif not nearness(headings, fields)[1] and iso_columns(headings.rows):
        advice = "that row is data, so put a row of headings above it"
    else:
        advice = f"name it with --column {missing[0]}=HEADING"
        if top.sheet.guessed_encoding and not seen.isascii():
            advice += ", and if those headings look wrong, the encoding with --encoding NAME"
    return f"no column for {wanted} among {seen} ({where}); {advice}"


def _whole_table(path: PathLike, tops: list[_Top], fields: Fields) -> Table:
    tables = []
    faults = []
    for top in tops:
        try:
            rows = top.rows if len(top.rows) < TOP_ROWS else top.sheet.read(MAX_ROWS + 1)
        except InputError as error:
            faults.append(error)
            continue
        if len(rows) > MAX_ROWS:
            raise InputError(f"row {rows[-1].number}: more rows than the limit of {MAX_CONTAINERS:,} containers")
        # Again, since only the whole sheet tells its merged cells.
        if (found := find_headings(rows, fields)) and not found.lacks(fields):
            titles = rows[: found.end - len(found.rows)]
            tables.append(Table(path, top.sheet, fields, found, titles, rows[found.end :]))
    if not tables:
        raise faults[0] if faults else InputError("merged cells hide the headings; unmerge them")
    table = _with_most_rows(*tables) if len(tables) > 1 else tables[0]
    if table.sheet.by_line:
        quoted = tables[0].body if len(tables) > 1 else []
        pairs = zip(quoted, table.body, strict=False)
        where = next((f"row {line.number}: " for row, line in pairs if row.cells != line.cells), "")
        table.warn(f"{where}a quotation mark is left open, so each line was read as one row")
    return table


def _with_most_rows(quoted: Table, by_line: Table) -> Table:
    """Choose between two ways to read quotes. A stray quote merges whole rows, and a multi-line remark does not."""
    headings = by_line.headings
    fields = by_line.fields
    key = headings.best("container")
    width = max(row.width for row in headings.rows)
    kept, lines = (headings.records(table.body, fields) for table in (quoted, by_line))
    ids = {row[key] for row in kept}
    shapes = {shape(name) for name in ids}
    alike = [row for row in lines if row[key] not in ids and shape(row[key]) in shapes]
    cells = (text(cell) for row in quoted.body for cell in row.cells.values())
    swallowed = (
        not kept
        or any(row.width == width or {"A", "9"} <= set(shape(row[key])) for row in alike)
        or any(cell.count(quoted.sheet.delimiter) >= width - 1 and len(cell.splitlines()) > 1 for cell in cells)
    )
    return by_line if swallowed and len(lines) > len(kept) else quoted


def choose_ids(table: Table) -> None:
    """By heading, unless that column only counts the rows and another holds container numbers."""
    table.choose("container")
    iso = iso_columns(table.body[:SAMPLE_ROWS])
    chosen = table.columns["container"]
    if "container" in table.fields.named or chosen in iso or len(iso) != 1:
        return
    cells = table.cells(chosen)
    counts = 2 * sum(bool(readings(cell)) for cell in cells) >= len(cells)
    if counts and (table.headings.candidates["container"][chosen] or len(set(cells)) < len(cells)):
        table.columns["container"] = iso[0]


def _warn_of_rows_elsewhere(table: Table, tops: list[_Top], asked: bool) -> None:
    key = table.columns["container"]
    ids = set(table.cells(key))
    shapes = {each for cell in table.cells(key)[:SAMPLE_ROWS] if {"A", "9"} <= set(each := shape(cell))}

    def strays(rows: list[Row]) -> list[int]:
        alike = table.headings.records(rows, table.fields)
        return [row.number for row in alike if shape(row[key]) in shapes and row[key] not in ids]

    if above := strays(table.titles):
        table.warn(f"{rows_named(above)} not read without --rows: what looks like a container is above the headings")
    for column in iso_columns(table.body[:2]):
        unheaded = column not in table.headings.names or column in table.headings.candidates["container"]
        if unheaded and column != key and is_iso_number(table.body[0][key]) and not ids & {*table.cells(column)}:
            table.warn(f"column {column + 1} holds other containers, which were not read; two tables side by side?")
    own = [top.sheet.name for top in tops].index(table.sheet.name)
    for index, top in enumerate(tops):
        if top.sheet.name == table.sheet.name or top.sheet.hidden or (top.complete and asked):
            continue
        numbers = (cell for row in top.rows for cell in row.cells.values() if is_iso_number(cell))
        if strays(top.rows) or (not asked and any(cell not in ids for cell in numbers)):
            table.unread[top.sheet.name] = index < own and bool(iso_columns(top.rows))
            table.warn(
                f"sheet {top.sheet.name!r} was not read, but seems to hold more containers; "
                "read it with --sheet, or if the list goes on there, move its rows under these"
            )
