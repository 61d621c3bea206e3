"""Which cells of a column hold a value that the user has typed: numbers compare as numbers, and dates as dates."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache, lru_cache, partial

from qcigv_lib.files.formats.cells import folded
from qcigv_lib.files.table.numbers import plain_number
from qcigv_lib.support.errors import InputError

# A day without a time has None for it.
Moment = tuple[date, time | None]
Value = Decimal | Moment
Reader = Callable[[str], Value | None]
# A time counts as it is written, to the second and whatever its zone.
CLOCK = re.compile(r"[ t](\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$")


def _number(written: str, mark: str) -> Decimal | None:
    """Exact, since long references differ only in their last digits. A voyage such as 12E3 is no number."""
    plain = plain_number(written, mark)
    return None if plain is None or re.search(r"e\d|e.\d{4}", plain) else Decimal(plain)


def _moment(written: str, day_and_month: str) -> Moment | None:
    clock = CLOCK.search(written)
    day = _day(written[: clock.start()] if clock else written, day_and_month)
    if day is None:
        return None
    try:
        return day, _time(*clock.groups("")) if clock else None
    except ValueError:
        return None


@lru_cache(maxsize=1 << 12)
def _day(written: str, day_and_month: str) -> date | None:
    compact = re.fullmatch(r"(\d{4})(\d\d)(\d\d)", written)
    parts = compact.groups() if compact else re.findall(r"\d+|[a-z]+", written)
    if len(parts) != 3 or not parts[2].isdigit():
        return None
    year = "%Y" if len(parts[2]) == 4 else "%y"
    if not parts[0].isdigit():
        forms = [f"%b %d {year}", f"%B %d {year}"]
    elif not parts[1].isdigit():
        forms = [f"%d %b {year}", f"%d %B {year}"]
    else:
        forms = ["%Y %m %d" if len(parts[0]) == 4 else f"{day_and_month} {year}"]
    for form in forms:
        with suppress(ValueError):
            return datetime.strptime(" ".join(parts), form).date()
    return None


def _time(hour: str, minute: str, second: str, half: str) -> time:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    return time(hours, int(minute), int(second or 0))


NUMBER_READERS = partial(_number, mark="."), partial(_number, mark=",")
DATE_READERS = partial(_moment, day_and_month="%d %m"), partial(_moment, day_and_month="%m %d")


def is_date(written: str) -> bool:
    return any(read(folded(written)) for read in DATE_READERS)


class Values:
    """The different cells of a column, `folded`."""

    def __init__(self, cells: Iterable[str]) -> None:
        self.cells = set(map(folded, cells))
        self.readings = cache(self._readings)

    def equal_to(self, typed: str) -> set[str]:
        """The cells that hold the typed value.

        A text such as 1,035 or 01/02/2026 reads two ways, and the way that fits more of the cells is taken. If that
        settles nothing and it matters, only the same spelling counts.
        """
        typed = folded(typed)
        same_spelling = {typed} & self.cells
        for readers in (NUMBER_READERS, DATE_READERS):
            if all(read(typed) is None for read in readers):
                continue
            found = {frozenset(cells) for cells in self._matches(typed, readers) if cells}
            if len(found) == 1:
                return same_spelling.union(*found)
            if found and not same_spelling:
                rivals = " or ".join(sorted(repr(min(cells)) for cells in found))
                raise InputError(f"{typed!r} could be {rivals}; write it as the file does")
        return same_spelling

    def _matches(self, typed: str, readers: tuple[Reader, Reader]) -> list[set[str]]:
        """The equal cells under each reader that fits the column best."""
        most = max(len(self.readings(read)) for read in readers)
        matches = []
        for read, other in (readers, readers[::-1]):
            wanted = read(typed)
            if wanted is None and typed not in self.cells:  # The user need not write as the file does.
                wanted = other(typed)
            if len(values := self.readings(read)) == most:
                matches.append({cell for cell, value in values.items() if _covers(wanted, value)})
        return matches

    def _readings(self, read: Reader) -> dict[str, Value]:
        return {cell: value for cell in self.cells if (value := read(cell)) is not None}


def _covers(wanted: Value | None, value: Value) -> bool:
    """A day covers all its times."""
    if isinstance(wanted, tuple) and isinstance(value, tuple):
        return wanted[0] == value[0] and wanted[1] in (None, value[1] or time())
    return wanted == value
