"""A load list's gross weights: which column holds them, in what unit, and whether they are believable."""

import re
from itertools import pairwise
from statistics import median

from qcigv_lib.errors import InputError
from qcigv_lib.files.cells import Cell, simplified, text
from qcigv_lib.files.numbers import UNIT_WORDS, readings, split_unit, unit_named
from qcigv_lib.files.table import Table, rows_named
from qcigv_lib.validate import require_known

UNITS_PER_TONNE = {"kg": 1000.0, "t": 1.0, "lb": 2204.62262, "short_ton": 1.10231131, "long_ton": 0.98420653}
# Beyond the wider range a weight is off by a whole unit, even when the user has named the unit.
PLAUSIBLE_T, POSSIBLE_T = (0.5, 100.0), (0.05, 500.0)
OF_BOX = "(container|cntr|ctr|box|unit)?"
WEIGHT = "(weights?|wt|wgt|mass)"
UNIT = f"(in)?({'|'.join(UNIT_WORDS[unit] for unit in UNITS_PER_TONNE)})?"
VGM = f"{OF_BOX}(vgm(gross)?{WEIGHT}?|{WEIGHT}vgm|verified(gross{WEIGHT}?|{WEIGHT})(vgm)?)"
GROSS = (
    f"{OF_BOX}((gross|grs|gr|g){WEIGHT}|gross|{WEIGHT}gross)|gw|brutto(gewicht)?|poidsbrut|pesobruto|毛重|[总總]重量?"
)
PLAIN = f"{OF_BOX}{WEIGHT}|gewicht|poids|peso|重量|箱重"
HEADINGS = (
    *(f"({words}){UNIT}" for words in (VGM, GROSS, PLAIN)),
    f"{WEIGHT}{UNIT}(gross|vgm)|total(gross)?{WEIGHT}{UNIT}",
    "kgs?|ton(ne)?s",
)
UNIT_HEADING = f"({VGM}|{GROSS}|{PLAIN})(units?|uom|unitofmeasure)|(unit|uom)(of)?{WEIGHT}|重量单位"
ANY_UNIT_HEADING = "units?|uom|um|unitofmeasure(ment)?|einheit|单位|"


def choose_weight(table: Table) -> None:
    """The verified gross mass before a gross weight, and that before a bare weight, which may be the cargo's."""
    ranks = table.headings.candidates["weight"]
    filled = {column: _values(table, column) for column in sorted(ranks, key=ranks.__getitem__)}
    columns = [column for column, values in filled.items() if any(values.values())] or list(filled)
    first, *others = columns
    for other in others:
        units = {_unit_in(table.name(column)) for column in (first, other)}
        equals = ranks[other] == ranks[first] and filled[other] != filled[first] and (len(units) == 1 or None in units)
        # One value throughout is more likely the boxes' rating.
        if equals or (len(filled[first]) > 2 and len({*filled[first].values()}) == 1 < len({*filled[other].values()})):
            raise table.rivals("weight", [first, other])
    # A fuller column that agrees wherever the surer one is filled in is the same weight.
    given = {row: value for row, value in filled[first].items() if value}
    fuller = [column for column in others if given.items() < filled[column].items()]
    table.columns["weight"] = fuller[0] if fuller else first
    _take_unit_row(table)
    if "weight" in table.layout.named:
        return
    lesser = [column for column in others if ranks[column] > ranks[first]]
    if differing := [column for column in lesser if not given.items() <= filled[column].items()]:
        table.warn(
            f"took {table.heading('weight')!r} as the gross weight, and not {table.name(differing[0])!r}; "
            "--column weight=HEADING chooses"
        )
    _doubt_gross(table, set(ranks))


def _take_unit_row(table: Table) -> None:
    """A unit under a heading that the user named, or under two rows of headings."""
    column = table.columns["weight"]
    for row in table.body[:1]:
        if _weight_unit(row[column]) and table.columns["container"] not in row.cells:
            table.headings.names[column] += f" {row[column]}"
            table.pass_over([row], "units", None)


def _values(table: Table, column: int) -> dict[int, float]:
    """Roughly, since the decimal mark is not settled yet."""
    return {row.number: max(each.values()) for row in table.body if (each := readings(row[column]))}


def _doubt_gross(table: Table, considered: set[int]) -> None:
    """Look for signs that the chosen column leaves out the box's own weight."""
    chosen, weights = table.heading("weight"), _values(table, table.columns["weight"])
    names = {column: simplified(name) for column, name in table.headings.names.items() if column not in considered}
    tares = [_values(table, column) for column, name in names.items() if re.search("tar[ea]|皮重", name)]

    def mostly(holds: list[bool]) -> bool:
        return 2 * sum(holds) > len(weights)

    for column, name in names.items():
        hinted = re.search("gross|vgm|brut|毛重", name) and not re.search("max|limit|date|time|ref|no$|id$", name)
        values = _values(table, column) if hinted or tares else {}
        extra = {row: values[row] - weight for row, weight in weights.items() if row in values}
        if any(mostly([abs(more - tare.get(row, 0)) < 0.02 * more for row, more in extra.items()]) for tare in tares):
            raise InputError(
                f"{table.at(table.headings.number)}: {table.name(column)!r} is {chosen!r} plus the tare, so it may be "
                "the gross weight; choose with --column weight=HEADING"
            )
        if hinted and mostly([0 < more < weights[row] * 5 for row, more in extra.items()]):
            table.warn(
                f"{table.name(column)!r} is larger than {chosen!r}, which was taken; see --column weight=HEADING"
            )
    for tare in tares:
        if below := [row for row, weight in weights.items() if tare.get(row, 0) / 100 < weight < tare.get(row, 0)]:
            table.warn(f"{chosen!r} is below the tare in {rows_named(below)}; is it the cargo's weight alone?")


def _weight_unit(words: Cell) -> str | None:
    return unit if (unit := unit_named(words)) in UNITS_PER_TONNE else None


def _unit_in(heading: str) -> str | None:
    words = re.findall(r"[a-z]+|[^\W_a-z]+", heading.casefold())
    joined = re.fullmatch(f"(?:{VGM}|{GROSS}|{PLAIN})(?:in)?(?P<unit>{UNIT})", simplified(heading))
    phrases = [*map("".join, pairwise(words)), joined["unit"] if joined else "", *words]
    return next(filter(None, map(_weight_unit, phrases)), None)


def _unit_column(table: Table, in_heading: str | None) -> int | None:
    """The nearest column that is headed as the weight's unit, or that is headed as a unit and holds some."""
    weight, found = table.columns["weight"], []
    for column in {*table.headings.names, weight + 1} - set(table.columns.values()):
        name, cells = simplified(table.headings.names.get(column, "")), set(table.cells(column))
        holds_units = any(map(_weight_unit, cells)) and (bool(name) or all(map(_weight_unit, cells)))
        headed = re.fullmatch(UNIT_HEADING, name) or (holds_units and re.fullmatch(ANY_UNIT_HEADING, name))
        if headed and cells and (not in_heading or column == weight + 1):
            found.append(column)
    return min(found, key=lambda column: abs(column - weight - 0.6), default=None)


def _unit_in_titles(table: Table) -> str | None:
    """As in "All weights in lbs"."""
    for row in table.titles:
        line = " ".join(map(text, row.cells.values()))
        if said := re.search(
            r"(?:weights? (?:are )?in|weight units?:?|^units?:|单位.) *(\w+ ?\w*)", line, re.IGNORECASE
        ):
            return _unit_in(said[1])
    return None


def weight_units(table: Table, named: str | None) -> tuple[list[str], bool]:
    """Each row's unit, and whether any is assumed. A row's own comes first, then the user's, then the heading's."""
    if named is not None:
        require_known("weight unit", named, UNITS_PER_TONNE)
    weight, in_heading = table.columns["weight"], _unit_in(table.heading("weight"))
    column, own = _unit_column(table, in_heading), []
    for row in table.body:
        unit = _weight_unit(split_unit(row[weight])[1] or "")
        if column is not None and column in row.cells and not unit:
            unit, place = _weight_unit(row[column]), f"{table.at(row.number)}, column {table.name(column)!r}"
            if not named and not unit and not in_heading:
                raise InputError(f"{place}: {text(row[column])!r} is not a known unit; name one with --weight-unit")
            if not named and unit and in_heading not in (None, unit):
                raise InputError(
                    f"{place}: the unit is {unit}, but {table.heading('weight')!r} says {in_heading}; correct one"
                )
        own.append(unit)
    if named and (others := sorted({unit for unit in (*own, in_heading) if unit} - {named})):
        rule = "a row's own unit wins" if any(own) else f"took {named}"
        table.warn(f"the file gives weights in {' and '.join(others)}, but --weight-unit says {named}; {rule}")
    stated = named or in_heading or _unit_in_titles(table)
    unmarked = [row[weight] for row, unit in zip(table.body, own, strict=True) if not unit]
    rest = stated or _by_magnitude(unmarked, table.delimiter)
    return [unit or rest for unit in own], bool(unmarked) and not stated


def _by_magnitude(cells: list[Cell], delimiter: str) -> str:
    found = [each for cell in cells if (each := readings(cell))]
    sure = [min(each.values()) for each in found if len(set(each.values())) == 1]
    values = sure or [each["," if delimiter == ";" else "."] for each in found]
    return "kg" if values and median(values) > PLAUSIBLE_T[1] else "t"


def plausible_range(unit: str) -> tuple[float, float]:
    return PLAUSIBLE_T[0] * UNITS_PER_TONNE[unit], PLAUSIBLE_T[1] * UNITS_PER_TONNE[unit]


def tonnes(table: Table, values: list[float], units: list[str], assumed: bool, named: bool) -> list[float]:
    weights = [round(value / UNITS_PER_TONNE[unit], 9) for value, unit in zip(values, units, strict=True)]
    usual, odd = f"{PLAUSIBLE_T[0]:g} to {PLAUSIBLE_T[1]:g} t", []
    low, high = POSSIBLE_T if named else PLAUSIBLE_T
    for row, weight, unit in zip(table.body, weights, units, strict=True):
        place, written = table.at(row.number, "weight"), text(row[table.columns["weight"]])
        if weight <= 0:
            raise InputError(f"{place}: a weight must be above zero, got {written!r}")
        if not low <= weight <= high:
            most_are = 2 * sum(low <= each <= high for each in weights) > len(weights)
            advice = "correct it" if most_are else "correct it, or name the right unit with --weight-unit"
            raise InputError(f"{place}: {written!r} read as {unit} is {weight:g} t, outside {usual}; {advice}")
        if not PLAUSIBLE_T[0] <= weight <= PLAUSIBLE_T[1]:
            odd.append(row.number)
    if odd:
        table.warn(f"the weight in {rows_named(odd)} is outside {usual}")
    if assumed:
        word = "kilograms" if "kg" in units else "tonnes"
        pounds = "; some are so heavy that they may be pounds" if word == "kilograms" and max(weights) > 45 else ""
        table.warn(
            f"{table.heading('weight')!r} names no unit; assumed {word} from the magnitude (see --weight-unit){pounds}"
        )
    return weights
