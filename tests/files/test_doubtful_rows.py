"""A choice of rows never plans a doubtful row in silence, and whatever a list holds beside its cargo is shown."""

import pickle
import re

import pytest
from helpers.lists import BARE, HEAD, ROWS, TABLE, A, B, C, D, E, column, hide
from helpers.lists import read as read
from helpers.saving import xlsx

FIFTH = [E, 9000, "A1"]
FIVE = [*TABLE, FIFTH]
# The last row of each is skipped, refused or pointed out when there are no options.
DOUBTFUL = {
    "under a title": ([*TABLE, ["DISCHARGE"], FIFTH], r"row 7 \(discharge\).*under 'DISCHARGE'"),
    "under an unclear title": (
        [*TABLE[:3], ["DISCHARGE"], *ROWS[2:], ["Deck"], FIFTH],
        r"row 8 \(perhaps discharge\).*under 'Deck'",
    ),
    "a move": (column("Move", *"LLLLD", table=FIVE), r"row 6 \(discharge\).*'Move' says 'D'"),
    "a move under any heading": (column("Q", *["Load"] * 4, "Disch", table=FIVE), r"row 6 \(discharge\).*'Disch'"),
    "cancelled": (column("Status", *["OK"] * 4, "Cancelled", table=FIVE), r"row 6 \(not to be loaded\).*'Cancelled'"),
    "an import": (column("Category", *["Export"] * 4, "Import", table=FIVE), "'Import' in row 6"),
    "hidden": (xlsx(FIVE, edit=hide(6)), "hidden rows? .*6"),
    "an odd id": ([*TABLE, ["Spare", 9000, "A1"]], "row 6 as cargo, though"),
}


@pytest.mark.parametrize("name", DOUBTFUL)
@pytest.mark.parametrize("options", [{"keep": {"Block": "A1"}}, {"rows": "2-"}], ids=["keep", "rows"])
def test_a_doubtful_row_is_kept_with_a_warning(read, name, options):
    boxes, said = read(DOUBTFUL[name][0], **options)
    assert boxes[-1].weight_t == 9 and re.search(DOUBTFUL[name][1], said), said


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubtful_row_that_is_not_chosen_gives_no_warning(read, name):
    boxes, said = read(DOUBTFUL[name][0], rows="2-3")
    assert [box.id for box in boxes] == [A, B] and not said


@pytest.mark.parametrize(
    ("last", "rows", "due"),
    [
        (["Razem", 53100], "2-", r"row 6 \(total\) as cargo, because of --rows: 'Razem 53100'"),
        (["Razem", 53100], "6", r"row 6 \(total\)"),
        (["Total", 9000], "5-6", r"row 6 \(total\)"),
        (["Voyage:", 1204], "2-6", r"row 6 \(note or footer\) as cargo"),
    ],
)
def test_a_chosen_total_or_footer_is_known_by_the_rows_that_were_not_chosen(read, last, rows, due):
    boxes, said = read([*BARE, last], rows=rows, spread=True)
    assert boxes[-1].id == last[0] and re.search(due, said), said


def test_a_chosen_empty_box_without_a_vgm_is_not_skipped_as_a_note(read):
    table = [["Container", "VGM (kg)", "Gross (kg)"], [A, 22500, 22400], [B, 8200, 8100], ["Flat rack", "", 4100]]
    assert read(table, rows="2-", spread=True)[0][-1].weight_t == 4.1


def test_the_title_of_a_table_with_other_headings_is_seen(read):
    said = read([*TABLE, [], ["Discharge list"], ["Gross (kg)", "Container"], [9000, E]], rows="9", spread=True)[1]
    assert "row 9 (discharge)" in said


def test_a_value_that_the_user_names_is_not_doubted(read):
    boxes, said = read(column("Move", *"LLLLD", table=FIVE), keep={"Move": ["L", "D"]})
    assert not said and "kept by --keep: Move (L 4, D 1)" in boxes.summary


def test_keep_counts_what_it_left_out_and_warns_of_blanks(read):
    boxes, said = read(column("Move", "Load", "Load.", "", "Load", "Shift", table=FIVE), keep={"Move": "Load"})
    assert "left out by --keep: Move (Load. 1, blank 1, Shift 1)" in boxes.summary
    assert "left out row 4, where column 'Move' is blank" in said


def test_a_blank_in_a_row_that_another_column_leaves_out_gives_no_warning(read):
    table = column("POD", "X", "X", "", "X", table=column("Q", *"aaba"))
    assert not read(table, keep={"POD": "X", "Q": "a"})[1]


def test_a_misspelling_is_shown_among_very_many_values(read):
    ports = [f"Port {number % 50}" for number in range(100)] + ["Foshan", "Foshan."]
    table = [[*HEAD, "POD"], *([f"C{number}", 9000, "A1", port] for number, port in enumerate(ports))]
    assert "POD (Foshan. 1, Port 0: 2" in read(table, keep={"POD": "Foshan"})[0].summary


def test_every_unused_column_is_named_with_its_commonest_values(read):
    head = [*HEAD, *(f"Flag {number}" for number in range(30)), "Seal", "Spare", "Vessel"]
    ships = [f"Ship {letter}" for letter in "AAABCDEFGHI"]
    rows = [[f"C{row}", 9000, "A1", *"Y" * 30, f"S{row}x", "", ship, "stray"] for row, ship in enumerate(ships)]
    boxes, _ = read(xlsx([head, *rows]))
    lines = pickle.loads(pickle.dumps(boxes)).summary.splitlines()
    assert lines[1:32] == ["not used:", *(f"  Flag {number} (Y 11)" for number in range(30))]
    assert lines[32:] == [
        "  Seal (S0x 1, S1x 1, S2x 1, and 8 more)",
        "  Vessel (Ship A 3, Ship B 1, Ship C 1, Ship D 1, Ship E 1, Ship F 1, Ship G 1, Ship H 1, and 1 more)",
        "  column 37 (stray 11)",
        "  Spare (empty)",
    ]


def test_parts_with_titles_in_any_language_are_shown_and_pointed_out(read):
    boxes, said = read([["LÖSCHEN"], ["MV Tern"], HEAD, FIFTH, ["LADEN"], *ROWS])
    assert "parts: LÖSCHEN / MV Tern (rows 4-4: 1 of 1 planned), LADEN (rows 6-9: 4 of 4 planned)" in boxes.summary
    assert "planned 2 parts" in said


def test_the_title_of_a_list_in_one_part_is_shown(read):
    assert read([["IMPORT"], *TABLE])[0].summary.endswith("; title: IMPORT")


ONE_LOAD = {
    "after the discharges": [["DISCHARGE"], HEAD, FIFTH, ["Chargement"], *TABLE],
    "between them": [["DISCHARGE"], HEAD, FIFTH, ["On board"], *ROWS, ["Discharge list"], ["TSTU0000016", 9000, "A1"]],
    "without a title": [*TABLE, ["DISCHARGE"], FIFTH],
    "a title that only has the word": [["DISCHARGE"], HEAD, FIFTH, ["Not yet loaded"], *TABLE],
    "a plural": [["DISCHARGES"], HEAD, FIFTH, ["OUTBOUND"], *TABLE],
    "titles with counts": [["To discharge (1)"], HEAD, FIFTH, ["To ship (4)"], *TABLE],
    "under a heading in another script": [["箱号", *HEAD[1:]], ["DISCHARGE"], FIFTH, ["Laden"], *ROWS],
    "a title that starts like a heading's lower half": [HEAD, ["To discharge"], FIFTH, ["Laden"], *ROWS],
    "above ids that are known by their content": [["DISCHARGE"], ["Ref", *HEAD[1:]], FIFTH, ["Laden"], *ROWS],
}
TITLED = {
    "outbound among other loads": [HEAD, ["LOAD"], *ROWS[:2], ["DISCHARGE"], FIFTH, ["OUTBOUND"], *ROWS[2:]],
    "subtitles of both": [HEAD, ["LOAD"], *ROWS[:2], ["Page 2"], *ROWS[2:], ["DISCHARGE"], FIFTH, ["Page 3"], FIFTH],
    "a second page of discharges": [HEAD, ["LOAD"], *ROWS, ["DISCHARGE"], FIFTH, ["Page 2 of 2"], FIFTH],
    "a subtitle before the loads": [HEAD, ["DISCHARGE"], FIFTH, ["Reefers"], FIFTH, ["LOAD"], *ROWS],
    "titles with their sums": [HEAD, ["DISCHARGE", 18000], FIFTH, FIFTH, ["LOAD", 53100], *ROWS],
}


@pytest.mark.parametrize("name", ONE_LOAD | TITLED)
def test_the_one_part_that_is_no_discharge_is_the_load(read, name):
    boxes, said = read((ONE_LOAD | TITLED)[name])
    assert [box.id for box in boxes or ()] == [A, B, C, D], said
    assert ("as the load, since every other part is a discharge" in said) == (name in ONE_LOAD)


def test_a_part_whose_own_title_speaks_of_discharging_is_not_taken_for_the_load(read):
    boxes, said = read([["DISCHARGE"], HEAD, FIFTH, ["DISCHARGE (DECK)"], *ROWS])
    assert boxes is None and "which parts are to be loaded?" in said
