"""Finding a table's headings, over one row or two, and the columns that could hold each field."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

from qcigv_lib.files.formats.cells import TOTAL_WORDS, Cell, Row, is_iso_number, simplified, text, words_of
from qcigv_lib.files.table.numbers import readings, unit_named

HEADING_ROWS = 100
SAMPLE_ROWS = 30
MOST_WORDS = 8
CONTAINER_HEADINGS = (
    r"(container|cntr|ctnr|ctr|cont|box|equipment)(id|no|nr|nbr|num|number)|container|箱号|集装箱号",
    r"id|cntr|box|unit(id|no|nbr|number)",
    r"(container|cntr|equip|eqp?)(ids|nos?|numbers?|nummer|ref|code)|ctnr|conteneur|contenedor|[箱櫃柜貨货]+[號号]",
)
# Under a heading, these tell its columns apart.
PARTS = "tare|cargo|net|payload|max|no|number|type|row|from|to|start|end|皮重|[净淨]重"
BRACKETED = r"[(\[].*[)\]]"
# The word and its abbreviations, such as ctn, cntr and cont.
CONTAINER_WORD = "co?n?ta?i?n?e?r?"
# A heading with words that we do not know ranks below all others.
UNSURE = 100


@dataclass(frozen=True)
class Fields:
    """The fields of a kind of table. `measures` are its numbers, and like `container` must be there.

    `synonyms` has patterns for each field's heading without case, spaces or punctuation, the surest first.
    `named` gives headings outright. With `by_words`, a heading may also be known by some of its words.
    """

    synonyms: Mapping[str, tuple[str, ...]]
    measures: tuple[str, ...]
    named: Mapping[str, str]
    by_words: bool = False

    @property
    def required(self) -> list[str]:
        return list(dict.fromkeys(["container", *self.measures, *self.named]))

    def rank(self, field: str, heading: str) -> int | None:
        """How sure it is that the heading names the field, where 0 is surest."""
        if field in self.named:
            alike = simplified(heading) == simplified(self.named[field]) != ""
            if heading == self.named[field]:
                return 0
            return 1 if alike else None
        whole = _rank(self.synonyms[field], heading)
        return self._rank_by_words(field, heading) if whole is None and self.by_words else whole

    def _rank_by_words(self, field: str, heading: str) -> int | None:
        """Such as ctnWeight, PESO TOTAL or Nº de contenedor."""
        words = [part for word in words_of(heading) for part in self._spelled_out(word)]
        is_another_field = any(_rank(patterns, heading) is not None for patterns in self.synonyms.values())
        if is_another_field or len(words) > MOST_WORDS:
            return None
        ranks = []
        for start, end in combinations(range(len(words) + 1), 2):
            run = " ".join(words[start:end])
            rank = _rank(self.synonyms[field], run)
            if rank is None:
                continue
            others = [word for word in words[:start] + words[end:] if word != "container"]
            if field in self.measures:
                units = [word for word in words[end:] if unit_named(word)]
                others = [word for word in others if word not in units and not TOTAL_WORDS.fullmatch(word)]
            if not others:
                ranks.append(rank)
            elif not unit_named(run) and self._allows(field, others):
                ranks.append(UNSURE + rank)
        return min(ranks, default=None)

    def _spelled_out(self, word: str) -> list[str]:
        """With "container" for its abbreviation, which in capitals may be joined to the next word, as in CTNWEIGHT."""
        if re.fullmatch(CONTAINER_WORD, word):
            return ["container"]
        rest = re.sub(f"^{CONTAINER_WORD}", "", word)
        is_known = any(_rank(patterns, f"container {rest}") is not None for patterns in self.synonyms.values())
        return ["container", rest] if rest != word and is_known else [word]

    def _allows(self, field: str, others: list[str]) -> bool:
        """Whether a heading can still name the field with these other words in it."""
        if field in self.measures:  # Not net weight, peso neto, or an initial that may stand for either.
            return not any(re.fullmatch(rf"({PARTS})\w{{0,2}}|tara|[a-z]", word) for word in others)
        return field == "container" and all(len(word) <= 2 for word in others)

    def knows(self, heading: str) -> bool:
        return any(self.rank(field, heading) in range(UNSURE) for field in self.synonyms)


@lru_cache(maxsize=1 << 14)
def _rank(patterns: tuple[str, ...], heading: str) -> int | None:
    name = simplified(heading)
    # A heading in two scripts, such as 箱号 Container No., is known by either half, though less surely.
    halves = [re.sub("[^a-z0-9]", "", name), re.sub("[a-z0-9]", "", name)]
    ranks = [rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, name)]
    for half in halves:
        if min(map(len, halves)) > 1:
            ranks += [rank for rank, pattern in enumerate(patterns, len(patterns)) if re.fullmatch(pattern, half)]
    return min(ranks, default=None)


@dataclass(frozen=True)
class Headings:
    """`candidates` has, for each field, the rank of each column that could hold it. `end` indexes the next row."""

    rows: Sequence[Row]
    end: int
    names: dict[int, str]
    candidates: dict[str, dict[int, int]]
    by_content: bool = False

    @property
    def number(self) -> int:
        return self.rows[0].number

    def best(self, field: str) -> int:
        return min(self.candidates[field], key=self.candidates[field].__getitem__)

    def lacks(self, fields: Fields) -> list[str]:
        return [field for field in fields.required if field not in self.candidates]

    def records(self, rows: Sequence[Row], fields: Fields) -> list[Row]:
        """The rows that have an id and numbers where these headings call for them."""
        key = self.best("container")
        return [
            row
            for row in rows
            if key in row.cells
            and all(any(readings(row[column]) for column in self.candidates[field]) for field in fields.measures)
        ]


def is_data(cell: Cell) -> bool:
    return bool(readings(cell)) or is_iso_number(cell)


def find_headings(rows: Sequence[Row], fields: Fields) -> Headings | None:
    """The first complete headings with data under them, or else the nearest miss."""
    found = []
    complete = list[Headings]()
    for each in _possible_headings(rows, fields):
        found.append(each)
        if complete and each.end <= complete[-1].end:
            continue  # The lower of two heading rows.
        if complete and complete[-1].records(each.rows, fields):
            return complete[-1]
        if not each.lacks(fields) and not each.by_content:
            complete.append(each)
    complete = complete or [each for each in found if not each.lacks(fields)]
    return complete[0] if complete else max(found, key=lambda each: nearness(each, fields), default=None)


def nearness(headings: Headings, fields: Fields) -> tuple[int, bool, int, int]:
    wordy = not any(map(is_data, headings.rows[0].cells.values()))
    return -len(headings.lacks(fields)), wordy, len(headings.candidates), len(headings.names)


def headings_of(row: Row, fields: Fields) -> Headings:
    names = {column: text(cell) for column, cell in row.cells.items()}
    return Headings([row], 0, names, _candidates(names, fields))


def iso_columns(rows: Sequence[Row]) -> list[int]:
    """The columns in which most of these rows have a container number of ISO 6346."""
    found = [column for row in rows for column, cell in row.cells.items() if is_iso_number(cell)]
    return [column for column in dict.fromkeys(found) if 2 * found.count(column) >= len(rows)]


def _possible_headings(rows: Sequence[Row], fields: Fields) -> Iterator[Headings]:
    qualified = -1
    for index, row in enumerate(rows[:HEADING_ROWS]):
        options = [] if index == qualified else [([row], headings_of(row, fields).names)]
        if index + 1 < len(rows) and (stacked := _stacked(row, rows[index + 1], fields)):
            options.insert(0, ([row, rows[index + 1]], stacked))
            # "Weight" under "Cargo" must not be taken by itself.
            qualified = -1 if headings_of(rows[index + 1], fields).lacks(fields) else index + 1
        for used, names in options:
            end = index + len(used)
            candidates = _candidates(names, fields)
            by_content = False
            if candidates and "container" not in {*candidates, *fields.named} and not iso_columns([row]):
                columns = iso_columns(rows[end : end + SAMPLE_ROWS])
                if by_content := bool(columns):
                    candidates["container"] = dict.fromkeys(columns, 0)
            headings = Headings(used, end, names, candidates, by_content)
            yield headings
            if not headings.lacks(fields):
                break


def _candidates(names: Mapping[int, str], fields: Fields) -> dict[str, dict[int, int]]:
    candidates: dict[str, dict[int, int]] = {}
    free = dict(names)
    for field in dict.fromkeys([*fields.named, *fields.synonyms]):
        ranks = {column: rank for column, name in free.items() if (rank := fields.rank(field, name)) is not None}
        if ranks:
            candidates[field] = ranks
        if field in fields.named:
            surest = [column for column, rank in ranks.items() if rank == min(ranks.values())]
            free = {column: name for column, name in free.items() if column not in surest}
    return candidates


def _joined(above: str, below: str, fields: Fields) -> str | None:
    """The two as one known heading. Any words would do beside another script, so then both must be known."""
    if above.isascii() != below.isascii() and not (fields.knows(above) or unit_named(above)):
        return None
    return next(filter(fields.knows, (f"{above} {below}", f"{below} {above}")), None)


def _is_title_under(upper: Row, lower: Row, fields: Fields) -> bool:
    """Whether the lower row has only a first cell, which says nothing of its column."""
    if len(lower.cells) != 1 or min(lower.cells) != min(upper.cells, default=None):
        return False
    above = text(upper[min(lower.cells)])
    below = lower.line
    # Beside another script, any words would pass for half of a heading.
    goes_on = above.isascii() == below.isascii() and _joined(above, below, fields)
    qualifies = unit_named(below) or re.fullmatch(PARTS, simplified(below)) or re.fullmatch(BRACKETED, below)
    return not (goes_on or qualifies or fields.knows(below))


def _stacked(upper: Row, lower: Row, fields: Fields) -> dict[int, str] | None:
    """Two rows as one, when the lower gives units or divides the columns of the upper, or repeats them."""
    if any(map(is_data, (*upper.cells.values(), *lower.cells.values()))) or _is_title_under(upper, lower, fields):
        return None
    names = {}
    above = ""
    telling = False
    for column in sorted({*upper.cells, *lower.cells}):
        own = text(upper[column])
        below = "" if lower[column] == upper[column] else text(lower[column])
        below = below if simplified(below) else ""  # A ruled line.
        # A heading that spans columns stands in the first of them.
        above = own or (above if column - 1 in lower.cells else "")
        if not (above and below):
            names[column] = own or below
            telling |= bool(below) and fields.knows(below)
        elif re.fullmatch(PARTS, simplified(own)) and fields.knows(below) and not _joined(above, below, fields):
            names[column] = f"{above} {below}"
            telling = True
        elif both := _joined(above, below, fields):
            names[column] = both
            telling = True
        elif (unit := unit_named(below)) and unit in (unit_named(simplified(own)[-size:]) for size in range(1, 12)):
            names[column] = own
            telling = True
        elif fields.knows(below) and not (own and unit_named(below)):
            names[column] = below
            telling = True
        elif unit_named(below) or re.match(PARTS, simplified(below)) or re.fullmatch(BRACKETED, below):
            names[column] = f"{above} {below}"
            telling = True
        elif fields.rank("container", own) is not None:
            return None  # An id, so the lower row is the first of the data.
        else:
            names[column] = own if fields.knows(own) else below
    alone = headings_of(lower, fields)
    # Ids can be known by their content, so a lone cell above may be a title even if they have no heading.
    is_enough = not alone.lacks(fields) or (alone.lacks(fields) == ["container"] and len(upper.cells) == 1)
    if is_enough and headings_of(upper, fields).lacks(fields):
        # The upper row may be a title, so it can only qualify a number or supply what is missing.
        measures = {column for field in fields.measures for column in alone.candidates[field]}
        supplied = (ranks for field, ranks in _candidates(names, fields).items() if field not in alone.candidates)
        names = alone.names | {column: names[column] for column in measures.union(*supplied)}
        return names if names != alone.names else None
    return names if telling else None
