"""Which rows and weights are taken: by the user's choice, or else by the list's structure. The rest is shown."""

import re

import pytest
from helpers.lists import BARE, FOUR, HEAD, KILOS, POUNDS, ROWS, TABLE, A, B, C, D, E, column, formatted, hide, weighed
from helpers.lists import read as read
from helpers.lists import weights as weights_of
from helpers.saving import xls, xlsx
from openpyxl.worksheet.table import Table

import qcigv_lib as qc

FIFTH = [E, 9000, "A1"]
MOVES = column("Move", "Load", "DSCH", "load", "", table=column("Size", 20, 40, 40, 20))
TONNES = [["Container", "Weight (t)"], *([name, weight] for name, weight in FOUR.items())]
CHOSEN = {
    "any letter case": (MOVES, {"keep": {"MOVE": ["LOAD", "dsch"]}}, [A, B, C]),
    "one value as text": (MOVES, {"keep": {"Move": "DSCH"}}, [B]),
    "blank cells": (MOVES, {"keep": {"Move": [""]}}, [D]),
    "numbers": (xlsx(MOVES), {"keep": {"Size": [40]}}, [B, C]),
    "two columns": (MOVES, {"keep": {"Size": ["40"], "Move": ["Load"]}}, [C]),
    "both options": (MOVES, {"keep": {"Move": ["Load"]}, "rows": "3-5"}, [C]),
    "not a total that has the value": ([*TABLE, ["Total", 53100, "A1"]], {"keep": {"Block": ["A1"]}}, [A]),
    "a value under a title": ([*TABLE, ["DISCHARGE"], FIFTH], {"keep": {"Block": ["A1"]}}, [A, E]),
    "a hidden value": (xlsx(TABLE, edit=hide(2)), {"keep": {"Block": ["A1", "A2"]}}, [A, B]),
    "a hidden row": (xlsx(TABLE, edit=hide(2)), {"rows": "2, 5"}, [A, D]),
    "over gaps and headings": ([HEAD, ROWS[0], [], HEAD, *ROWS[1:]], {"rows": "2-5"}, [A, B]),
    "what looks like a total": ([*BARE, ["Total", 53100]], {"rows": 6}, ["Total"]),
    "a row above the headings": ([FIFTH, *TABLE], {"rows": "1,3"}, [E, A]),
    "to the end": (TABLE, {"rows": "2,4-"}, [A, C, D]),
    "to the end, over a footer": ([*TABLE, [], ["Printed by Wu"]], {"rows": "4-"}, [C, D]),
    "the first of two tables": ([*TABLE, ["Gross (lb)", "Container"], [9000, E]], {"rows": "2-3"}, [A, B]),
}


@pytest.mark.parametrize("name", CHOSEN)
def test_the_rows_that_the_user_chooses_are_read(read, name):
    content, options, ids = CHOSEN[name]
    boxes, said = read(content, spread=True, **options)
    assert [box.id for box in boxes or ()] == ids, said


def test_rows_of_a_second_table_are_read_under_its_own_headings(read):
    second = [["Gross (lb)", "Container"], *zip(POUNDS, FOUR, strict=True)]
    assert weights_of(read([HEAD, FIFTH, *second], rows="4-7", spread=True)[0]) == FOUR
    assert "a second table" in read([HEAD, FIFTH, *second], rows="2,4-7", spread=True)[1]
    assert weights_of(read([HEAD, FIFTH, second[0], [9000, "X1"], *TABLE], rows="6-", spread=True)[0]) == FOUR


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": {"Mode": ["L"]}}, "'Mode', but the headings are 'Container No', .*'Move'"),
        ({"keep": {"Move": ["L"]}}, "'L', but column 'Move' holds 'Load', 'DSCH', ''"),
        ({"keep": {"Move": ["DSCH"], "Size": [20]}}, r"no rows.*\(not in --keep\)"),
        ({"rows": "1-5"}, "row 1: these are the headings"),
        ({"rows": "2-999999999"}, "ends at row 5"),
        ({"rows": "6-"}, "names row 6, but the table ends at row 5"),
        *(({"rows": rows}, "such as 2-40,45") for rows in ("", "5-2", "0", "0-", "-3", "2--", "two")),
    ],
)
def test_a_choice_that_cannot_be_met_is_refused_with_what_there_is(read, options, message):
    boxes, said = read(MOVES, **options)
    assert boxes is None and re.search(message, said), said


def test_a_warning_names_the_option_that_keeps_the_rows(read):
    said = read([*MOVES, ["Total", 53100]])[1]
    assert "row 3 (discharge), which --keep Move=Load,DSCH, would keep" in said
    assert "row 6 (total), which --rows would keep" in said


def test_a_draft_is_made_for_the_chosen_rows(tmp_path):
    (tmp_path / "list").write_bytes(xlsx(TABLE, edit=hide(2)))
    with pytest.warns(qc.InputWarning, match="hidden"):
        draft = qc.draft_scenario(tmp_path / "list", tmp_path / "mine.toml", keep={"Block": ["A1", "B1"]}, rows="2,4")
    assert [block.name for block in draft.yard.blocks] == ["A1", "B1"]


def filtered(in_a_table):
    def edit(sheet):
        hide(6, level=1)(sheet)
        owner = sheet.auto_filter
        if in_a_table:
            sheet.add_table(table := Table(displayName="Boxes", ref="A1:C6"))
            table._initialise_columns()
            owner = table.autoFilter
        owner.ref = "A1:C6"
        owner.add_filter_column(0, list(FOUR))

    return edit


def part_of_a_group(sheet):
    hide(6, level=1)(sheet)
    sheet.row(4).level = 1


BY_STRUCTURE = {
    "a type and its count": ([*TONNES, ["40HC", 3]], "row 6"),
    "TEU": ([*TONNES, ["TEU", 7]], "row 6"),
    "a total, a count and a sum": ([*column("Tare", *[2.2] * 4, table=TONNES), ["Total", 4, 53100]], "row 6"),
    "a type, a count and a sum": ([*column("Tare", *[2.2] * 4, table=TONNES), ["40HC", 4, 53100]], "row 6"),
    "more footers than boxes": ([*TONNES, *([kind, 1] for kind in ("20GP", "20RF", "40GP", "40HC", "45HC"))], "row"),
    "a title in two cells": ([*TABLE, ["Discharge list", "", "Voy 11W"], FIFTH], r"row 7 \(discharge"),
    "two titles in a row": ([["DISCHARGE"], ["MV Tern"], HEAD, FIFTH, ["LOAD (DECK)"], *ROWS], r"row 4 \(discharge"),
    "ports as titles": ([HEAD, ["Disch Foshan"], *ROWS[:2], ["Disch Wuzhou"], *ROWS[2:]], "note"),
    "a port above the headings": ([["Discharge: Foshan"], HEAD, *ROWS[:2], ["Reefers"], *ROWS[2:]], "note"),
    "a filtered group": (xlsx([*TABLE, FIFTH], edit=filtered(False)), r"row 6 \(hidden"),
    "a filtered group in a table": (xlsx([*TABLE, FIFTH], edit=filtered(True)), r"row 6 \(hidden"),
    "part of a group in xls": (xls([*TABLE, FIFTH], part_of_a_group), r"row 6 \(hidden"),
    "a sum in the pounds of its parts": (
        column(
            "All", *POUNDS, table=column("Box", *[4000] * 4, table=weighed("Weight (lb)", *(p - 4000 for p in POUNDS)))
        ),
        "took 'All'",
    ),
    "a footer that fills every column": (column("Remark", *["seen"] * 5, table=[*TONNES, ["40HC", 3]]), "row 6"),
    "a sum in tonnes to three places": (
        column(
            "All", *FOUR.values(), table=column("Box", *["2.200"] * 4, table=weighed("Weight (t)", 20.3, 6, 16.1, 1.9))
        ),
        "took 'All'",
    ),
    "an empty with an exponent": (
        column("Gross (kg)", 22400, 8100, 18200, "4.100E+03", table=weighed("VGM (kg)", *KILOS[:3], 0)),
        "no 'VGM",
    ),
    "an empty in another unit": (
        column("Gross (t)", 22.4, 8.1, 18.2, 4.1, table=weighed("VGM (kg)", *KILOS[:3], "")),
        r"no 'VGM \(kg\)' in row 5",
    ),
}


@pytest.mark.parametrize("name", BY_STRUCTURE)
def test_structure_tells_the_same_four_containers(read, name):
    boxes, said = read(BY_STRUCTURE[name][0], spread=True)
    assert weights_of(boxes or ()) == FOUR and re.search(BY_STRUCTURE[name][1], said), said


UNCLEAR = {
    "a title after the discharges": (
        [*TABLE[:3], ["DISCHARGE"], FIFTH, ["DECK"], *ROWS[2:]],
        r"--rows among 'no title' \(2-3\), 'DISCHARGE' \(5-5\), 'DECK' \(7-8\)",
    ),
    "a title between discharges and restows": (
        [HEAD, ["DISCHARGE"], FIFTH, ["Laden"], *ROWS[:3], ["RESTOW"], ROWS[3]],
        "--rows among",
    ),
    "a title that mentions discharge": ([*TABLE, ["MV Tern, discharge at noon"], FIFTH], "--rows among"),
    "an earlier sheet with other headings": (
        xlsx([["Nr", "Masse"], FIFTH[:2]], TABLE),
        "'Sheet1'; choose with --sheet",
    ),
    "a full box without a VGM": (column("Gross", *KILOS, table=weighed("VGM", 22510, "", 18310, 4110)), "row 3"),
    "only a method of weighing": (weighed("VGM", 1, 2, 2, 1), "only 0, 1 and 2"),
    "Y and N for blocks": (column("Yard", *"YNYY", table=BARE), "no yard position"),
}


@pytest.mark.parametrize("name", UNCLEAR)
def test_what_structure_cannot_tell_is_refused(read, name):
    boxes, said = read(UNCLEAR[name][0])
    assert boxes is None and re.search(UNCLEAR[name][1], said), said


@pytest.mark.parametrize("last", [["SOC1", 9], ["Flat rack", 11.5]])
def test_an_odd_last_row_that_may_be_a_box_is_never_planned_silently(read, last):
    boxes, said = read([*TONNES, last], spread=True)
    assert len(boxes) == 5 and "read row 6 as cargo" in said


def test_the_named_unit_wins_over_a_number_format(read):
    boxes, said = read(xlsx(weighed("Weight", *KILOS), edit=formatted("C2:C5", '0" lb"')), weight_unit="kg")
    assert weights_of(boxes) == FOUR and "took kg" in said
