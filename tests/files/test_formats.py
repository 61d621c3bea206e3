import csv
from dataclasses import replace

import pytest
from helpers import EXAMPLE, SIX
from helpers.saving import xls, xlsx

import qcigv_lib as qc
from qcigv_lib.paper.model.scenario_file import BUILT_IN, provenance
from qcigv_lib.support.csv_out import csv_text
from qcigv_lib.support.disk import write_file

pytestmark = pytest.mark.filterwarnings("error::qcigv_lib.InputWarning")
HEAD = "container,weight_t,x_m,y_m\n"
CLEAN = HEAD + "Ä1,22.5,-10,140.25\n007,8,1035,70\n"
BOXES = (qc.Container("Ä1", 22.5, -10, 140.25), qc.Container("007", 8, 1035, 70))
ROWS = [
    ["Load list"],
    [],
    ["Container No.", "Port", "Gross Weight(KG)", "X", "Y"],
    ["Ä1", "Wuzhou", 22500, -10, 140.25],
    [],
    ["007", "", "8000", 1035, 70],
]


@pytest.fixture
def read(tmp_path, printed):
    def reader(content, **options):
        write_file(tmp_path / "list.csv", content)
        return qc.read_loadlist(tmp_path / "list.csv", printed, **options)

    return reader


SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "title and gaps": "MV Example, voyage 3\n\n" + CLEAN.replace("\n007", "\n,,,\n007") + "\n\n",
    "synonyms": "note;CONTAINER_ID;Y (m);WEIGHT(Tons);X (m)\na;Ä1;140.25;22.5;-10\n;007;70;8;1035\n",
    "grouped kilograms": 'Container Number,WEIGHT_KG,x,y\nÄ1,"22,500",-10,140.25\n007,"8,000","1,035",70\n',
    "xlsx": xlsx([["cover"]], ROWS),
    "xls": xls(ROWS),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_list_reads_the_same_however_it_was_saved(read, form):
    assert read(SAVED[form]) == BOXES


def test_a_guessed_code_page_is_said_and_can_be_named(read):
    with pytest.warns(qc.InputWarning, match="Windows-1252"):
        assert read(CLEAN.encode("cp1252")) == BOXES
    assert read(CLEAN.replace("Ä", "箱").encode("gbk"), encoding="gbk")[0].id == "箱1"


@pytest.mark.parametrize(("heavy", "light", "unit"), [("22500", "8000", "kilograms"), ("22.5", "8", "tonnes")])
def test_a_unit_taken_from_the_magnitude_is_said(read, heavy, light, unit):
    with pytest.warns(qc.InputWarning, match=f"assumed {unit}"):
        assert read(f"container,weight,x,y\nÄ1,{heavy},-10,140.25\n007,{light},1035,70\n") == BOXES


def test_a_column_can_be_named_outright(read):
    assert read(CLEAN.replace("container", "Behälter"), columns={"container": "Behälter"}) == BOXES


def test_blocks_give_their_centres(read, printed):
    boxes = read("container,weight_t,Yard Block\nA,20,a1\nB,8,B2\n")
    distance = printed.yard.distance_m
    assert [(box.x_m, box.y_m) for box in boxes] == [(-82, distance), (148, distance + 45)]


def test_without_positions_the_boxes_are_spread_only_on_request(read):
    with pytest.raises(qc.InputError, match=r"no yard position.*--spread"):
        read("container,weight_t\nA,20\nB,8\n")
    with pytest.warns(qc.InputWarning, match="made up"):
        assert len({box.y_m for box in read("container,weight_t\nA,20\nB,8\n", spread=True)}) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("container,weight_t,size,x,y\nA,20,20,0,0\nB,8,40,0,0\n", "mixed box sizes"),
        (HEAD + "A,20,0,0\nB,28,0,0\n", "light weight class is nearly empty"),
    ],
)
def test_a_load_that_suits_the_model_badly_gets_a_warning(read, content, message):
    with pytest.warns(qc.InputWarning, match=message):
        assert len(read(content)) == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + ",9,0,0\n", "row 4, column 'container': the id is blank"),
        (CLEAN + "007,9,0,0\n", "row 4.*'007' repeats row 3"),
        (CLEAN + "B,,0,0\n", "row 4, column 'weight_t': the value is missing"),
        (CLEAN + "B,-3,0,0\n", "row 4.*above zero, got '-3'"),
        (CLEAN + "B,nan,0,0\n", "row 4.*'nan' is not a finite number"),
        (CLEAN + "B,1e999,0,0\n", "row 4.*'1e999' is not a finite number"),
        (CLEAN + "B,9000,0,0\n", "row 4.*'9000' read as t"),
        (CLEAN + "B,9,5,0,0\n", "row 4: 5 cells under 4 headings"),
        (CLEAN + "Total,12,0,0\n", "row 4.*looks like a total"),
        ("container\tweight_t\tx\ty\nA\t20\t1,035\t0\n", "row 2.*could be 1035 or 1.035"),
        ("container,weight_t,block\nA,20,Z9\n", "row 2.*unknown block 'Z9'"),
        ("container,weight,mass,x,y\nA,1,2,0,0\n", "row 1: 'weight' and 'mass'"),
        ("container,colour\nA,red\n", "no column for weight"),
        (HEAD + "".join(f"C{k},9,0,0\n" for k in range(301)), "301 containers.*300 slots.*qcigv scenario"),
        (HEAD + "C,9,0,0\n" * 70_000, "limit of 30,000"),
        (HEAD, "no rows"),
        ("", "empty"),
        (b"PK\x03\x04broken", "not a readable xlsx"),
        (xlsx(ROWS, ROWS), "choose with --sheet"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "bytes",
)
def test_a_bad_list_is_refused_with_file_place_and_cause(read, content, message):
    with pytest.raises(qc.InputError, match=f"list.csv.*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bays =", "bayz =", "vessel.bayz = 4: unknown key 'bayz'.*did you mean 'bays'"),
        ("= 350.0", "= 0", "vehicle.empty_m_per_min must be above zero, got 0"),
        ("= 49.6", "= nan", "crane.waiting_kw must be a number, got nan"),
        ("tiers = 2", "tiers = true", "vessel.tiers must be a whole number"),
        ("[yard]", "[yard]\nspread = 1", "yard.spread must be true or false"),
        ("tiers = 2", "", r"\[vessel\] lacks tiers"),
        ("= 35.0", "= 35,0", "not valid TOML.*line 6"),
    ],
)
def test_a_bad_scenario_is_refused_with_file_key_and_value(tmp_path, old, new, message):
    write_file(tmp_path / "mine.toml", (EXAMPLE / "scenario.toml").read_text().replace(old, new))
    with pytest.raises(qc.InputError, match=f"mine.toml: {message}"):
        qc.load_scenario(tmp_path / "mine.toml")


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_value_is_marked(name):
    assert provenance(name).keys() == qc.load_scenario(name).values().keys()


ODD_IDS = ["007", "=1+1", "<b>", "$x$", "'quoted", "1E5"]


@pytest.fixture
def odd(schedule):
    names = dict(zip(SIX.by_id, ODD_IDS, strict=True))
    instance = replace(SIX, containers=[replace(box, id=names[box.id]) for box in SIX.containers])
    return instance, tuple(replace(task, container=names[task.container]) for task in schedule)


def test_odd_ids_stay_text_and_match_on_the_way_back(tmp_path, odd):
    instance, schedule = odd
    qc.write_schedule(tmp_path / "plan.csv", schedule)
    qc.write_loadlist(tmp_path / "list.csv", instance.containers)
    written = {row[0] for row in csv.reader((tmp_path / "plan.csv").read_text().splitlines()[1:])}
    assert written == {"'007", "'=1+1", "<b>", "$x$", "''quoted", "'1E5"}
    assert qc.read_schedule(tmp_path / "plan.csv", instance) == schedule
    assert qc.read_loadlist(tmp_path / "list.csv", instance.scenario) == instance.containers


def test_a_schedule_that_a_spreadsheet_turned_into_numbers_still_matches(tmp_path, odd):
    instance, schedule = odd
    numbers = {"007": 7, "1E5": 100000, "=1+1": "'=1+1"}
    rows = [[numbers.get(task.container, task.container), *list(vars(task).values())[1:]] for task in schedule]
    write_file(tmp_path / "plan.xlsx", xlsx([[name.upper() for name in vars(schedule[0])], *rows]))
    assert qc.read_schedule(tmp_path / "plan.xlsx", instance) == schedule


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("C2,1,", "C9,1,", "row 4.*'C9' is not in the load list"),
        ("C2,1,", "C2,1.5,", "row 4.*'1.5' is not a whole number"),
        (",474", ",", "row 7.*missing"),
        ("tier", "level", "--schedule-column tier="),
    ],
)
def test_a_bad_schedule_is_refused(tmp_path, old, new, message):
    write_file(tmp_path / "plan.csv", (EXAMPLE / "schedule.csv").read_text().replace(old, new))
    with pytest.raises(qc.InputError, match=f"plan.csv.*{message}"):
        qc.read_schedule(tmp_path / "plan.csv", SIX)


@pytest.mark.parametrize("label", ["a\r=1+1", "a\n=1+1", "a\r\n=1+1"])
def test_a_line_break_in_a_label_cannot_start_a_row(label):
    written = csv_text(["label", "value"], [[label, 2]])
    assert written == f'label,value\n"{label}",2\n'


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def half_written(path, data):
        path.write_text("ne")
        raise KeyboardInterrupt

    write_file(tmp_path / "file", "old")
    monkeypatch.setattr("pathlib.Path.write_bytes", half_written)
    with pytest.raises(KeyboardInterrupt):
        write_file(tmp_path / "file", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("encoding", "headings", "name"),
    [
        ("cp1252", "Container,Weight (kg),Größe", "MÜLLER1"),
        ("cp1252", "Nº de contenedor,Peso (kg),Destino", "Cádiz1"),
        ("gbk", "箱号,毛重(KG),尺寸", "北区1"),
        ("gbk", "柜号,重量(KG),备注", "C1"),
        ("cp950", "櫃號,毛重(KG),備註", "C1"),
        ("cp932", "Container,重量(KG),備考", "横浜1"),
        ("cp949", "Container,Weight (kg),비고", "부산항1"),
    ],
)
def test_a_list_of_one_row_is_read_in_its_code_page(tmp_path, printed, encoding, headings, name):
    (tmp_path / "list.csv").write_bytes(f"{headings}\r\n{name},22500,20\r\n".encode(encoding))
    with pytest.warns(qc.InputWarning):
        (box,) = qc.read_loadlist(tmp_path / "list.csv", printed, spread=True)
    assert (box.id, box.weight_t) == (name, 22.5)
