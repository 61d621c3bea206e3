"""Drafted scenarios, and what a report says of the ground that its plan stands on."""

import random
from dataclasses import replace
from html import unescape

import pytest
from helpers import SIX
from helpers.saving import delimited, without_pictures

import qcigv_lib as qc
from qcigv_lib.files.draft import draft_scenario, made_up_notes
from qcigv_lib.paper.model.scenario_file import provenance
from qcigv_lib.support.disk import write_file

pytestmark = pytest.mark.filterwarnings("ignore::qcigv_lib.InputWarning")
BLOCKS = [f"{letter}{number:02}" for letter in "ABCDEFG" for number in range(1, 10)]


@pytest.fixture
def draft(tmp_path):
    def drafted(headings, rows, **options):
        rows = [[f"C{number}", *row] for number, row in enumerate(rows)]
        write_file(tmp_path / "list.csv", delimited([["container", "weight_t", *headings], *rows]))
        scenario = draft_scenario(tmp_path / "list.csv", tmp_path / "mine.toml", **options)
        return qc.Instance(scenario, qc.read_loadlist(tmp_path / "list.csv", scenario, **options), 4, 10)

    return drafted


@pytest.fixture
def page(tmp_path, monkeypatch):
    def written(instance, algorithm="random"):
        result = qc.solve(instance, algorithm, evaluations=100)
        qc.write_report(tmp_path / "report.html", result)
        return unescape((tmp_path / "report.html").read_text("utf-8")), result

    without_pictures(monkeypatch)
    return written


@pytest.mark.parametrize("weights", [[95], [99, 2, 2], [38] * 241, [2, 40] * 350 + [70]], ids=len)
def test_a_draft_balances_any_load_and_has_work_for_four_cranes(draft, weights):
    instance = draft([], [[weight] for weight in weights])
    result = qc.solve(instance, "random", population=2, evaluations=2)
    assert qc.check(instance, result.schedule) == []
    assert len(weights) < 10 or len({task.crane for task in result.schedule}) == 4


def test_a_drafted_vessel_has_ordinary_proportions(draft):
    vessel = draft(["size"], [[20, 40]] * 2003).scenario.vessel
    assert 6 < vessel.bays * vessel.bay_pitch_m / (vessel.stacks * vessel.container_width_m) < 11
    assert vessel.tiers <= vessel.stacks and 0.7 < 2003 / vessel.slots <= 0.8


@pytest.mark.parametrize("code", ["{}", "{}-{}-0{}-2", "{}{}0{}2", "{}.{}.C.{}", "{} {}0{}2"])
def test_a_draft_lays_out_the_blocks_of_the_list(draft, code):
    rng, blocks = random.Random(1), BLOCKS * 4
    instance = draft(
        ["yard slot"], [[20, code.format(each, rng.randint(10, 40), rng.randint(1, 6))] for each in blocks]
    )
    yard = instance.scenario.yard
    centres = {block.name: yard.centre(block) for block in yard.blocks}
    assert list(centres) == BLOCKS and len(set(centres.values())) == 63
    assert [(box.x_m, box.y_m) for box in instance.containers] == [centres[name] for name in blocks]


def test_any_name_can_be_a_block(draft):
    names = ["北区", 'a "b" # c', "x.y", "A-1", "BLOCK001", "line\nbreak", "7", "[yard]", ""]
    instance = draft(["block"], [[20, name] for name in (*names, "a-1")])
    assert {block.name for block in instance.scenario.yard.blocks} == set(names)
    assert "9 yard blocks" in made_up_notes(instance)[0]


def test_a_draft_moors_the_ship_among_the_coordinates_of_the_list(draft):
    instance = draft(["x", "y"], [[20, x, 150] for x in (7900, 8000, 8100)])
    assert instance.scenario.vessel.bay_x_m(5.5) == pytest.approx(8000, abs=0.1)
    assert "yard" not in made_up_notes(instance)[0]


def test_every_drafted_value_is_marked_or_is_the_papers(draft, tmp_path, printed):
    scenario = draft(["block"], [[20, "A"]]).scenario
    marks, values = provenance(tmp_path / "mine.toml"), scenario.values()
    made_up = dict(scenario.drafted)
    assert all(value == printed.values()[key] for key, value in values.items() if key not in made_up)
    assert {key for key, (mark, _) in marks.items() if mark == "assumed"} == made_up.keys()


def test_a_draft_never_replaces_a_file_or_leaves_a_part(draft, tmp_path):
    with pytest.raises(qc.InputError, match="row 2"):
        draft([], [[-1]])
    assert not (tmp_path / "mine.toml").exists()
    (tmp_path / "mine.toml").write_text("mine")
    with pytest.raises(qc.InputError, match=r"mine\.toml: is already there"):
        draft([], [[20]])
    assert (tmp_path / "mine.toml").read_text() == "mine"


def test_a_value_is_made_up_until_it_is_changed_or_confirmed(draft, tmp_path, page):
    instance, file = draft(["block"], [[20, "A"], [8, "B"]]), tmp_path / "mine.toml"
    assert "draft for vessel.bays, vessel.stacks" in page(instance)[0]
    changed = replace(instance, scenario=instance.scenario.changed({"vessel.stacks": 8}))
    assert "vessel.bays, vessel.tiers" in made_up_notes(changed)[0]
    write_file(file, file.read_text().replace("bays = 10", "bays = 12").replace("y_m = 45.0", "y_m = 60"))
    (note,) = made_up_notes(replace(instance, scenario=qc.load_scenario(file)))
    assert "vessel.bays" not in note and "1 yard block." in note
    write_file(file, "\n".join(line.partition("#")[0] for line in file.read_text().splitlines()))
    assert made_up_notes(replace(instance, scenario=qc.load_scenario(file))) == []


def test_spread_positions_are_reported_even_from_part_of_a_list(tmp_path, printed, page):
    write_file(tmp_path / "list.csv", "container,weight_t\nA,20\nB,8\nC,9\n")
    boxes = qc.read_loadlist(tmp_path / "list.csv", printed, spread=True)
    assert "positions of 2 containers are made up" in page(qc.Instance(printed, list(boxes[:2]), 1, 1))[0]


@pytest.mark.parametrize(
    ("charge", "sentence"),
    [
        ("whole_zone", "after its last is not charged. Crane travel over empty bays is charged"),
        ("first_empty_leg", "is not charged. A vehicle's first task includes an empty trip"),
        ("first_wait", "A crane's time before its first task is charged"),
        ("standby", "after its last is charged as waiting"),
    ],
)
def test_the_report_says_what_is_charged(page, charge, sentence):
    instance = replace(SIX, scenario=SIX.scenario.changed({f"accounting.{charge}": True}))
    text, result = page(instance, "anneal")
    idle = replace(instance, scenario=instance.scenario.changed({"accounting.standby": True}))
    with_standby = f"With standby counted, the same plan takes {qc.energy(idle, result.schedule).total_kwh:.3f} kWh"
    assert sentence in text and (with_standby in text) == (charge != "standby")


def test_a_navis_slot_lies_in_the_block_of_its_first_digit_and_letter(draft):
    ship = draft(["Yard Position"], [[20, slot] for slot in ("3D10A01", "3D22D03", "3E12B01", "4D04B02")])
    assert [block.name for block in ship.scenario.yard.blocks] == ["3D", "3E", "4D"]
    assert len({(box.x_m, box.y_m) for box in ship.containers}) == 3


@pytest.mark.parametrize("heading", ["Current Yard Block", "Last Position"])
def test_an_unknown_yard_column_is_named_with_its_option(draft, heading):
    with pytest.warns(qc.InputWarning) as caught:
        draft([heading], [[20, "3D"], [10, "3E"]])
    offers = [str(each.message) for each in caught if f"add --column 'block={heading}'" in str(each.message)]
    assert len(offers) == 2  # In drafting, and in reading the list.


@pytest.mark.parametrize(
    ("heading", "kind"), [("Move Kind", "Yard Move"), ("Move Kind", "Shift"), ("Note", "Delivery")]
)
def test_a_move_that_is_no_load_is_pointed_out(draft, heading, kind):
    with pytest.warns(qc.InputWarning, match=f"column '{heading}' says '{kind}' in row 4; .* choose with --keep"):
        draft([heading], [[20, "Load"], [10, "Load"], [15, kind]])
