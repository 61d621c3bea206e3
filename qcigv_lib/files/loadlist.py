"""Load lists, as terminals save them."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from qcigv_lib.errors import InputError
from qcigv_lib.files.csv_out import as_text, csv_text
from qcigv_lib.files.disk import PathLike, located, write_file
from qcigv_lib.files.numbers import read_numbers
from qcigv_lib.files.table import CONTAINER_HEADINGS, Table, read_table, simplified, text
from qcigv_lib.model.generate import LIST_SEED, yard_positions
from qcigv_lib.model.instance import MAX_CONTAINERS, Container, require_room
from qcigv_lib.model.scenario import Scenario
from qcigv_lib.validate import require_known, require_whole

UNIT_WORDS = {"kg": "kgs?|kilos?|kilograms?|千克|公斤", "t": "t|mt|(metric)?ton(ne)?s?|吨", "lb": "lbs?|pounds?"}
UNITS_PER_TONNE = {"kg": 1000.0, "t": 1.0, "lb": 2204.62262}
PLAUSIBLE_T = (0.5, 100.0)
NEARLY_EMPTY = 0.05
WEIGHT = "(container|cntr)?(weight|wt|wgt|mass)|gewicht|poids|peso|重量"
GROSS = "(container|verified)?gross(weight|wt|wgt|mass)?|(weight|wt)gross|gw|vgm(weight)?|bruttogewicht|毛重"
UNIT = f"(in)?({'|'.join(UNIT_WORDS.values())})?"
SYNONYMS = {
    "container": CONTAINER_HEADINGS,
    "weight": (f"({WEIGHT}|{GROSS}){UNIT}", "kgs?|ton(ne)?s"),
    "x": ("(yard|pos|position|coord)?x(pos|position|coord|coordinate)?(m|metres|meters)?",),
    "y": ("(yard|pos|position|coord)?y(pos|position|coord|coordinate)?(m|metres|meters)?",),
    "block": ("(yard)?block(id|name|no)?", "yard|yard(position|location|slot)"),
    "class": ("weight(class|type|category)", "class|heavy|isheavy"),
    "size": ("(container|cntr|box)?(size|length)(ft|feet)?", "iso(code|type)?|sizetype"),
}
CLASSES = dict.fromkeys(("heavy", "h"), True) | dict.fromkeys(("light", "l"), False)
# As in the paper's Table 2, where e is 1 for light and 2 for heavy.
CLASS_NUMBERS = {"1": False, "2": True}
YES_OR_NO = dict.fromkeys(("yes", "true", "1"), True) | dict.fromkeys(("no", "false", "0"), False)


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
) -> tuple[Container, ...]:
    """Read a CSV, TSV, xlsx or xls file as docs/file-formats.md describes.

    Whatever had to be assumed is said in an `InputWarning`.
    """
    table = read_table(path, SYNONYMS, ("container", "weight"), columns, sheet, encoding)
    with located(table.place):
        require_whole("the number of containers", len(table.rows), 1, MAX_CONTAINERS)
        require_room(scenario, len(table.rows))
    ids = _ids(table)
    stated_unit = weight_unit or _unit_in_heading(table.headings["weight"])
    by_xy = not spread and {"x", "y"} <= set(table.headings) and "block" not in (columns or {})
    numeric = ["weight", "x", "y"] if by_xy else ["weight"]
    numbers = read_numbers(table, numeric, decimal, in_thousands=["weight"] if stated_unit in ("kg", "lb") else [])
    weights = _tonnes(table, numbers["weight"], stated_unit, trusted=weight_unit is not None)
    positions = list(zip(numbers["x"], numbers["y"], strict=True)) if by_xy else _places(table, scenario, spread)
    containers = []
    for index, (number, row) in enumerate(table.rows):
        heavy = _given_class(table, number, text(row.get("class", "")))
        with located(table.at(number)):
            containers.append(Container(ids[index], weights[index], *positions[index], heavy))
    _warn_of_misfit(table, containers, scenario)
    return tuple(containers)


def write_loadlist(path: PathLike, containers: Sequence[Container]) -> None:
    write_file(path, loadlist_csv(containers))


def loadlist_csv(containers: Sequence[Container]) -> str:
    classes = {None: "", True: "heavy", False: "light"}
    width = 5 if any(box.heavy is not None for box in containers) else 4
    rows = [(box.id, box.weight_t, box.x_m, box.y_m, classes[box.heavy])[:width] for box in containers]
    return csv_text(("container", "weight_t", "x_m", "y_m", "class")[:width], rows)


def _ids(table: Table) -> list[str]:
    rows: dict[str, int] = {}
    for number, row in table.rows:
        name, place = text(row["container"]), table.at(number, "container")
        if as_text(name[1:]) == name:
            name = name[1:]
        if not name:
            raise InputError(f"{place}: the id is blank (the weight there is {text(row['weight'])!r})")
        if not name.isprintable():
            raise InputError(
                f"{place}: the id {name[:60]!r} holds a line break or another invisible character; "
                "if the code page is the cause, name it with --encoding"
            )
        if simplified(name) in ("total", "totals", "sum", "subtotal", "grandtotal"):
            raise InputError(f"{place}: {name!r} looks like a total and not a container; remove the row")
        if name in rows:
            raise InputError(f"{place}: the id {name!r} repeats row {rows[name]}")
        rows[name] = number
    return list(rows)


def _unit_in_heading(heading: str) -> str | None:
    words = re.findall(r"[^\W_]+", heading.casefold())
    for unit, pattern in UNIT_WORDS.items():
        joined = re.fullmatch(f"({WEIGHT}|{GROSS})(in)?({pattern})", simplified(heading))
        if joined or any(re.fullmatch(pattern, word) for word in words):
            return unit
    return None


def _tonnes(table: Table, values: list[float], unit: str | None, trusted: bool) -> list[float]:
    assumed = unit is None
    unit = unit or ("kg" if np.median(values) > PLAUSIBLE_T[1] else "t")
    require_known("weight unit", unit, UNITS_PER_TONNE)
    tonnes = [round(value / UNITS_PER_TONNE[unit], 9) for value in values]
    for (number, row), weight in zip(table.rows, tonnes, strict=True):
        place, written = table.at(number, "weight"), text(row["weight"])
        if weight <= 0:
            raise InputError(f"{place}: a weight must be above zero, got {written!r}")
        if not trusted and not PLAUSIBLE_T[0] <= weight <= PLAUSIBLE_T[1]:
            raise InputError(
                f"{place}: {written!r} read as {unit} is {weight:g} t, outside {PLAUSIBLE_T[0]:g} to "
                f"{PLAUSIBLE_T[1]:g} t; correct it, or state the unit with --weight-unit"
            )
    if assumed:
        word = "kilograms" if unit == "kg" else "tonnes"
        table.warn(f"{table.headings['weight']!r} names no unit; assumed {word} from the magnitude (see --weight-unit)")
    return tonnes


def _places(table: Table, scenario: Scenario, spread: bool) -> list[tuple[float, float]]:
    yard = scenario.yard
    if spread:
        with located(f"scenario {scenario.name!r}"):
            positions = yard_positions(yard, len(table.rows), np.random.default_rng(LIST_SEED))
        table.warn(f"yard positions are made up: the boxes were spread over {len(yard.blocks)} blocks")
        return positions
    if "block" not in table.headings:
        raise InputError(
            f"{table.place}: no yard position. Give both x_m and y_m columns, or a block column with names from "
            "the scenario's [yard.blocks] (--column block=HEADING), or pass --spread to spread the boxes over them"
        )
    centres = {block.name.casefold(): yard.centre(block) for block in yard.blocks}
    for number, row in table.rows:
        if text(row["block"]).casefold() not in centres:
            known = ", ".join(block.name for block in yard.blocks) or "none"
            raise InputError(
                f"{table.at(number, 'block')}: unknown block {text(row['block'])!r} (scenario {scenario.name!r} "
                f"names {known}); add it under [yard.blocks], or pass --spread"
            )
    return [centres[text(row["block"]).casefold()] for _, row in table.rows]


def _given_class(table: Table, number: int, written: str) -> bool | None:
    if not written:
        return None
    words = CLASSES | (YES_OR_NO if "heavy" in simplified(table.headings["class"]) else {})
    if simplified(table.headings["class"]) == "weighttype":
        words |= CLASS_NUMBERS
    if written.casefold() not in words:
        raise InputError(
            f"{table.at(number, 'class')}: {written!r} is neither light nor heavy; "
            "if this is not the weight class, rename the column"
        )
    return words[written.casefold()]


def _warn_of_misfit(table: Table, containers: list[Container], scenario: Scenario) -> None:
    # An ISO code such as 45G1 gives the length in its first character: 2 is 20 ft, 4 is 40 ft, L is 45 ft.
    written = (text(row.get("size", "")).upper() for _, row in table.rows)
    sizes = Counter(re.sub(r"^([24L])\w[A-Z]\d$", r"ISO \1xxx", size) for size in written if size)
    if len({re.sub(r"^(\d\d)\D.*", r"\1", size) for size in sizes}) > 1:
        counts = ", ".join(f"{count} of size {size}" for size, count in sorted(sizes.items()))
        table.warn(f"mixed box sizes ({counts}); the model has one size, so each box takes one slot")
    threshold = scenario.vessel.heavy_from_t
    heavy = sum(box.is_heavy(threshold) for box in containers)
    fewest, name = min((heavy, "heavy"), (len(containers) - heavy, "light"))
    if len(containers) > 1 and fewest <= NEARLY_EMPTY * len(containers):
        table.warn(
            f"the {name} weight class is nearly empty ({fewest} of {len(containers)} containers); "
            f"is vessel.heavy_from_t = {threshold:g} right for this load?"
        )
