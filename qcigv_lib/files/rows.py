"""Telling a table's records from its totals, notes and repeated headings.

A row is judged against the others: by the shape of its id, by the cells that they all fill, and by
arithmetic. One that may be a container stays, to be read or refused. None is passed over unsaid.
"""

import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cache

import numpy as np

from qcigv_lib.errors import InputError
from qcigv_lib.files.cells import ISO_NUMBER, Cell, Row, Uncalculated, is_iso_number, shape, simplified, text
from qcigv_lib.files.headings import headings_of
from qcigv_lib.files.numbers import readings, unit_named
from qcigv_lib.files.table import Table, listed, rows_named

TOTAL_WORDS = re.compile(
    r"(?<![^\W\d_])((sub|grand)?total(s|e|es)?|totaal|ttl|sum(me|ma)?|gesamt\w*|zwischensumme|итого|всего"
    r"|average|avg|makespan|(carried|brought) forward)(?![^\W_])|[合总總小共][计計]",
    re.IGNORECASE,
)
COUNT_WORDS = re.compile(r"\b(count|units|containers|boxes|qty|quantity|pcs)\b|箱[数量]", re.IGNORECASE)
# A total of weights that were rounded afterwards is a little off.
SUM_TOLERANCE = 0.002
HEAVIEST_BOX_T = 40
PLACES = ("x", "y", "block")


def keep_records(table: Table, summed: str, known: Collection[str] = ()) -> None:
    """Pass over whatever is not a record. Totals add up the field `summed`, and `known` ids are records."""
    table.pass_over([row for row in table.body if not row.cells], "no values", "empty text, or formulas with no result")
    table.pass_over(_repeated_headings(table), "headings again", None)
    key, amount = table.columns["container"], table.columns[summed]
    table.pass_over([row for row in table.body if {key, amount} <= row.merged], "merged with the row above", None)
    judge, verdicts = _Judge(table, key, amount, known), defaultdict(list)
    for index, row in enumerate(table.body):
        verdicts[judge.verdict(index)].append(row)
    for row in verdicts["unclear"][:1]:
        raise InputError(
            f"{table.at(row.number, 'container')}: {row[key]!r} looks like a total, but is filled in like a "
            "container and is not the sum of the others; remove the row, or rename it"
        )
    totals = sorted(verdicts["sum"] + verdicts["total"], key=lambda row: row.number)
    off = [row.number for row in verdicts["total"] if readings(row[amount]) and not known]
    mismatch = f"; the number in {rows_named(off)} is not the sum of the containers' weights" if off else ""
    table.pass_over(totals, "total", _quoted(totals) + mismatch)
    table.pass_over(verdicts["note"], "note or footer", _quoted(verdicts["note"]))
    if (doubts := verdicts["doubtful"]) and not known:
        named = rows_named([row.number for row in doubts])
        table.warn(f"took {named} for cargo, though it may be a total or a footer: {_quoted(doubts)}")


def _quoted(rows: list[Row]) -> str:
    return listed([repr(" ".join(map(text, row.cells.values()))[:50]) for row in rows[:4]], 4)


def _repeated_headings(table: Table) -> list[Row]:
    """Headings come again on each page. Other headings would change what the columns mean."""
    measures = [table.columns[field] for field in table.layout.measures]
    firsts = [{column: simplified(cell) for column, cell in row.cells.items()} for row in table.headings.rows]
    repeated = []
    for row in table.body:
        if all(readings(row[column]) for column in measures):
            continue
        if any(all(simplified(row[column]) == name for column, name in first.items()) for first in firsts):
            repeated.append(row)
        elif not _has_numbers(row) and not (other := headings_of(row, table.layout)).lacks(table.layout):
            raise InputError(
                f"{table.at(row.number)}: a second table starts here, under other headings "
                f"({listed([*map(repr, other.names.values())])}); give both the same headings, or remove one"
            )
    return repeated


def _has_numbers(row: Row) -> bool:
    return any(map(readings, row.cells.values()))


def _kind(cell: Cell) -> str:
    return "" if cell == "" else "number" if readings(cell) or isinstance(cell, Uncalculated) else "text"


def _form(cell: Cell) -> str:
    return "9" if _kind(cell) == "number" else shape(cell)


def _is_code(name: str) -> bool:
    return " " not in name and {"A", "9"} <= set(shape(name))


class _Judge:
    """What a table's records have in common, and what that makes of each row, taken in order."""

    def __init__(self, table: Table, key: int, amount: int, known: Collection[str]) -> None:
        self.rows, self.key, self.amount, self.known = table.body, key, amount, known
        self.measures = [table.columns[field] for field in table.layout.measures]
        names = [text(row[key]) for row in self.rows if key in row.cells and self._is_measured(row)]
        names = [name for name in names if not TOTAL_WORDS.search(name)]
        shapes = Counter(map(shape, names))
        self.shape = max(shapes, key=lambda each: (shapes[each], "9" in each), default="")
        # Ids without digits are like any word, so their length must help.
        lengths = Counter(len(name) for name in names if shape(name) == self.shape)
        self.length = max(lengths, key=lengths.__getitem__, default=0)
        self.ids = set(map(simplified, names))
        self.sure = [index for index, row in enumerate(self.rows) if self._is_sure(row, index)]
        records = [self.rows[index] for index in self.sure]
        fills = Counter(column for row in records for column in row.cells if column not in (key, amount))
        always = {c for c, count in fills.items() if count == len(records) and not unit_named(records[0][c])}
        # Where the records have a place in the yard, that alone tells a container from a label.
        places = always & {column for field in PLACES for column in table.headings.candidates.get(field, ())}
        self.kinds = {column: {_kind(row[column]) for row in records} for column in places}
        self.kinds = self.kinds or {column: {"number", "text"} for column in always}
        self.forms = {column: set(map(_form, {row[column] for row in records})) for column in self.kinds}
        self.totals, self.breaks = [-1], sorted({*range(len(self.rows) + 1)} - {*self.sure})
        self.is_cargo = [self._may_be_cargo(row, index) for index, row in enumerate(self.rows)]
        self.running = cache(self._running)
        self.last = self.sure[-1] if self.sure else len(self.rows)
        self.ends_with_number = any(readings(row[amount]) for row in self.rows[self.last + 1 :])
        self.after_end, self.breakdown = False, self._breakdown()
        for index in self.breakdown:
            self.is_cargo[index] = False

    def verdict(self, index: int) -> str:
        """`record` or `doubtful` for a row that stays, `sum`, `total` or `note` for one that goes, or `unclear`."""
        row, name = self.rows[index], text(self.rows[index][self.key])
        if self._is_sure(row, index) or self._names_another(row):
            return "record"
        if index in self.breakdown:
            return "sum"
        if index > self.last:
            self.after_end |= row.number > self.rows[index - 1].number + 1 or self.totals[-1] == index - 1
        # Cells like those of the records speak for a container, unless they are sums too.
        placed = self._is_filled(row) and not all(self._adds_up(index, column, 2) for column in self.kinds)
        labels = [row[self.key]] if placed and name else row.cells.values()  # A shipper may be called Total.
        worded = any(TOTAL_WORDS.search(text(cell)) for cell in labels)
        adds_up = self._adds_up(index, self.amount, 1 if worded else 2)
        labelled = worded and not placed and (not name or bool(TOTAL_WORDS.search(name)))
        if labelled or (adds_up and (worded or not (placed or self._is_by_chance(index)))):
            self.totals.append(index)
            return "sum" if adds_up else "total"
        if worded and TOTAL_WORDS.fullmatch(name):
            return "unclear"
        if not self._is_measured(row):  # Any words would pass for text, so here the cells must be alike in shape too.
            placed = placed and all(_form(row[column]) in forms for column, forms in self.forms.items())
        if not (name and placed) and self._is_note(row, name, index):
            return "note"
        return (
            "doubtful"
            if name and (adds_up or worded or (self.after_end and not placed and not name.isdigit()))
            else "record"
        )

    def _is_measured(self, row: Row) -> bool:
        return all(readings(row[column]) for column in self.measures)

    def _is_alike(self, name: str) -> bool:
        alike = shape(name) == self.shape != "" and ("9" in self.shape or len(name) == self.length)
        return is_iso_number(name) or (alike and not TOTAL_WORDS.search(name))

    def _is_sure(self, row: Row, index: int) -> bool:
        """Whether its id alone makes it a record. A bare number may be a totals row's count."""
        name = text(row[self.key])
        if name.removeprefix("'") in self.known:
            return True
        if self.shape == "9" and self._is_measured(row):
            counts = name == str(index) and index == len(self.rows) - 1
            if counts or any(TOTAL_WORDS.match(text(cell)) for cell in row.cells.values()):
                return False
        return self._is_alike(name)

    def _is_filled(self, row: Row) -> bool:
        return bool(self.kinds) and all(_kind(row[column]) in kinds for column, kinds in self.kinds.items())

    def _may_be_cargo(self, row: Row, index: int) -> bool:
        name = text(row[self.key])
        placed = name and self._is_filled(row) and any(_kind(row[column]) == "text" for column in self.kinds)
        return self._is_sure(row, index) or bool((_is_code(name) or placed) and not TOTAL_WORDS.search(name))

    def _breakdown(self) -> set[int]:
        """Rows set apart below the records, such as one for each size, that add up to the same."""
        lines = {
            index: max(values.values())
            for index, row in enumerate(self.rows[self.last + 1 :], self.last + 1)
            if (values := readings(row[self.amount])) and not self._is_filled(row)
            if not any(TOTAL_WORDS.search(text(cell)) for cell in row.cells.values())
        }
        if not lines or self.rows[min(lines)].number == self.rows[self.last].number + 1:
            return set()
        count, _, total, *_ = self._running(self.amount)[self.last + 1]
        return set(lines) if count > 2 and abs(sum(lines.values()) - total) <= SUM_TOLERANCE * total else set()

    def _names_another(self, row: Row) -> bool:
        """Whether it holds a container that the table lacks, in the wrong column or with the wrong delimiter."""
        names = [name for cell in row.cells.values() for name in ISO_NUMBER.findall(text(cell))]
        parts = [part for cell in row.cells.values() for part in re.split(r"[,;\t|]", text(cell))]
        if not self._is_measured(row) and not any(map(TOTAL_WORDS.search, parts)) and any(map(readings, parts)):
            names += [part for part in parts if _is_code(part) and self._is_alike(part)]
        return any(simplified(name) not in self.ids for name in names)

    def _is_by_chance(self, index: int) -> bool:
        """Whether a row that equals a sum, and that no word marks as a total, may be a container after all."""
        row, name = self.rows[index], text(self.rows[index][self.key])
        lone_subtotal = bool(self.sure) and self.sure[0] < index < self.last and not self.ends_with_number
        lone_subtotal &= len(self.totals) == 1
        values = readings(row[self.amount]).values()
        light = any(value <= HEAVIEST_BOX_T or 500 <= value <= 1000 * HEAVIEST_BOX_T for value in values)
        counts = name.startswith(f"{self._between(-1, index, self.amount)[0]:.0f} ")
        return _is_code(name) or lone_subtotal or bool(name and light and not self.kinds and not counts)

    def _is_note(self, row: Row, name: str, index: int) -> bool:
        if isinstance(row[self.key], Uncalculated) and any(column in row.cells for column in self.measures):
            return False
        if isinstance(formula := row[self.amount], Uncalculated):
            return bool(re.match(r"=(SUM|SUBTOTAL|AVERAGE|COUNTA?)\(", formula, re.IGNORECASE))
        id_like = re.fullmatch(r"[A-Z\d][A-Z\d\-_/]*", name) and not self.after_end and self.sure
        if not self._is_measured(row):
            return not (id_like and (_is_code(name) or len(row.cells) > 1))
        if not name and not any(readings(row[self.amount]).values()) and not self._is_filled(row):
            return True  # An unused line of a form.
        labels = [cell for cell in row.cells.values() if _kind(cell) == "text"]
        if not labels or self._is_filled(row):
            return False
        if str(labels[0]).endswith((":", "\uff1a")):
            return True
        if index < self.last:
            return False
        value, (count, _, total, *_) = max(readings(row[self.amount]).values()), self._between(-1, index, self.amount)
        too_light = bool(value * count < total / 50)
        if value == count and (too_light or COUNT_WORDS.search(name)):
            return True
        return self.after_end and (too_light or (bool(self.kinds) and self.totals[-1] > self.last))

    def _running(self, column: int) -> np.ndarray:
        """After each row: the count of records, and their sums by either decimal mark, with and without hidden ones."""
        steps = np.zeros((len(self.rows) + 1, 5))
        for index, row in enumerate(self.rows):
            if self.is_cargo[index] and (values := readings(row[column]).values()):
                ends = min(values), max(values)
                steps[index + 1] = 1, *ends, *((0, 0) if row.hidden else ends)
        return steps.cumsum(axis=0)

    def _between(self, after: int, before: int, column: int) -> np.ndarray:
        return self.running(column)[before] - self.running(column)[after + 1]

    def _adds_up(self, index: int, column: int, least: int) -> bool:
        """Whether the cell is the sum of at least `least` records: all, or its own group, above it or below."""
        values = list(readings(self.rows[index][column]).values())
        if least == 1:  # Under a label, a total of kilograms may be given in tonnes.
            values += [1000 * value for value in values]
        previous = self.breaks[max(0, bisect_left(self.breaks, index) - 1)]
        following = self.breaks[bisect_right(self.breaks, index)]
        above = [(start, index) for start in (-1, self.totals[-1], min(previous, index - 1))]
        for span in (*above, (index, following), (index, len(self.rows))) if values else ():
            count, *sums = self._between(*span, column)
            if count >= least and any(abs(v - total) <= SUM_TOLERANCE * abs(total) for v in values for total in sums):
                return True
        return False
