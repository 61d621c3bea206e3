"""A load list's gross weights: which column holds them, in what unit, and whether they are believable."""

import re
from dataclasses import replace
from itertools import pairwise, permutations
from statistics import median

from qcigv_lib.files.formats.cells import Cell, Suffixed, simplified, text, words_of
from qcigv_lib.files.table.columns import Table, rows_named
from qcigv_lib.files.table.headings import CONTAINER_WORD, SAMPLE_ROWS, UNSURE
from qcigv_lib.files.table.numbers import UNIT_WORDS, amount, readings, split_unit, unit_named
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_known

UNITS_PER_TONNE = {"kg": 1000.0, "t": 1.0, "lb": 2204.62262, "short_ton": 1.10231131, "long_ton": 0.98420653}
# Beyond the wider range a weight is off by a whole unit, even when the user has named the unit.
PLAUSIBLE_T = (0.5, 100.0)
POSSIBLE_T = (0.05, 500.0)
HEAVIEST_EMPTY_T = 6
HEAVIEST_FULL_T = 45
# A column of these alone is a flag or the method of weighing.
CODES = {0, 1, 2}
# Weights that were rounded one by one do not add up exactly.
SUM_TOLERANCE = 0.02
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
UNIT_HEADING = f"({CONTAINER_WORD})?({VGM}|{GROSS}|{PLAIN})(units?|uom|unitofmeasure)|(unit|uom)(of)?{WEIGHT}|重量单位"
ANY_UNIT_HEADING = "units?|uom|um|unitofmeasure(ment)?|einheit|单位|"


def choose_weight(table: Table) -> str | None:
    """Choose the column of gross weights, and return the unit that its heading names."""
    first, *others = _weight_columns(table)
    is_named = "weight" in table.fields.named
    whole = None if is_named else _sum_of_two(table, first)
    chosen, passed = _by_heading(table, first, others) if whole is None else (whole, [first])
    table.columns["weight"] = chosen
    if passed:
        reason = "" if whole is None else ", which with another column adds up to it"
        table.warn(
            f"took {table.name(chosen)!r} as the gross weight, and not {table.name(passed[0])!r}{reason}; "
            "choose another with --column weight=HEADING"
        )
    elif table.headings.candidates["weight"][chosen] >= UNSURE:
        table.warn(
            f"took {table.name(chosen)!r} as the gross weight, though only some of its words are known; check that "
            "it is not the cargo's weight or the tare, and confirm it or choose another with --column weight=HEADING"
        )
    if not is_named:
        _doubt_gross(table)
    return _unit_in(table.name(chosen)) or (None if whole is None else _unit_in(table.name(first)))


def _by_heading(table: Table, first: int, others: list[int]) -> tuple[int, list[int]]:
    """The column to take, and those that the user should know were not taken."""
    ranks = table.headings.candidates["weight"]
    given = _values(table, first)
    filled = {column: _values(table, column) for column in others}
    for column, values in filled.items():
        units = {_unit_in(table.name(each)) for each in (first, column)}
        is_equal = ranks[column] == ranks[first] and values != given and (len(units) == 1 or None in units)
        is_rating = len(given) > 2 and len(set(given.values())) == 1 < len(set(values.values()))
        if is_equal or is_rating:
            raise table.rivals("weight", [first, column])
    # A fuller column that agrees wherever the surer one is filled in is the same weight.
    if fuller := [column for column in others if given.items() < filled[column].items()]:
        return fuller[0], [first]
    return first, [column for column in others if ranks[column] > ranks[first] and filled[column] != given]


def take_unit_row(table: Table) -> None:
    """A unit under a heading that the user named, or under two rows of headings."""
    if table.body and table.columns["container"] not in table.body[0].cells:
        row = table.body[0]
        if columns := [column for column in table.headings.candidates["weight"] if _weight_unit(row[column])]:
            table.headings.names.update({column: f"{table.name(column)} {row[column]}" for column in columns})
            table.pass_over([row], "units")


def _weight_columns(table: Table) -> list[int]:
    """The verified gross mass before a gross weight, and that before a bare weight, which may be the cargo's."""
    ranks = table.headings.candidates["weight"]
    columns = sorted(ranks, key=ranks.__getitem__)
    values = {column: set(_values(table, column).values()) for column in columns}
    if real := [column for column in columns if values[column] - CODES]:
        return real
    coded = [column for column in columns if values[column]]
    if coded and "weight" not in table.fields.named and _unit_in(table.name(coded[0])) != "t":
        names = " and ".join(repr(table.name(column)) for column in coded)
        raise InputError(
            f"{table.at(table.headings.number)}: {names}: a column of only 0, 1 and 2 is not a weight; "
            "name the right one with --column weight=HEADING"
        )
    if not coded and ranks[columns[0]] >= UNSURE:
        raise InputError(
            f"{table.at(table.headings.number)}: no column for weight, since {table.name(columns[0])!r} holds no "
            "numbers; name it with --column weight=HEADING"
        )
    return coded or columns


def _values(table: Table, column: int) -> dict[int, float]:
    return {row.number: value for row in table.body if (value := amount(row[column]))}


def _roughly_t(table: Table, column: int, unit: str | None = None) -> dict[int, float]:
    """Each row's tonnes, to compare columns by. The heading's unit comes first, then `unit`, then the magnitude."""
    unit = _unit_in(table.name(column)) or unit or _by_magnitude(table.cells(column), table.sheet.delimiter)
    # A cell such as 2.200 is 2.2 if it holds tonnes, and otherwise 2,200.
    likelier = min if UNITS_PER_TONNE[unit] < 2 else max
    found = {row.number: readings(row[column]).values() for row in table.body if amount(row[column])}
    return {number: likelier(values) / UNITS_PER_TONNE[unit] for number, values in found.items()}


def _beside(table: Table, weight: int) -> dict[int, dict[int, float]]:
    """The other columns that could be weights of some kind, in tonnes."""
    taken = {column for field in ("x", "y", "block", "size") for column in table.headings.candidates.get(field, ())}
    columns = set(table.filled_columns) - taken - {weight, table.columns["container"]}
    numeric = [each for each in sorted(columns) if any(amount(row[each]) for row in table.body[:SAMPLE_ROWS])]
    unit = _unit_in(table.name(weight)) or _by_magnitude(table.cells(weight), table.sheet.delimiter)
    return {column: _roughly_t(table, column, unit) for column in numeric}


def _sum_of_two(table: Table, first: int) -> int | None:
    """The column that is `first` plus another, as the gross weight is the cargo's plus the tare."""
    sample = replace(table, body=[row for row in table.body if amount(row[first])][:SAMPLE_ROWS])
    weights = _roughly_t(sample, first)
    others = _beside(sample, first)
    for whole, part in permutations(others, 2):
        rows = [(others[whole].get(row, 0), weight, others[part].get(row, 0)) for row, weight in weights.items()]
        fitting = sum(abs(total - weight - added) < SUM_TOLERANCE * added for total, weight, added in rows)
        # One total for weights that differ is more likely the boxes' rating.
        is_rating = len({total for total, _, _ in rows}) == 1 < len(set(rows))
        if 2 * fitting > len(rows) and not is_rating:
            return whole
    return None


def _doubt_gross(table: Table) -> None:
    """Look for signs that the chosen column is the box's own weight, or leaves it out."""
    chosen = table.heading("weight")
    weights = _roughly_t(table, table.columns["weight"])
    all_empty = len(weights) > 2 and sorted(weights.values())[-2] <= HEAVIEST_EMPTY_T  # The largest may be a total.
    by_words = replace(table.fields, by_words=True)
    for column, others in _beside(table, table.columns["weight"]).items():
        name = simplified(table.name(column))
        hinted = re.search("gross|vgm|brut|毛重", name) and not re.search("max|limit|date|time|ref|no$|id$", name)
        hinted = hinted or by_words.rank("weight", table.name(column)) in range(UNSURE)
        larger = [row for row, weight in weights.items() if weight < others.get(row, 0) < HEAVIEST_FULL_T]
        is_unknown = column not in table.headings.candidates["weight"]
        if larger and re.search("tar[ea]|皮重", name):
            table.warn(f"{chosen!r} is below the tare in {rows_named(larger)}; is it the cargo's weight alone?")
        elif is_unknown and (hinted or all_empty) and 2 * len(larger) > len(weights):
            table.warn(
                f"{table.name(column)!r} is larger than {chosen!r}, which was taken; see --column weight=HEADING"
            )


def weigh_empties(table: Table) -> None:
    """An empty box needs no verified gross mass, so it takes its weight from the next column that has one."""
    chosen = table.columns["weight"]
    ranks = table.headings.candidates["weight"]
    for column in sorted(set(ranks) - {chosen}, key=ranks.__getitem__):
        light = {number for number, weight in _roughly_t(table, column).items() if 0 < weight <= HEAVIEST_EMPTY_T}
        rows = [row for row in table.body if row.number in light and not amount(row[chosen])]
        if rows and set(_values(table, column).values()) - CODES:
            unit = _unit_in(table.name(column))
            for row in rows:
                row.cells[chosen] = f"{text(split_unit(row[column])[0])} {unit}" if unit else row[column]
            table.warn(
                f"no {table.name(chosen)!r} in {rows_named([row.number for row in rows])}; "
                f"took {table.name(column)!r} there, which is light enough for an empty box"
            )


def _weight_unit(words: Cell) -> str | None:
    return unit if (unit := unit_named(words)) in UNITS_PER_TONNE else None


def _unit_in(heading: str) -> str | None:
    words = words_of(heading)
    weight_and_unit = f"(?:{CONTAINER_WORD})?(?:{VGM}|{GROSS}|{PLAIN})(?:in)?(?P<unit>{UNIT})"
    joined = re.fullmatch(weight_and_unit, simplified(heading))
    phrases = [*map("".join, pairwise(words)), joined["unit"] if joined else "", *words]
    return next(filter(None, map(_weight_unit, phrases)), None)


def _unit_column(table: Table, in_heading: str | None) -> int | None:
    """The nearest column that is headed as the weight's unit, or that is headed as a unit and holds some."""
    weight = table.columns["weight"]
    found = []
    for column in {*table.headings.names, weight + 1} - set(table.columns.values()):
        name = simplified(table.headings.names.get(column, ""))
        cells = set(table.cells(column))
        holds_units = any(map(_weight_unit, cells)) and (bool(name) or all(map(_weight_unit, cells)))
        headed = re.fullmatch(UNIT_HEADING, name) or (holds_units and re.fullmatch(ANY_UNIT_HEADING, name))
        if headed and cells and (not in_heading or column == weight + 1):
            found.append(column)
    # Of two that are equally near, the unit is the one that follows its number.
    return min(found, key=lambda column: (abs(column - weight), column < weight), default=None)


def _unit_in_titles(table: Table) -> str | None:
    """As in "All weights in lbs"."""
    for row in table.titles:
        if said := re.search(r"(?i)(?:weights? (?:are )?in|weight units?:?|^units?:|单位.) *(\w+ ?\w*)", row.line):
            return _unit_in(said[1])
    return None


def weight_units(table: Table, named: str | None, in_heading: str | None) -> tuple[list[str], bool]:
    """Each row's unit, and whether any is assumed. A row's own comes first, then the user's, then the heading's."""
    if named is not None:
        require_known("weight unit", named, UNITS_PER_TONNE)
    weight = table.columns["weight"]
    column = _unit_column(table, in_heading)
    own = []
    overruled = {in_heading}
    for row in table.body:
        unit = _weight_unit(split_unit(row[weight])[1] or "")
        if named and isinstance(row[weight], Suffixed):  # A number format often outlives the numbers it was made for.
            overruled.add(unit)
            unit = None
        if column is not None and column in row.cells and not unit:
            table.consulted.add(column)
            unit = _weight_unit(row[column])
            place = f"{table.at(row.number)}, column {table.name(column)!r}"
            if not named and not unit and not in_heading:
                raise InputError(f"{place}: {text(row[column])!r} is not a known unit; name one with --weight-unit")
            if not named and unit and in_heading not in (None, unit):
                raise InputError(
                    f"{place}: the unit is {unit}, but {table.heading('weight')!r} says {in_heading}; correct one"
                )
        own.append(unit)
    if named and (others := sorted({unit for unit in (*own, *overruled) if unit} - {named})):
        rule = "a row's own unit wins" if any(own) else f"took {named}"
        table.warn(f"the file gives weights in {' and '.join(others)}, but --weight-unit says {named}; {rule}")
    stated = named or in_heading or _unit_in_titles(table)
    unmarked = [row[weight] for row, unit in zip(table.body, own, strict=True) if not unit]
    rest = stated or _by_magnitude(unmarked, table.sheet.delimiter)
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
    usual = f"{PLAUSIBLE_T[0]:g} to {PLAUSIBLE_T[1]:g} t"
    odd = []
    low, high = POSSIBLE_T if named else PLAUSIBLE_T
    for row, weight, unit in zip(table.body, weights, units, strict=True):
        place = table.at(row.number, "weight")
        written = text(row[table.columns["weight"]])
        if weight <= 0:
            raise InputError(f"{place}: a weight must be above zero, got {written!r}")
        if not low <= weight <= high:
            most_are = 2 * sum(low <= each <= high for each in weights) > len(weights)
            advice = "leave it out with --rows" if most_are else "name the right unit with --weight-unit"
            raise InputError(
                f"{place}: {written!r} read as {unit} is {weight:g} t, outside {usual}; correct it, or {advice}"
            )
        if not PLAUSIBLE_T[0] <= weight <= PLAUSIBLE_T[1]:
            odd.append(row.number)
    if odd:
        table.warn(f"the weight in {rows_named(odd)} is outside {usual}")
    if assumed:
        word = "kilograms" if "kg" in units else "tonnes"
        pounds = (
            "; some are so heavy that they may be pounds"
            if word == "kilograms" and max(weights) > HEAVIEST_FULL_T
            else ""
        )
        table.warn(
            f"{table.heading('weight')!r} names no unit; assumed {word} from the magnitude (see --weight-unit){pounds}"
        )
    return weights
