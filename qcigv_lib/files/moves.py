"""Rows of a load list that are not to be loaded: discharges, cancellations and boxes that stay on board."""

import re
from collections import defaultdict

from qcigv_lib.files.cells import Row, simplified, text
from qcigv_lib.files.table import Table, listed, rows_named

LOAD = "load(ing|ed)?|[装裝]船?"
DISCHARGE = "discharg(e|ed|ing)|disch?|dsch|unload(ing)?|卸船?"
DROPPED = "cancell?ed|cancel|rolled(over)?|shutout|rob|remain(s|ing)?onboard|退关"
EXPORT, IMPORT = "exports?|exprt|exp|outbound|出口", "imports?|imprt|imp|inbound|进口"
MOVE_HEADING = (
    "(move(ment)?|operation|ops?|activity|action|work|job|event)(type|kind|code)?|direction|ld|dl"
    "|load(or)?disch(arge)?|disch(arge)?(or)?load|作业类型|装卸"
)
TRADE_HEADING = "category|cat|ie|ei|import(or)?export|export(or)?import|进出口"
SECTION = "(containers?(to|for))?({})(list|containers|moves|units|清单)?"


def discharge_sections(table: Table) -> set[int]:
    """The rows under a title such as "Discharge list", in a file that has a part for loading too."""
    numbers, discharging = set(), False
    for row in (*table.titles, *table.body):
        if len(row.cells) == 1:
            title = simplified(next(iter(row.cells.values())))
            if re.fullmatch(SECTION.format(f"{DISCHARGE}|{LOAD}|{EXPORT}|restows?"), title):
                discharging = bool(re.fullmatch(SECTION.format(DISCHARGE), title))
        elif discharging:
            numbers.add(row.number)
    return numbers


def keep_loads(table: Table, sections: set[int]) -> None:
    _leave_out(table, "discharge", [row for row in table.body if row.number in sections], "a title marks them so")
    for column, name in table.headings.names.items():
        if column in table.columns.values():
            continue
        groups = defaultdict(list)
        for row in table.body:
            groups[row[column]].append(row)
        if len(groups) <= 20:
            _apply_column(table, name, [(simplified(cell), text(cell), rows) for cell, rows in groups.items()])


def _apply_column(table: Table, name: str, groups: list[tuple[str, str, list[Row]]]) -> None:
    def marked(pattern: str) -> tuple[list[Row], str]:
        found = [(repr(written), rows) for word, written, rows in groups if re.fullmatch(pattern, word)]
        said = f"column {name!r} says {listed([written for written, _ in found])}"
        return [row for _, rows in found for row in rows], said

    heading = simplified(name)
    if re.fullmatch(MOVE_HEADING, heading):
        _leave_out(table, "discharge", *marked(f"{DISCHARGE}|{IMPORT}|d|dis"))
    elif marked(LOAD)[0]:
        _leave_out(table, "discharge", *marked(DISCHARGE))
    if re.fullmatch(f"{MOVE_HEADING}|(booking|load|container)?(status|state)", heading):
        _leave_out(table, "not to be loaded", *marked(DROPPED))
    # An import may go on by barge, and a remark may mean anything, so these are only pointed out.
    unsure = f"{DISCHARGE}|{DROPPED}"
    if marked(EXPORT)[0] or (re.fullmatch(TRADE_HEADING, heading) and marked("e")[0]):
        unsure += f"|{IMPORT}|i"
    if re.fullmatch("(to)?(be)?load|selected|include", heading):
        unsure += "|n|no|false"
    elif re.fullmatch(f"{DISCHARGE}|{DROPPED}", heading):
        unsure += "|y|yes|true|x"
    rows, said = marked(unsure)
    kept = {row.number for row in table.body}
    if (numbers := [row.number for row in rows if row.number in kept]) and len(numbers) < len(kept):
        table.warn(f"{said} in {rows_named(numbers)}; remove any that is not to be loaded, such as a discharge")


def _leave_out(table: Table, cause: str, rows: list[Row], detail: str) -> None:
    kept = {row.number for row in table.body}
    rows = [row for row in rows if row.number in kept]
    if rows and len(rows) == len(kept):
        table.warn(f"every row is marked as {cause} ({detail}), yet all are planned as loads; is this the right list?")
    else:
        table.pass_over(rows, cause, detail)
