"""Sizes, totals, headings and the values of --keep are judged by their structure."""

import re
from datetime import date, datetime

import numpy as np
import pytest
from helpers.lists import BARE, FOUR, HEAD, KILOS, POUNDS, ROWS, TABLE, A, B, C, D, column, weights
from helpers.lists import read as read
from helpers.saving import xlsx


@pytest.mark.parametrize(
    ("cells", "mixed"),
    [
        (("40H", "20 STD", "40 high cube", "20'"), "2 of 20 ft, 2 of 40 ft"),
        (("20.0", "40.0", "45.0", "40.0"), "1 of 20 ft, 2 of 40 ft, 1 of 45 ft"),
        (("40HC 9'6", "20DV 8'6", "45G1", "40/96"), "1 of 20 ft, 3 of 40 ft"),
        (("20GP", "HC40", "45G1", "40 ft"), "1 of 20 ft, 3 of 40 ft"),
        (("40H", "TBA", "20D", "40H"), "1 of 20 ft, 2 of 40 ft"),
        ((2040, 4010, 450, 201), None),
        ((20.5, 40.1, 45.25, 20.05), None),
        (("20 Jan 2026", "20/01/2026", "20:15", "40"), None),
    ],
)
def test_sizes_are_known_under_any_heading(read, cells, mixed):
    said = read(column("Q", *cells))[1]
    assert f"mixed box sizes ({mixed})" in said if mixed else not said


def test_a_column_that_is_always_20_does_not_hide_the_sizes(read):
    assert "mixed box sizes" in read(column("Q", "40H", "20D", "40H", "20D", table=column("Free days", *[20] * 4)))[1]


PORTS = column("Port", "Foshan", "Foshan", "Wuzhou", "Wuzhou", table=BARE)
EMPTIES = [BARE[0], [A, 2200], [B, 2300], [C, 3900], [D, 2200]]
NUMBERED = [BARE[0], *([100 + number, kilos] for number, kilos in enumerate(KILOS))]
TOTALS = {
    "a count": [*PORTS, [4, 53100, "Yhteensä"]],
    "a count in words": [*PORTS, ["4 kpl", 53100, "Wuzhou"]],
    "a count in a block": [*TABLE, [4, 53100, "A1"]],
    "a label": [*PORTS, ["Razem", 53100, "All ports"]],
    "as light as one box": [*EMPTIES, ["Razem", 10600]],
    "light and filled in": [*column("Port", *["Foshan"] * 4, table=EMPTIES), ["Razem", 10600, "All"]],
    "subtotals of two": [*PORTS[:3], ["Razem", 30700, "Foshan"], *PORTS[3:], ["Razem", 22400, "Wuzhou"]],
    "a count among numbers, above a footer": [*NUMBERED, [4, 53100], ["Printed by Wu"]],
    "a count after a colon": [*PORTS, ["Qty:4", 53100, "Wuzhou"]],
    "a count like an id": [*PORTS, ["x4", 53100, "Wuzhou"]],
    "a label for a block": [*TABLE, ["Razem", 53100, "all"]],
    "light, with a label for a block": [*column("Block", *["A1"] * 4, table=EMPTIES), ["Razem", 10600, "all"]],
    "a subtotal of one": [*PORTS[:2], ["Razem", 22500, "Foshan"], *PORTS[2:], ["Razem", 30600, "Wuzhou"]],
    "a count of one": [*PORTS[:2], [1, 22500, "Foshan"], *PORTS[2:]],
    "a total of subtotals": [
        *PORTS[:3],
        ["2 kpl", 30700, "Foshan"],
        *PORTS[3:],
        ["2 kpl", 22400, "Wuzhou"],
        ["", 53100, "All"],
    ],
    "subtotals among numbers": [*NUMBERED[:3], [2, 30700], *NUMBERED[3:], [2, 22400], [4, 53100]],
    "with a box still to be named": [*BARE[:4], ["TBN", 4100], ["Razem", 53100]],
}


@pytest.mark.parametrize("name", TOTALS)
def test_a_sum_with_a_label_or_a_count_is_a_total(read, name):
    boxes, said = read(TOTALS[name], spread=True)
    assert len(boxes or ()) == 4 and "(total)" in said, said
    assert round(sum(box.weight_t for box in boxes), 1) == (10.6 if "light" in name else 53.1)


@pytest.mark.parametrize(
    "table",
    [
        [BARE[0], [A, 2200], ["TBN", 2200], [B, 8200]],
        [BARE[0], [7, 2200], [5, 3900], [2, 6100], [9, 8200]],
        [HEAD, [A, 2200, "A1"], [B, 2200, "A1"], [C, 3900, "A2"], ["TBN", 8300, "B1"]],
    ],
    ids=["as heavy as the first", "a number among numbers", "in a block of its own"],
)
def test_a_box_that_is_a_sum_by_chance_is_read_with_a_warning(read, table):
    boxes, said = read(table, spread=True)
    assert len(boxes) == len(table) - 1 and "as cargo, though it may be a total" in said


def test_a_row_that_the_total_includes_is_no_total(read):
    boxes, _ = read([*EMPTIES, ["Flat rack", 10600], ["Razem", 21200]], spread=True)
    assert [box.id for box in boxes] == [A, B, C, D, "Flat rack"]


def test_a_blank_id_is_no_subtotal_of_one(read):
    assert "the id is blank" in read([HEAD, [A, 2200, "A1"], ["", 2200, "A1"], *ROWS[1:]])[1]


def test_the_sum_of_two_is_a_total_when_it_stands_apart(read):
    assert [box.id for box in read([*BARE[:3], [], ["Razem", 30700]], spread=True)[0]] == [A, B]


TWENTY = [["Container", "Weight (t)"], *([f"TSTU{number:07}", 5.5 + number] for number in range(20))]
LAST_ROWS = {
    "to be named": ([["TBN", 18]], 21),
    "two to be named": ([["TBN 1", 18], ["TBN 2", 7]], 22),
    "more than there are boxes": ([["Spare", 24]], 21),
    "in the total": ([["Spare", 18], ["Total", 318]], 21),
    "a count of all": ([["UNITS", 20]], 20),
    "a count of some": ([["Reefers", 6]], 20),
    "counts that add up": ([["FULL", 14], ["EMPTY", 6]], 20),
    "counts with TEU": ([["DG", 6], ["TEU", 31]], 20),
    "after a gap": ([[], ["DG", 6]], 20),
}


@pytest.mark.parametrize("name", LAST_ROWS)
def test_a_whole_number_in_the_last_rows_is_a_weight_or_a_count_and_never_silent(read, name):
    last, count = LAST_ROWS[name]
    boxes, said = read([*TWENTY, *last], spread=True)
    assert len(boxes) == count and last[-1][0] in said and "not the sum" not in said, said


def headed(container, weight, cells=KILOS):
    return [[container, weight], *([f"C{number}", cell] for number, cell in enumerate(cells))]


@pytest.mark.parametrize(
    ("table", "due"),
    [
        (headed("ctnNo", "ctnWeightKg"), None),
        (headed("CTNNO", "CTNWEIGHTKG"), None),
        (headed("CTN_ID", "ctnGrossWeightLbs", POUNDS), None),
        (headed("Nº de contenedor", "PESO TOTAL (KG)"), None),
        (headed("N° conteneur", "Poids brut total kg"), None),
        (headed("Container", "Gewicht gesamt [kg]"), None),
        (column("Tare kg", *[2200] * 4, table=headed("Container", "TOTAL KG")), None),
        (column("ctnWeightUnit", *["lb"] * 4, table=headed("ctnNo", "ctnWeight", POUNDS)), None),
        (column("VGM", *"YYNY", table=headed("Container", "Peso total kg")), None),
        (column("Peso neto", 20300, 6000, 16100, 1900, table=headed("ctnNo", "Peso total kg")), None),
        (headed("Container", "Declared weight (kg)"), "took 'Declared weight.*only some of its words"),
        (column("Peso total", 23000, 9900, 19000, 7000, table=headed("id", "Peso kg")), "'Peso total' is larger"),
    ],
)
def test_a_heading_is_known_by_its_words(read, table, due):
    boxes, said = read(table, spread=True)
    assert [round(box.weight_t, 2) for box in boxes or ()] == list(FOUR.values()), said
    assert re.search(due, said) if due else not said, said


@pytest.mark.parametrize(
    "heading", ["ctnTareWeight", "PESO NETO", "Peso tara", "Netto Gewicht", "Max gross weight", "N. Weight", "T Weight"]
)
def test_a_word_can_rule_a_weight_out(read, heading):
    boxes, said = read(headed("Container", heading), spread=True)
    assert boxes is None and "no column for weight" in said


@pytest.mark.parametrize(("heading", "cell"), [("VGM received", "Y"), ("Weight class", "heavy"), ("Weight unit", "kg")])
def test_a_column_of_words_is_no_weight(read, heading, cell):
    boxes, said = read(column(heading, *[cell] * 4, table=headed("Container", "Masse")), spread=True)
    assert boxes is None and re.search("no column for weight.*--column weight=HEADING", said), said


def test_words_do_not_rival_a_heading_that_is_known_whole(read):
    boxes, said = read([["Container weights by port", "Weight in total"], *column("Weight limit", *[30480] * 4)])
    assert weights(boxes) == FOUR and not said


def test_a_title_is_not_taken_for_one_more_word_of_the_heading_under_it(read):
    head = ["Peso total kg", "ctnNo"]
    boxes, said = read([["DISCHARGE"], head, [9000, "C9"], ["LOAD"], head, [8000, "C1"]], spread=True)
    assert weights(boxes) == {"C1": 8} and "row 3 (discharge)" in said


NOON = datetime(2026, 1, 5, 12)
KEPT = {
    "a whole number": (("3.0", "3", "30", "03"), 3, [A, B, D]),
    "an exponent": (("3.0E+00", "4.0E+00", "3", "0.3e+1"), 3, [A, C, D]),
    "a NumPy number": (("3", "3.5", "4", "3"), np.float64(3), [A, D]),
    "a decimal comma": (("3,5", "35", "3,50", "4"), "3.5", [A, C]),
    "grouped digits": (("1,000", "1000", "1", "2,500.5"), "1000", [A, B]),
    "a number that reads two ways": (("1.000", "1", "1000", "2"), "1.000", [A]),
    "long references": (("123456789012345678", "123456789012345679", "1", "2"), "123456789012345679", [B]),
    "voyages": (("12E3", "12000", "12S", "12"), "12000", [B]),
    "a day in a workbook": ((NOON, NOON.date(), datetime(2026, 5, 1), "TBA"), "2026-01-05", [A, B]),
    "a time": ((NOON, NOON.date(), "2026-01-05T12:00", "5 Jan 2026 12:00 pm"), "2026-01-05 12:00", [A, C, D]),
    "time stamps": (
        ("2026-01-05T09:30:00Z", "2026-01-05 09:30:00.250", "2026-01-06T01:00+08:00", "2026-01-05T23:00:00-0500"),
        "2026-01-05",
        [A, B, D],
    ),
    "other forms of a day": (("2026年1月5日", "2026年5月1日", 20260105, 20260501), "2026-01-05", [A, C]),
    "a date from Python": (("5.1.2026", "13.1.2026", "01.05.2026", "05-Jan-26"), date(2026, 1, 5), [A, D]),
    "the month first": (("1/5/2026", "1/13/2026", "5/1/2026", "Jan 5, 2026"), "2026-01-05", [A, D]),
    "a date as the file writes it": (("05/01/2026", "01/05/2026", "5/1/2026", "TBA"), "05/01/2026", [A, C]),
    "a date that fits one way": ((NOON, datetime(2026, 1, 6), NOON, NOON), "6.1.2026", [B]),
}


@pytest.mark.parametrize("name", KEPT)
def test_keep_compares_numbers_as_numbers_and_dates_as_dates(read, name):
    cells, value, kept = KEPT[name]
    boxes, said = read(xlsx(column("Q", *cells)), keep={"Q": value})
    assert [box.id for box in boxes or ()] == kept, said


def test_a_date_that_matches_in_two_ways_is_refused(read):
    boxes, said = read(column("ETD", "05/01/2026", "01/05/2026", "", ""), keep={"ETD": "2026-01-05"})
    assert boxes is None and "'2026-01-05' could be '01/05/2026' or '05/01/2026'; write it as the file does" in said


def test_the_error_for_a_repeated_id_says_what_to_do(read):
    said = read([HEAD, ROWS[0], *ROWS])[1]
    assert "repeats row 2" in said and "add up their weights" in said and "--rows" in said
