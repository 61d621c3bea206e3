"""The parts into which titles divide a load list, and what each title says of its part."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from qcigv_lib.files.formats.cells import Row, simplified
from qcigv_lib.files.loadlist.other_columns import Account, short
from qcigv_lib.files.table.columns import listed

LOAD = "load(ing|ed)?|[装裝]船?"
DISCHARGE = "discharg(e|ed|ing)|disch?|dsch|unload(ing)?|卸船?"
# Such as "Page 2 of 3" or "Bay 14".
NUMBERED = re.compile(r"[^\W\d]*\W*\d+(\D{1,5}\d+)?\W*")
MOST_NAMED = 20


@dataclass
class Part:
    """The records between one title and the next. Titles with no record between them are taken together.

    `title` is the one that tells the `kind`, which is as in `kind_of_title`.
    """

    titles: list[str] = field(default_factory=list)
    title: str = ""
    kind: str = ""
    rows: list[Row] = field(default_factory=list)

    @property
    def name(self) -> str:
        return repr(short(self.title) or "no title")

    @property
    def span(self) -> str:
        """As --rows would take it."""
        return f"{self.rows[0].number}-{self.rows[-1].number}"


def kind_of_title(title: str) -> str:
    """`discharge`, `load`, `unclear` if it only mentions discharging, or nothing."""
    without_count = re.sub(r"\(\d+\)", "", title)
    words = " ".join(re.findall(r"[^\W_]+", without_count.casefold()))
    words = re.sub(r"port of \w+|\w+ port\b|卸货?港|^(containers? )?(to|for) ", "", words)
    if re.search(rf"^({DISCHARGE}) ?(s|containers|moves|units)?$|\b({DISCHARGE}) ?(list|清单)", words):
        return "" if re.search(rf"\b({LOAD})\b", words) else "discharge"
    if re.search(rf"\b({DISCHARGE})\b", words):
        return "unclear"
    if re.search(rf"^({LOAD}|export|restow)s?\b|\b({LOAD}) ?(list|清单)", words):
        return "load"
    return "load" if re.fullmatch("(exp(rt)?|outbound|出口) ?(list|containers|moves|units|清单)?", words) else ""


def find_parts(titles: list[Row], records: list[Row]) -> list[Part]:
    """Any title ends the part before it."""
    numbers = {row.number for row in records}
    worded = [row for row in titles if simplified(row.line) and row.number not in numbers]
    parts = [Part()]
    for row in sorted([*worded, *records], key=lambda row: row.number):
        if row.number in numbers:
            parts[-1].rows.append(row)
            continue
        if parts[-1].rows:
            parts.append(Part())
        part = parts[-1]
        part.titles.append(row.line)
        kind = kind_of_title(row.line)
        if kind or not part.kind:
            part.title = row.line
            part.kind = kind
    parts = [part for part in parts if part.rows]
    _follow_discharges(parts)
    return parts


def _follow_discharges(parts: list[Part]) -> None:
    """After discharges, a title such as "Deck" may or may not go on with them.

    It does if the loads have a title of their own, and it divides them too, or only numbers a page or a bay, or comes
    before them all.
    """
    # Beside restows, the main load may still stand under a title that we do not know.
    loads = [index for index, part in enumerate(parts) if part.kind == "load" and "restow" not in part.title.casefold()]
    subtitles = set[str]()
    among_loads = False
    for part in parts:
        among_loads = part.kind == "load" if part.kind else among_loads
        if among_loads:
            subtitles.update(_without_numbers(title) for title in part.titles)
    for index, (before, part) in enumerate(pairwise(parts), 1):
        if not part.kind and before.kind in ("discharge", "unclear"):
            is_subtitle = all(_without_numbers(each) in subtitles or NUMBERED.fullmatch(each) for each in part.titles)
            goes_on = loads and (is_subtitle or index < loads[0])
            part.kind = before.kind if goes_on else "unclear"


def _without_numbers(title: str) -> str:
    return re.sub(r"\d", "", simplified(title))


def only_load(parts: list[Part]) -> Part | None:
    """If all parts but one are discharges, that one, unless its own title speaks of discharging too."""
    others = [part for part in parts if part.kind != "discharge"]
    if len(others) == 1 < len(parts) and kind_of_title(others[0].title) != "unclear":
        return others[0]
    return None


def parts_named(parts: list[Part]) -> str:
    return listed([f"{part.name} ({part.span})" for part in parts], MOST_NAMED)


def account_of_parts(parts: list[Part], planned: list[Row]) -> Account:
    """Each title with its rows, and how many of them are planned. A single title is left out if it says "load"."""
    if len(parts) == 1:
        return {"title": [] if parts[0].kind == "load" else list(map(short, parts[0].titles))}
    numbers = {row.number for row in planned}
    by_title = defaultdict(list)
    for part in parts:
        by_title[" / ".join(map(short, part.titles)) or "no title"].append(part)
    entries = []
    for title, alike in by_title.items():
        rows = [row.number for part in alike for row in part.rows]
        spans = listed([part.span for part in alike])
        count = len(numbers.intersection(rows))
        entries.append(f"{title} (rows {spans}: {count:,} of {len(rows):,} planned)")
    return {"parts": entries}
