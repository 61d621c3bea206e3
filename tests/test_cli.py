import json
import re
import shlex
import subprocess
import sys
from dataclasses import astuple
from html import unescape

import pytest
from helpers import EXAMPLE, ROOT
from helpers.saving import without_pictures

import qcigv_lib as qc
from qcigv_lib.cli import main

SHIP = [EXAMPLE / "loadlist.csv", "--scenario", EXAMPLE / "scenario.toml", "--cranes", 2, "--vehicles", 2]


@pytest.fixture
def qcigv(capsys, tmp_path, monkeypatch, request):
    if "report_stands_alone" not in request.node.name:
        without_pictures(monkeypatch)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: (main(list(map(str, arguments))), "".join(capsys.readouterr()))


def test_solve_writes_a_plan_that_check_accepts(qcigv, tmp_path):
    code, said = qcigv("solve", *SHIP, "--algorithm", "dmssa", "--mutation", "coordinate", "--seed", 3, "--out", "plan")
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert code == 0 and "f6 vehicle waiting" in said and "makespan" in said
    assert (summary["seed"], summary["evaluations"], summary["version"]) == (3, 200 + 200 * 126, qc.__version__)
    assert summary["lower_bound_kwh"] < summary["energy_kwh"] == pytest.approx(sum(summary["breakdown_kwh"].values()))
    assert summary["inputs"]["cranes"] == 2 and summary["search_s"] > 0
    code, said = qcigv("check", *SHIP, "plan/schedule.csv")
    assert code == 0 and f"{summary['energy_kwh']:.3f} kWh" in said and f"{summary['makespan_s']:.1f} s" in said


def test_the_defaults_are_anneal_on_printed_with_a_stated_limit(qcigv, tmp_path):
    code, said = qcigv("solve", EXAMPLE / "terminal_export.csv", "--cranes", 3, "--vehicles", 6, "--evaluations", 999)
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    assert (code, summary["algorithm"], summary["inputs"]["scenario"]) == (0, "anneal", "printed")
    assert f"makespan limit: {summary['max_makespan_s']:g} s" in said


@pytest.mark.parametrize(("flags", "mutation"), [([], "vector"), (["--mutation", "off"], "off")])
def test_the_summary_records_the_mutation_of_dmssa(qcigv, tmp_path, example, flags, mutation):
    qcigv("solve", *SHIP, "--algorithm", "dmssa", "--iterations", 3, *flags)
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    assert summary["inputs"]["search"]["mutation"] == mutation
    assert summary["evaluations"] == qc.solve(example, "dmssa", iterations=3, mutation=mutation).evaluations


def test_check_exits_1_and_names_the_equation(qcigv, tmp_path):
    (tmp_path / "plan.csv").write_text((EXAMPLE / "schedule.csv").read_text().replace("363,474", "333,444"))
    code, said = qcigv("check", *SHIP, "plan.csv")
    assert code == 1 and re.search("Eq. 32.*C3", said)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--cranes", 0], "cranes must be"),
        (["--scenario", "nowhere"], "nowhere: no such scenario"),
        (["--algorithm", "DMSSA"], "did you mean 'dmssa'"),
        (["--seed", -1], "seed must be"),
        (["--max-makespan", "nan"], "max_makespan must be a number"),
        (["--max-makespan", 50], "no plan found within a makespan of 50 s"),
        (["--time-limit", -5], "time_limit must be above zero"),
        (["--mutation", "off"], "--mutation is for --algorithm dmssa only"),
        (["--column", "weight"], "FIELD=HEADING"),
        (["--keep", "Move"], "HEADING=VALUE"),
        (["--rows", "2-99"], "ends at row 7"),
        (["--out", EXAMPLE / "loadlist.csv" / "x"], "not a writable folder"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(qcigv, tmp_path, more, message):
    code, said = qcigv("solve", *SHIP, *more)
    assert code == 2 and message in said and not list(tmp_path.iterdir())


def test_solve_does_not_replace_its_own_input(qcigv, tmp_path):
    (tmp_path / "schedule.csv").write_bytes(SHIP[0].read_bytes())
    assert qcigv("solve", "schedule.csv", *SHIP[1:], "--out", ".")[0] == 2
    assert (tmp_path / "schedule.csv").read_bytes() == SHIP[0].read_bytes()


QUICK = "--algorithm", "random", "--evaluations", 100


@pytest.mark.parametrize("name", ["schedule.csv", "report.html", "summary.json"])
@pytest.mark.parametrize("after_a_run", [False, True])
def test_solve_leaves_a_users_own_or_edited_file_as_it_is(qcigv, tmp_path, name, after_a_run):
    if after_a_run:
        assert [qcigv("solve", *SHIP, *QUICK, "--seed", seed, "--out", ".")[0] for seed in (1, 2)] == [0, 0]
    (tmp_path / name).write_text('{"inputs": 1}')
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, said = qcigv("solve", *SHIP, *QUICK, "--out", ".")
    assert code == 2 and "another --out" in said
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_solve_runs_again_into_a_folder_of_an_earlier_release_and_loses_nothing(qcigv, tmp_path):
    for name in ("schedule.csv", "summary.json"):
        (tmp_path / name).write_bytes((ROOT / "tests/released" / name).read_bytes())
    assert [qcigv("solve", *SHIP, *QUICK, "--out", ".")[0] for _ in range(2)] == [0, 0]
    assert (tmp_path / "earlier-schedule.csv").read_bytes() == (ROOT / "tests/released/schedule.csv").read_bytes()
    assert len(list(tmp_path.iterdir())) == 4


def test_the_choice_of_rows_goes_through_scenario_solve_and_check(qcigv, tmp_path):
    rows = ['"Foshan, CN",20', "Wuzhou,40", "Wuzhou,40", "Yantian,20", "Wuzhou,20"]
    (tmp_path / "list.csv").write_text("id,kg,POD,Ft\n" + "".join(f"C{k},9000,{row}\n" for k, row in enumerate(rows)))
    choice = "--keep", 'pod="foshan, cn", Wuzhou', "--rows", "2-5"
    code, said = qcigv("scenario", "list.csv", *choice, "--out", "mine.toml")
    assert code == 0 and "3 containers" in said and "mixed box sizes (1 of 20 ft, 2 of 40 ft)" in said
    suggested = shlex.split(next(line for line in said.splitlines() if "qcigv solve" in line))[2:]
    code, said = qcigv("solve", *suggested, *QUICK)
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    reading = summary["inputs"]["reading"]
    assert (summary["format"], reading["keep"], reading["rows"]) == (1, {"pod": ["foshan, cn", "Wuzhou"]}, "2-5")
    page = unescape((tmp_path / "results/report.html").read_text("utf-8"))
    for words in (said, page, summary["caution"]):
        assert "not a stowage that can be sailed" in words and "columns listed as not used" in words
    assert "Loading plan" not in page and "<li>Ft (40: 2, 20: 1)</li>" in page
    assert qcigv("check", *suggested, "results/schedule.csv")[0] == 0


def test_every_command_and_file_shows_the_whole_account(qcigv, tmp_path):
    rows = (
        (ROOT / "tests/files/cases/many_columns_move_last.csv").read_text().replace("Shift", '"<b>\n[x]"').splitlines()
    )
    (tmp_path / "list.csv").write_text("\n".join(["IMPORT", *rows[:3], "EXPORT", *rows[3:]]))
    drafted = qcigv("scenario", "list.csv", "--out", "mine.toml")[1]
    solved = qcigv("solve", "list.csv", "--scenario", "mine.toml", "--cranes", 1, "--vehicles", 1, *QUICK)[1]
    summary = json.loads((tmp_path / "results/summary.json").read_text())
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert "<b>" not in page
    for words in (drafted, (tmp_path / "mine.toml").read_text(), solved, summary["read"], unescape(page)):
        assert "Kind of movement (Ship out 4, Ship in 1, <b> [x] 1)" in words
        assert "IMPORT (rows 3-4: 2 of 2 planned)" in words


def test_the_report_stands_alone_and_keeps_users_text_as_text(qcigv, tmp_path):
    (tmp_path / "<i>.csv").write_text("id,weight,x,y\n<b>,20,0,99\n$\\oops$,8,0,99\n箱,9,0,99\n", "utf-8")
    code, said = qcigv("solve", "<i>.csv", "--cranes", 1, "--vehicles", 1, "--evaluations", 99)
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert code == 0 and said.count("warning") == 1 and "assumed tonnes" in page
    assert "<b>" not in page and "<i>" not in page and "<td>&lt;b&gt;</td>" in page and "<td>箱</td>" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 3


def test_solve_check_and_the_report_say_what_was_read(qcigv, tmp_path):
    line = "read loadlist.csv: 6 containers, 90.0 t in all; container from 'container', weight from 'weight_t' in t"
    assert line in qcigv("solve", *SHIP, "--evaluations", 99)[1]
    assert line in json.loads((tmp_path / "results/summary.json").read_text())["read"]
    page = unescape((tmp_path / "results/report.html").read_text("utf-8"))
    assert line in page and "made-up" not in page
    said = qcigv("check", *SHIP, "results/schedule.csv")[1]
    assert line in said and "read schedule.csv: 6 tasks" in said


def test_a_list_too_large_and_without_positions_gets_a_plan_in_two_commands(qcigv, tmp_path):
    (tmp_path / "my list.csv").write_text("Ref,kg\n" + "".join(f"C{k},{2000 + 90 * k}\n" for k in range(320)))
    reading = "my list.csv", "--column", "container=Ref"
    code, said = qcigv("solve", *reading, "--cranes", 4, "--vehicles", 10)
    assert code == 2 and "qcigv scenario LOADLIST" in said
    code, said = qcigv("scenario", *reading, "--out", "mine.toml")
    assert code == 0 and "320 containers" in said
    code, said = qcigv(*shlex.split(said.splitlines()[2])[1:], "--algorithm", "random", "--evaluations", 100)
    assert code == 0 and "made-up geometry" in said
    assert "made-up geometry" in (tmp_path / "results/report.html").read_text("utf-8")
    assert "made-up geometry" in json.loads((tmp_path / "results/summary.json").read_text())["warnings"][-1]
    code, said = qcigv("scenario", *reading, "--out", "my list.csv")
    assert code == 2 and "already there" in said and (tmp_path / "my list.csv").read_text().startswith("Ref,kg")


def test_check_does_not_wait_for_numba():
    script = "import sys; from qcigv_lib.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "check", *map(str, SHIP), EXAMPLE / "schedule.csv"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "feasible" in said and not {"numba", "pandas", "matplotlib", "openpyxl"} & set(said)


def test_the_files_of_release_1_0_open_whole_and_its_run_repeats(qcigv, tmp_path):
    folder = ROOT / "tests/released"
    old = json.loads((folder / "summary.json").read_text())
    ship = folder / "loadlist.csv", "--scenario", folder / "scenario.toml", "--cranes", 2, "--vehicles", 2
    assert [astuple(box) for box in qc.read_loadlist(ship[0], qc.load_scenario(ship[2]))] == [
        ("007", 22.5, -10, 140.25, None),
        ("=1+1", 8, 35, 70, True),
        ("箱1", 30.5, 70, 70, None),
        ('A, "b"', 12.125, 0, 100, False),
        ("CSQU3054383", 18, 105, 140, None),
        ("1E5", 4.1, 20.5, 90, None),
    ]
    code, said = qcigv("check", *ship, folder / "schedule.csv")
    assert code == 0 and f"{old['energy_kwh']:.3f} kWh" in said and "warning" not in said
    qcigv("solve", *ship, "--algorithm", "dmssa", "--mutation", "coordinate", "--seed", 3, "--iterations", 20)
    new = json.loads((tmp_path / "results/summary.json").read_text())
    assert old.keys() <= new.keys() and old["inputs"].keys() <= new["inputs"].keys()
    assert all(new[key] == old[key] for key in ("format", "energy_kwh", "evaluations", "breakdown_s"))
    assert all(old["inputs"][key].items() <= new["inputs"][key].items() for key in ("scenario_values", "reading"))
    assert (tmp_path / "results/schedule.csv").read_bytes() == (folder / "schedule.csv").read_bytes()


def test_init_lays_out_the_chain_and_keeps_users_files(qcigv, tmp_path):
    (tmp_path / "Makefile").write_text("mine")
    code, said = qcigv("init", ".")
    assert code == 0 and said.count("kept your") == 1 and (tmp_path / "Makefile").read_text() == "mine"
    assert {path.name for path in tmp_path.glob("notebooks/*")} == {path.name for path in ROOT.glob("notebooks/*.*")}
    assert (tmp_path / "data/paper/table8.csv").is_file()
