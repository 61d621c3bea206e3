"""Load lists, as terminals save them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from stdnum import iso6346

from qcigv_lib.files.formats.cells import Cell, is_iso_number, simplified, text, unmarked
from qcigv_lib.files.loadlist import sizes, weights
from qcigv_lib.files.loadlist.choice import Keep, take_rows
from qcigv_lib.files.loadlist.moves import require_sheet_of_loads
from qcigv_lib.files.loadlist.other_columns import Account, unused_columns, with_account
from qcigv_lib.files.loadlist.positions import (
    DRAFT,
    Position,
    block_positions,
    check_coordinates,
    offer_of_yard_column,
    spread_positions,
)
from qcigv_lib.files.loadlist.selection import keep_cargo
from qcigv_lib.files.table.alignment import require_aligned
from qcigv_lib.files.table.columns import Read, Table, listed, plural, read_table, rows_named
from qcigv_lib.files.table.decimals import read_numbers
from qcigv_lib.files.table.headings import CONTAINER_HEADINGS, Fields
from qcigv_lib.paper.model.instance import MAX_CONTAINERS, Container, require_room
from qcigv_lib.paper.model.scenario import Scenario
from qcigv_lib.support.csv_out import csv_text
from qcigv_lib.support.disk import PathLike, located, write_file
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_whole

NEARLY_EMPTY = 0.05
SYNONYMS = {
    "container": CONTAINER_HEADINGS,
    "weight": weights.HEADINGS,
    "x": ("(yard|pos|position|coord)?x(pos|position|coord|coordinate)?(m|metres|meters)?",),
    "y": ("(yard|pos|position|coord)?y(pos|position|coord|coordinate)?(m|metres|meters)?",),
    "block": (
        "(yard)?block(id|name|no)?",
        "yard|yard(position|location|slot)",
        "(yard|yd|cy|storage)(pos|loc|position|location|slot|cell|area|block)(code|no|id)?|blk|箱区|[场堆]位|堆场位置",
    ),
    "class": ("weight(class|type|category)", "class|heavy|isheavy"),
    "size": (
        "(container|cntr|box)?(size|length)(ft|feet)?",
        "iso(code|type)?|sizetype",
        "(container|cntr|equipment|eqp?)?(iso|stif|size|sz|type)(type|tp|iso|size)?(code)?|尺寸|箱型",
    ),
}
CLASSES = dict.fromkeys(("heavy", "h"), True) | dict.fromkeys(("light", "l"), False)
# As in the paper's Table 2, where e is 1 for light and 2 for heavy.
CLASS_NUMBERS = {"1": False, "2": True}
YES_OR_NO = dict.fromkeys(("yes", "true", "1"), True) | dict.fromkeys(("no", "false", "0"), False)


@dataclass(frozen=True)
class Cargo:
    """The contents of a load list, before a scenario turns its block names into positions."""

    table: Table
    ids: list[str]
    weights_t: list[float]
    unit: str
    classes: list[bool | None]
    lengths_ft: Counter[int]
    coordinates: list[Position]
    blocks: list[str]
    choice: Account

    def finished(self, containers: Sequence[Container] = (), placed: str = "", slots: str = "") -> Read[Container]:
        """The containers with a summary of what was read. `placed` and `slots` are remarks on their positions."""
        found = f"{len(self.ids):,} {plural('container', len(self.ids))}, {sum(self.weights_t):,.1f} t in all{placed}"
        read = self.table.finished(containers, found, {"weight": f" in {self.unit}", "block": slots})
        account = {**self.choice, "not used": unused_columns(self.table)}
        read._account = {label: entries for label, entries in account.items() if entries}
        read.summary = with_account(read._line, read._account)
        return read


def read_loadlist(
    path: PathLike,
    scenario: Scenario,
    *,
    columns: Mapping[str, str] | None = None,
    weight_unit: str | None = None,
    spread: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    keep: Keep | None = None,
    rows: str | None = None,
) -> Read[Container]:
    """Read the containers from the CSV file or workbook at `path`, and return them as a tuple of `Container`.

    `scenario` gives the positions of the yard's blocks, and a vessel that must hold the load. The tuple's `summary`
    says what was read and what was not used: compare it with your own count and total. Each assumption gives an
    `InputWarning`. The other arguments override what is otherwise detected; docs/file-formats.md has the details.

    - `columns` names the heading of a field's column, as in `{"weight": "VGM"}`.
    - `weight_unit` is `kg`, `t`, `lb`, `short_ton` or `long_ton`, for rows that have no unit of their own.
    - `spread` makes up all yard positions, spread over the scenario's blocks.
    - `sheet` is the name of a workbook's sheet.
    - `encoding` is a text file's encoding, such as `gbk`.
    - `decimal` is the decimal mark, `point` or `comma`.
    - `keep` selects rows by their values, as in `{"LD/ULD": ["L"]}`.
    - `rows` selects rows by their numbers in a spreadsheet, as in `"2-40,45"`, or `"2-"` for all from row 2.
    """
    cargo = read_cargo(path, columns, weight_unit, spread, sheet, encoding, decimal, keep, rows)
    table = cargo.table
    vessel = scenario.vessel
    with located(table.place):
        require_room(scenario, len(cargo.ids))
    placed = slots = ""
    if positions := cargo.coordinates:
        check_coordinates(table, positions, vessel.bay_x_m((vessel.bays + 1) / 2))
    elif cargo.blocks:
        positions, slots = block_positions(table, cargo.blocks, scenario)
    elif spread or scenario.spreads:
        positions = spread_positions(table, scenario)
        placed = ", at made-up yard positions"
    else:
        raise InputError(
            f"{table.place}: no yard position. Give both x_m and y_m columns, or a column of blocks or slots "
            "(--column block=HEADING); or pass --spread to spread the containers over the scenario's blocks; "
            f"or draft a scenario that does so by {DRAFT}{offer_of_yard_column(table)}"
        )
    containers = []
    for row, name, weight, position, heavy in zip(
        table.body, cargo.ids, cargo.weights_t, positions, cargo.classes, strict=True
    ):
        with located(table.at(row.number)):
            containers.append(Container(name, weight, *position, heavy))
    _warn_of_empty_class(table, containers, vessel.heavy_from_t)
    return cargo.finished(containers, placed, slots)


def read_cargo(
    path: PathLike,
    columns: Mapping[str, str] | None,
    weight_unit: str | None,
    spread: bool,
    sheet: str | None,
    encoding: str | None,
    decimal: str | None,
    keep: Keep | None,
    rows: str | None,
) -> Cargo:
    table = read_table(path, Fields(SYNONYMS, ("weight",), dict(columns or {})), sheet, encoding, by_words=True)
    table.row_option = "--rows"
    if sheet is None:
        require_sheet_of_loads(table)
    weights.take_unit_row(table)
    taken_from = None if rows is None else take_rows(table, rows)
    unit_in_heading = weights.choose_weight(table)
    choice = keep_cargo(table, taken_from, keep)
    weights.weigh_empties(table)
    if not spread:
        _choose_position(table)
    table.choose("class", lambda cells: _is_class(table, cells))
    table.require_values(table.columns)
    require_aligned(table)
    with located(table.place):
        require_whole("the number of containers", len(table.body), 1, MAX_CONTAINERS)
    ids = _ids(table)
    if shared := [row.number for row in table.body if table.columns["weight"] in row.merged]:
        table.warn(
            f"the weight in {rows_named(shared)} is merged with the one above; each container was given all of it"
        )
    units, assumed = weights.weight_units(table, weight_unit, unit_in_heading)
    allowed = {"weight": list(weights.UNITS_PER_TONNE)} | {axis: ["m"] for axis in "xy" if axis in table.columns}
    numbers = read_numbers(table, allowed, decimal, {"weight": [*map(weights.plausible_range, units)]})
    if len(lengths_ft := sizes.lengths_ft(table)) > 1:
        counts = ", ".join(f"{count} of {length} ft" for length, count in sorted(lengths_ft.items()))
        table.warn(f"mixed box sizes ({counts}); the model has one size, so each box takes one slot")
    return Cargo(
        table,
        ids,
        weights.tonnes(table, numbers["weight"], units, assumed, named=weight_unit is not None),
        " and ".join(dict.fromkeys(units)) + (" (assumed)" if assumed else ""),
        [_given_class(table, number, text(row.get("class", ""))) for number, row in table.rows],
        lengths_ft,
        list(zip(numbers.get("x", ()), numbers.get("y", ()), strict=True)),
        [text(row[table.columns["block"]]) for row in table.body] if "block" in table.columns else [],
        choice,
    )


def write_loadlist(path: PathLike, containers: Sequence[Container]) -> None:
    """Write `containers` as a CSV load list to `path`, replacing any file that is there."""
    write_file(path, loadlist_csv(containers))


def loadlist_csv(containers: Sequence[Container]) -> str:
    classes = {None: "", True: "heavy", False: "light"}
    headings = ["container", "weight_t", "x_m", "y_m"]
    if any(box.heavy is not None for box in containers):
        headings.append("class")
    rows = [(box.id, box.weight_t, box.x_m, box.y_m, classes[box.heavy]) for box in containers]
    return csv_text(headings, [row[: len(headings)] for row in rows])


def _choose_position(table: Table) -> None:
    axes = [table.headings.candidates.get(axis, {}) for axis in "xy"]
    if "block" not in table.fields.named and all(axes) and any(map(table.cells, {*axes[0], *axes[1]})):
        for axis in "xy":
            table.choose(axis, lambda _: True)
    else:
        table.choose("block", lambda cells: any(simplified(cell) not in ("y", "n", "yes", "no") for cell in cells))


def _ids(table: Table) -> list[str]:
    seen: dict[str, tuple[int, str]] = {}
    for number, row in table.rows:
        name = unmarked(text(row["container"]))
        place = table.at(number, "container")
        if not name:
            raise InputError(f"{place}: the id is blank (the weight there is {text(row['weight'])!r})")
        if not name.isprintable():
            raise InputError(
                f"{place}: the id {name[:60]!r} holds a line break or another invisible character; "
                "if the encoding is the cause, name it with --encoding"
            )
        first, spelled = seen.setdefault(simplified(name) if is_iso_number(name) else name, (number, name))
        if first != number:
            other_spelling = f" ({spelled!r})" if spelled != name else ""
            raise InputError(
                f"{place}: the id {name!r} repeats row {first}{other_spelling}. Each container needs one row with its "
                "gross weight: if these rows are parts of one container, add up their weights; if not, correct the "
                "id, choose one row with --rows or --keep, or name the ids' column with --column container=HEADING"
            )
    # Made-up numbers seldom have check digits, so a wrong one means a slip only among right ones.
    numbers = {row: name for row, name in seen.values() if is_iso_number(name)}
    wrong = [row for row, name in numbers.items() if not iso6346.is_valid(simplified(name))]
    if 0 < len(wrong) <= len(numbers) / 4:
        names = listed([numbers[row] for row in wrong])
        table.warn(f"the check digit of ISO 6346 is wrong in {rows_named(wrong)} ({names}); is it a typing error?")
    return [name for _, name in seen.values()]


def _is_class(table: Table, cells: list[Cell]) -> bool:
    """A bare "Class" is as often the hazard class."""
    names = [simplified(table.name(column)) for column in table.headings.candidates["class"]]
    words = CLASSES | (YES_OR_NO if any("heavy" in name for name in names) else {})
    if any(text(cell).casefold() in words for cell in cells):
        return True
    return bool(cells) and "class" not in names


def _given_class(table: Table, number: int, written: str) -> bool | None:
    if not written:
        return None
    words = CLASSES | (YES_OR_NO if "heavy" in simplified(table.heading("class")) else {})
    if simplified(table.heading("class")) == "weighttype":
        words |= CLASS_NUMBERS
    if written.casefold() not in words:
        raise InputError(
            f"{table.at(number, 'class')}: {written!r} is neither light nor heavy; "
            "if this is not the weight class, rename the column"
        )
    return words[written.casefold()]


def _warn_of_empty_class(table: Table, containers: list[Container], threshold: float) -> None:
    heavy = sum(box.is_heavy(threshold) for box in containers)
    fewest, name = min((heavy, "heavy"), (len(containers) - heavy, "light"))
    if len(containers) > 1 and fewest <= NEARLY_EMPTY * len(containers):
        table.warn(
            f"the {name} weight class is nearly empty ({fewest} of {len(containers)} containers); "
            f"is vessel.heavy_from_t = {threshold:g} right for this load?"
        )
