import json
import re

import pytest
from helpers import EXAMPLE, ROOT

import qcigv_lib as qc
from qcigv_lib.cli import main

SHIP = [EXAMPLE / "loadlist.csv", "--scenario", EXAMPLE / "scenario.toml", "--cranes", 2, "--vehicles", 2]


@pytest.fixture
def qcigv(capsys, tmp_path, monkeypatch):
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
        (["--time-limit", 5], "option of anneal"),
        (["--mutation", "off"], "--mutation is for --algorithm dmssa only"),
        (["--column", "weight"], "FIELD=HEADING"),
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


def test_the_report_stands_alone_and_keeps_users_text_as_text(qcigv, tmp_path):
    (tmp_path / "<i>.csv").write_text("id,weight,x,y\n<b>,20,0,99\n$\\oops$,8,0,99\n箱,9,0,99\n", "utf-8")
    code, said = qcigv("solve", "<i>.csv", "--cranes", 1, "--vehicles", 1, "--evaluations", 99)
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert code == 0 and said.count("warning") == 1 and "assumed tonnes" in page
    assert "<b>" not in page and "<i>" not in page and "<td>&lt;b&gt;</td>" in page and "<td>箱</td>" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:", "data:"]


def test_init_lays_out_the_chain_and_keeps_users_files(qcigv, tmp_path):
    (tmp_path / "Makefile").write_text("mine")
    code, said = qcigv("init", ".")
    assert code == 0 and said.count("kept your") == 1 and (tmp_path / "Makefile").read_text() == "mine"
    assert {path.name for path in tmp_path.glob("notebooks/*")} == {
        path.name for path in ROOT.glob("notebooks/*.ipynb")
    }
    assert (tmp_path / "data/paper/table8.csv").is_file()
