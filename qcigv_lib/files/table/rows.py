"""Separating a table's records from its totals, notes and repeated headings.

A row is compared with the others by the shape of its id, by the cells that they all fill, and by whether it is their
sum. Every skipped row is reported, and so is every doubtful row that is kept.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from qcigv_lib.files.formats.cells import (
    ISO_NUMBER,
    TOTAL_WORDS,
    Cell,
    Row,
    Uncalculated,
    is_iso_number,
    shape,
    simplified,
    text,
)
from qcigv_lib.files.table.columns import Table, listed, rows_named
from qcigv_lib.files.table.numbers import amount, readings, unit_named
from qcigv_lib.support.errors import InputError

# A total of weights that were rounded afterwards is a little off, and one that was not kept up to date far more.
ROUNDED = 0.002
OUTDATED = 0.3
LIGHTEST_BOX_T = 2
HEAVIEST_BOX_T = 40
MOST_TEU_PER_BOX = 2.25
# A few capitals that stand for an id, as TBN does for "to be named".
PLACEHOLDER = re.compile(r"[A-Z]{1,5}\W*\d*")
FOOTER_ROWS = 5
# The rows under each of the judge's verdicts.
Verdicts = dict[str, list[Row]]


def keep_records(table: Table, summed: str, known: Collection[str] = ()) -> Verdicts:
    """Skip the rows that are not records. Totals add up the field `summed`, and `known` ids are records."""
    table.skip([row for row in table.body if not row.cells], "no values", "empty text, or formulas with no result")
    table.drop_repeated_headings()
    key = table.columns["container"]
    column = table.columns[summed]
    table.pass_over([row for row in table.body if {key, column} <= row.merged], "merged with the row above")
    verdicts = _Judge(table, column, known).verdicts()
    if unclear := verdicts["unclear"]:
        raise InputError(
            f"{table.at(unclear[0].number, 'container')}: {unclear[0][key]!r} looks like a total, but is filled in "
            "like a container and is not the sum of the others; remove the row, or rename it"
        )
    totals = _among(table, verdicts["sum"] + verdicts["total"])
    off = [row.number for row in verdicts["total"] if readings(row[column]) and not known]
    mismatch = f"; the number in {rows_named(off)} is not the sum of the containers' weights" if off else ""
    table.skip(totals, "total", _quoted(totals) + mismatch, table.row_option)
    notes = verdicts["note"]
    could_be_kept = any(amount(row[column]) for row in notes)
    table.skip(notes, "note or footer", _quoted(notes), table.row_option if could_be_kept else "")
    return verdicts


def judge_chosen(table: Table, summed: str, whole: list[Row]) -> Verdicts:
    """Judge the `whole` table from which the user has chosen rows, and skip only the notes that have no number."""
    column = table.columns[summed]
    verdicts = _Judge(replace(table, body=whole), column, known=()).verdicts()
    columns = {column, *table.headings.candidates[summed]}  # An empty box may have its weight in another column.
    notes = [row for row in _among(table, verdicts["note"]) if not any(amount(row[each]) for each in columns)]
    table.skip(notes, "note or footer", _quoted(notes))
    return verdicts


def warn_of_odd_rows(table: Table, verdicts: Verdicts) -> None:
    """Warn of the rows that are still in the table and may not be containers."""
    totals = _among(table, verdicts["sum"] + verdicts["total"] + verdicts["unclear"])
    table.warn_of_chosen(totals, "total", _quoted(totals))
    notes = _among(table, verdicts["note"])
    table.warn_of_chosen(notes, "note or footer", _quoted(notes))
    if doubts := _among(table, verdicts["doubtful"]):
        named = rows_named([row.number for row in doubts])
        table.warn(f"read {named} as cargo, though it may be a total or a footer (see --rows): {_quoted(doubts)}")


def titles_among(verdicts: Verdicts) -> list[Row]:
    """The notes, and the labels of subtotals if these stand above their rows, as in a pivot table."""
    subtotals = [row for row in verdicts["sum"] if not TOTAL_WORDS.search(row.line)]
    records = verdicts["record"]
    if len(subtotals) < 2 or not records or subtotals[0].number > records[0].number:
        return verdicts["note"]
    return verdicts["note"] + [Row(row.number, {0: _label(row)}) for row in subtotals]


def _among(table: Table, rows: list[Row]) -> list[Row]:
    """Those that are still in the table, in its order."""
    numbers = {row.number for row in rows}
    return [row for row in table.body if row.number in numbers]


def _quoted(rows: list[Row]) -> str:
    return listed([repr(row.line[:50]) for row in rows], 4)


def _kind(cell: Cell) -> str:
    if readings(cell) or isinstance(cell, Uncalculated):
        return "number"
    return "text" if cell else ""


def _is_code(name: str) -> bool:
    """Such as X-9, and unlike a word, a count such as Qty:4, or a type of box such as 40HC."""
    return not re.search("[ :=]", name) and name[:1].isalpha() and "9" in shape(name)


def _suits_one_box(value: float) -> bool:
    """In tonnes or in kilograms, since the unit is not settled yet."""
    return value <= HEAVIEST_BOX_T or 500 <= value <= 1000 * HEAVIEST_BOX_T


class _Judge:
    """Classifies each row in turn, by what the table's records have in common."""

    def __init__(self, table: Table, summed: int, known: Collection[str]) -> None:
        self.rows = table.body
        key = table.columns["container"]
        self.key = key
        self.summed = summed
        self.known = known
        self.measures = [table.columns[field] for field in table.fields.measures]
        names = [text(row[key]) for row in self.rows if key in row.cells and self._is_measured(row)]
        names = [name for name in names if not TOTAL_WORDS.search(name)]
        self.ids = Counter(map(simplified, names))
        # Words and types such as 40HC do not count against the numbers, since a short list may have more footers.
        other_ids = [name for name in names if not is_iso_number(name) and (_is_code(name) or name.isdigit())]
        self.is_iso = sum(map(is_iso_number, names)) > max(len(other_ids), len(names) / 5)
        shapes = Counter(shape(name) for name in names if is_iso_number(name) or not self.is_iso)
        self.shape = max(shapes, key=lambda each: (shapes[each], "9" in each), default="")
        # Ids without digits are like any word, so their length must help.
        lengths = Counter(len(name) for name in names if shape(name) == self.shape)
        self.length = max(lengths, key=lengths.__getitem__, default=0)

        sure = [index for index in range(len(self.rows)) if self._is_sure(index)]
        self.last = max(sure, default=len(self.rows))
        self.breaks = sorted(set(range(len(self.rows) + 1)) - set(sure))
        records = [self.rows[index] for index in sure]
        self.heaviest = max((amount(row[summed]) for row in records), default=0)
        self.kinds = _cells_of_a_record(table, records, {key, summed})
        self.has_places = bool(self.kinds.keys() & _place_columns(table))
        self.values = {column: {row[column] for row in records} for column in self.kinds}
        self.shapes = {column: set(map(shape, values)) for column, values in self.values.items()}
        self.running = cache(self._running)
        self.previous_total = -1
        self.is_apart = False
        # The weight of the first n rows that stay, and how many of them came before the last total or title.
        self.stayed = [0.0]
        self.group_start = 0
        below = [row for row in self.rows[self.last + 1 :] if not TOTAL_WORDS.search(row.line)]
        self.sum_below = sum(
            amount(row[summed]) for row in below if not (self._is_filled(row) or _is_code(text(row[key])))
        )

    def verdicts(self) -> Verdicts:
        verdicts = defaultdict(list)
        for index, row in enumerate(self.rows):
            verdict = self._verdict(index)
            verdicts[verdict].append(row)
            if verdict in ("record", "doubtful"):
                self.stayed.append(self.stayed[-1] + amount(row[self.summed]))
            else:
                self.group_start = len(self.stayed) - 1
        return verdicts

    def _verdict(self, index: int) -> str:
        """`record` or `doubtful` for a row that stays, `sum`, `total` or `note` for one that goes, or `unclear`."""
        row = self.rows[index]
        name = text(row[self.key])
        if self._is_sure(index) or self._names_another(row):
            return "record"
        is_below = index > self.last
        if is_below and (row.number > self.rows[index - 1].number + 1 or self.previous_total == index - 1):
            self.is_apart = True
        # Cells like those of the records speak for a container, unless they are sums too.
        filled = self._is_filled(row) and not all(self._summed_rows(index, column) for column in self.kinds)
        worded = bool(TOTAL_WORDS.search(name if filled and name else row.line))  # A shipper may be called Total.
        adds_up = self._summed_rows(index, self.summed, worded) or self._summed_so_far(row)
        labelled = worded and not filled and (not name or TOTAL_WORDS.search(name))
        is_sum = adds_up and (worded or not self._is_sum_by_chance(index, adds_up, filled))
        if labelled or is_sum or (self.is_iso and TOTAL_WORDS.fullmatch(name)):
            self.previous_total = index
            return "sum" if adds_up else "total"
        if TOTAL_WORDS.fullmatch(name):
            return "unclear"
        if self._is_note(row, name) or (is_below and self._is_footer(index, name)):
            self.is_apart = is_below
            return "note"
        is_odd = (is_below or not filled) if self.is_iso else (is_below and not filled and not name.isdigit())
        return "doubtful" if name and (adds_up or worded or is_odd) else "record"

    def _is_sum_by_chance(self, index: int, count: int, filled: bool) -> bool:
        """Whether a row that equals the sum of `count` records may be a container all the same.

        With a label or a count in place of its id it is a total, unless it has a place in the yard, or one box could
        weigh as much and it either has the records' other values or is the sum of just two.
        """
        row = self.rows[index]
        name = text(row[self.key])
        suits = _suits_one_box(amount(row[self.summed]))
        is_count = re.findall(r"\d+", name) == [str(count)]
        if suits and self._is_in_next_total(index):
            return True
        if _is_code(name):
            return not (is_count and count > 2)
        if is_count and (self.shape != "9" or not name.isdigit()):
            return False
        counts_all = count == index and (count > 2 or index == len(self.rows) - 1)
        if is_count and not counts_all:  # Among ids that are numbers, it may be one of them.
            return suits and self.ids[name] == 1
        if count == 1:
            return not self._has_several_sums
        could_be_box = filled or (name[:1].isalpha() and not self.kinds and suits)
        if not could_be_box or "9" not in self.shape:  # Among ids that are words, nothing tells a label.
            return could_be_box
        if self._has_several_sums:
            return False
        is_placed = self.has_places and all(shape(row[column]) in shapes for column, shapes in self.shapes.items())
        is_familiar = filled and all(row[column] in values for column, values in self.values.items())
        return is_placed or (suits and (is_familiar or (count == 2 and not self.is_apart)))

    def _is_in_next_total(self, index: int) -> bool:
        """Whether the next row is a total of this row's group that adds up only with this row in it."""
        if index + 1 == len(self.rows) or self._is_sure(index + 1) or self._summed_so_far(self.rows[index + 1]):
            return False
        group = self.stayed[-1] - self.stayed[self.group_start] + amount(self.rows[index][self.summed])
        return math.isclose(group, amount(self.rows[index + 1][self.summed]))

    @cached_property
    def _has_several_sums(self) -> bool:
        """Whether more than one row without a word such as "total" is a sum, which is then no chance."""
        odd = [index for index in self.breaks[:-1] if not TOTAL_WORDS.search(self.rows[index].line)]
        odd = [index for index in odd if not _is_code(text(self.rows[index][self.key]))]
        others = [index for index in odd if not self._summed_rows(index, self.summed)]
        sums = len(odd) - len(others)
        if sums:  # Then a group may also be of one record.
            sums += sum(map(self._repeats_lone_record, others))
        labels = sum(bool(readings(self.rows[index][self.summed])) for index in odd)
        return sums > max(1, labels / 2)

    def _repeats_lone_record(self, index: int) -> bool:
        is_lone = index > 0 and self._is_sure(index - 1) and (index == 1 or not self._is_sure(index - 2))
        return is_lone and self.rows[index][self.summed] == self.rows[index - 1][self.summed]

    def _is_measured(self, row: Row) -> bool:
        return all(readings(row[column]) for column in self.measures)

    def _is_filled(self, row: Row) -> bool:
        return bool(self.kinds) and all(_kind(row[column]) in kinds for column, kinds in self.kinds.items())

    def _is_alike(self, name: str) -> bool:
        if is_iso_number(name):
            return True
        if not name or shape(name) != self.shape or TOTAL_WORDS.search(name):
            return False
        if self.is_iso:  # A mistyped number still has several digits, and HC40 does not.
            return bool(re.search(r"\d{3}", name))
        return "9" in self.shape or len(name) == self.length

    def _is_sure(self, index: int) -> bool:
        """Whether its id alone makes it a record. A bare number may be a totals row's count."""
        row = self.rows[index]
        name = text(self.rows[index][self.key])
        if name.removeprefix("'") in self.known:
            return True
        if self.shape == "9" and self._is_measured(row):
            is_labelled = any(TOTAL_WORDS.match(text(cell)) for cell in row.cells.values())
            if is_labelled or self._may_count_rows(index) or index in self._counts_with_sums:
                return False
        return self._is_alike(name)

    def _may_count_rows(self, index: int) -> bool:
        """Whether its id is the number of rows above it, and is last or does not go on from their ids."""
        if text(self.rows[index][self.key]) != str(index):
            return False
        above = (text(self.rows[each][self.key]) for each in reversed(range(index)))
        previous = next(filter(str.isdigit, above), None)
        return index == len(self.rows) - 1 or previous not in (None, str(index - 1))

    @cached_property
    def _counts_with_sums(self) -> set[int]:
        """The rows whose id is a number n that does not go on from the ids, and whose weight is that of the last n."""
        found = set()
        sums = [0.0]
        previous = 0
        for index, row in enumerate(self.rows):
            if not re.fullmatch(r"\d{1,18}", name := text(row[self.key])):
                continue
            number = int(name)
            weight = amount(row[self.summed])
            could_count = 2 <= number < len(sums) and number != previous + 1
            if could_count and math.isclose(weight, sums[-1] - sums[-1 - number]):
                found.add(index)
            else:
                sums.append(sums[-1] + weight)
                previous = number
        return found

    def _names_another(self, row: Row) -> bool:
        """Whether it holds a container that the table lacks, in the wrong column or with the wrong delimiter."""
        names = [name for cell in row.cells.values() for name in ISO_NUMBER.findall(text(cell))]
        parts = [part for cell in row.cells.values() for part in re.split(r"[,;\t|]", text(cell))]
        if not self._is_measured(row) and not TOTAL_WORDS.search(row.line) and any(map(readings, parts)):
            names += [part for part in parts if _is_code(part) and self._is_alike(part)]
        return any(simplified(name) not in self.ids for name in names)

    def _is_note(self, row: Row, name: str) -> bool:
        if isinstance(row[self.key], Uncalculated) and any(column in row.cells for column in self.measures):
            return False
        if isinstance(formula := row[self.summed], Uncalculated):
            return bool(re.match(r"=(SUM|SUBTOTAL|AVERAGE|COUNTA?)\(", formula, re.IGNORECASE))
        if not self._is_measured(row):
            # Any words would pass for text, so here the cells must be shaped like the last record's too.
            model = self.rows[min(self.last, len(self.rows) - 1)]
            if name and self._is_filled(row) and all(shape(row[each]) == shape(model[each]) for each in self.kinds):
                return False
            id_like = re.fullmatch(r"[A-Z\d][A-Z\d\-_/]*", name) and not self.is_apart and self.last < len(self.rows)
            return not (id_like and (_is_code(name) or len(row.cells) > 1))
        is_unused_line = not name and not amount(row[self.summed])
        return not self._is_filled(row) and (is_unused_line or _label(row).endswith((":", "\uff1a")))

    def _is_footer(self, index: int, name: str) -> bool:
        """Whether the number in a row below the records is a count or a sum, and not one box's weight."""
        row = self.rows[index]
        if not self._is_measured(row) or not _label(row) or _is_code(name):
            return False
        value = amount(row[self.summed])
        count, _, total, *_ = self._between(-1, index, self.summed)
        is_type = name[:1].isdigit() and not name.isdigit()
        is_count = value.is_integer() and value <= MOST_TEU_PER_BOX * count
        if self._is_filled(row):
            return self.is_iso and is_type and (is_count or all(readings(row[column]) for column in self.kinds))
        if not (self.is_iso or self.is_apart):
            return bool(value == count)
        if not self.is_apart and self._may_be_unnamed_box(index, count, total):
            return False
        is_near_total = count > 2 and abs(value - total) <= OUTDATED * total
        is_sum = value > self.heaviest and (is_near_total or not _suits_one_box(value))
        is_share = count > 2 and abs(self.sum_below - total) <= ROUNDED * total
        follows_total = bool(self.kinds) and self.previous_total > self.last
        return is_type or is_count or is_sum or is_share or follows_total or value < self.heaviest / 50

    def _may_be_unnamed_box(self, index: int, count: int, total: float) -> bool:
        """Whether a row straight under the records, such as TBN,18, is more like a container than a count or a sum."""
        name = text(self.rows[index][self.key])
        value = amount(self.rows[index][self.summed])
        if not name[:1].isalpha() or not _suits_one_box(value) or value < max(LIGHTEST_BOX_T, self.heaviest / 50):
            return False
        following = self.rows[index + 1 : index + 1 + FOOTER_ROWS]
        if any(math.isclose(amount(row[self.summed]), self.stayed[-1] + value) for row in following):
            return True  # A total includes it.
        is_split = math.isclose(self.sum_below, count) or math.isclose(self.sum_below, total)
        if value == count or is_split or any("teu" in simplified(row.line) for row in (self.rows[index], *following)):
            return False
        # Only TEU can outnumber the boxes. Any other number may be a count or an outdated sum, unless it has a code.
        outnumbers = count < value <= min(HEAVIEST_BOX_T, MOST_TEU_PER_BOX * count) and value < total / 2
        return outnumbers or bool(PLACEHOLDER.fullmatch(name))

    def _is_counted(self, index: int) -> bool:
        """Whether it is enough like a record to count in the sums that other rows are compared with."""
        row = self.rows[index]
        name = text(row[self.key])
        if self._is_sure(index):
            return True
        placed = name and self._is_filled(row) and any(_kind(row[each]) == "text" for each in self.kinds)
        return bool(_is_code(name) or placed) and not TOTAL_WORDS.search(name)

    def _running(self, column: int) -> np.ndarray:
        """After each row: the count of records, and their sums by either decimal mark, with and without hidden ones."""
        steps = np.zeros((len(self.rows) + 1, 5))
        for index, row in enumerate(self.rows):
            values = readings(row[column]).values()
            if values and self._is_counted(index):
                ends = min(values), max(values)
                steps[index + 1] = 1, *ends, *((0, 0) if row.hidden else ends)
        return steps.cumsum(axis=0)

    def _between(self, after: int, before: int, column: int) -> np.ndarray:
        return self.running(column)[before] - self.running(column)[after + 1]

    def _summed_so_far(self, row: Row) -> int:
        """As `_summed_rows`, but by the verdicts so far, which know of odd ids, subtotals and groups of one."""
        value = amount(row[self.summed])
        for start in (0, self.group_start):
            if value and math.isclose(value, self.stayed[-1] - self.stayed[start]):
                return len(self.stayed) - 1 - start
        return 0

    def _summed_rows(self, index: int, column: int, worded: bool = False) -> int:
        """How many records the cell is the sum of, or 0. They are all, or its own group, above it or below."""
        values = list(readings(self.rows[index][column]).values())
        fewest = 2
        if worded:  # Under a label, a total may be of one record, and in tonnes where they are in kilograms.
            values += [1000 * value for value in values]
            fewest = 1
        previous = self.breaks[max(0, bisect_left(self.breaks, index) - 1)]
        following = self.breaks[bisect_right(self.breaks, index)]
        above = [(start, index) for start in (-1, self.previous_total, min(previous, index - 1))]
        for span in (*above, (index, following), (index, len(self.rows))):
            count, *sums = self._between(*span, column)
            if count >= fewest and any(abs(v - total) <= ROUNDED * abs(total) for v in values for total in sums):
                return int(count)
        return 0


def _label(row: Row) -> str:
    return next((text(cell) for cell in row.cells.values() if _kind(cell) == "text"), "")


def _cells_of_a_record(table: Table, records: list[Row], besides: set[int]) -> dict[int, set[str]]:
    """The columns that every record fills, with the kinds of cell that they may hold."""
    fills = Counter(column for row in records for column in row.cells if column not in besides)
    always = {column for column in fills if fills[column] == len(records) and not unit_named(records[0][column])}
    # Where the records have a place in the yard, that alone tells a container from a label.
    places = always & _place_columns(table)
    if places:
        return {column: {_kind(row[column]) for row in records} for column in places}
    return {column: {"number", "text"} for column in always}


def _place_columns(table: Table) -> set[int]:
    return {column for field in ("x", "y", "block") for column in table.headings.candidates.get(field, ())}
