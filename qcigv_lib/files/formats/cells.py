"""The sheets and sparse rows that every format is read into, and tests of what a single cell holds."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from typing import Any

from qcigv_lib.support.csv_out import as_text

# A workbook's numbers stay numbers, so that no decimal mark need be guessed for them.
Cell = str | float
ISO_NUMBER = re.compile(r"(?<![A-Z])[A-Z]{3}[UJZ][ \-]?\d{6}[ \-/.]?\d(?!\d)", re.IGNORECASE)
TOTAL_WORDS = re.compile(
    r"(?<![^\W\d_])((sub|grand)?total(s|e|es)?|totaal|ttl|sum(me|ma)?|gesamt\w*|zwischensumme|итого|всего"
    r"|average|avg|makespan|(carried|brought) forward)(?![^\W_])|[合总總小共][计計]",
    re.IGNORECASE,
)
INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff\x1a\xad"))
INVISIBLE_OR_SPACE = INVISIBLE | dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), " ")


class Uncalculated(str):
    """A formula that was saved without its result."""


class Suffixed(float):
    """A number whose format shows some text beside it, such as a unit."""

    suffix = ""


@dataclass
class Row:
    """The cells that are not blank, by column. A text file's `width` counts the blank ones too."""

    number: int
    cells: dict[int, Cell]
    hidden: bool = False
    width: int = 0
    merged: set[int] = field(default_factory=set)
    outline_level: int = 0

    def __getitem__(self, column: int) -> Cell:
        return self.cells.get(column, "")

    @property
    def line(self) -> str:
        return " ".join(map(text, self.cells.values()))


@dataclass(frozen=True)
class Sheet:
    """A workbook's sheet, or one way to split a text file. `read(n)` gives the first n rows that hold anything."""

    read: Callable[[int], list[Row]]
    name: str = ""
    hidden: bool = False
    delimiter: str = ""
    guessed_encoding: str = ""
    by_line: bool = False


def filled(values: Iterable[tuple[int, Any]]) -> dict[int, Cell]:
    return {column: cell for column, value in values if (cell := _cell(value)) != ""}


def _cell(value: Any) -> Cell:
    if isinstance(value, Uncalculated | Suffixed):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    written = "" if value is None else str(value)
    return (written if written.isprintable() else written.translate(INVISIBLE_OR_SPACE)).strip()


def first_rows(rows: Iterable[Row], most: int, merges: Iterable[tuple[int, int, int]] = ()) -> list[Row]:
    """A merged cell, given as (first row, last row, column), holds for each of its rows."""
    kept = list(islice(rows, most))
    numbers = [row.number for row in kept]
    for first, last, column in merges:
        top = bisect_left(numbers, first)
        if top < len(kept) and numbers[top] == first and column in kept[top].cells:
            for index in range(top + 1, bisect_right(numbers, last)):
                if column in kept[index].cells:
                    break
                kept[index].cells[column] = kept[top][column]
                kept[index].merged.add(column)
    return kept


def text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def unmarked(value: Any) -> Any:
    """Take off the apostrophe that our own CSV files put before text which a spreadsheet would rewrite."""
    is_marked = isinstance(value, str) and value.startswith("'") and as_text(value[1:]) == value
    return value[1:] if is_marked else value


def folded(value: object) -> str:
    """Normalise letter case and spacing, for comparisons."""
    return " ".join(text(value if isinstance(value, float) else str(value)).casefold().split())


def simplified(cell: Cell) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text(cell)).casefold())


def words_of(heading: str) -> list[str]:
    """In lower case. A capital after a small letter starts a word, as in ctnWeight, and so does another script."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", unicodedata.normalize("NFKC", heading))
    return re.findall(r"[a-zß-ɏ]+|[^\W_a-zß-ɏ]+", spaced.casefold())


def is_iso_number(cell: Cell) -> bool:
    return bool(ISO_NUMBER.fullmatch(text(cell)))


@lru_cache(maxsize=1 << 16)
def shape(cell: Cell) -> str:
    """Runs of letters as A and of digits as 9, so that C7 and XY1024 are alike."""
    written = text(cell).removeprefix("'")
    return "A9" if is_iso_number(written) else re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "A", written))
