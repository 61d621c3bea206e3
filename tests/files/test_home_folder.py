"""A path that starts with a tilde lies in the home folder, wherever one is given."""

import pytest
from helpers import EXAMPLE, SIX

import qcigv_lib as qc
from qcigv_lib import cli


@pytest.mark.filterwarnings("ignore::qcigv_lib.InputWarning")
def test_every_reader_and_writer_takes_a_tilde_for_the_home_folder(tmp_path, monkeypatch):
    home = tmp_path / "home"
    here = tmp_path / "here"
    here.mkdir()
    monkeypatch.chdir(here)
    monkeypatch.setenv("HOME", str(home))
    result = qc.solve(SIX, "greedy")
    runs = qc.compare({1: SIX}, ["pso", "gwo"], runs=2, iterations=2, cache="~/cache")

    qc.write_loadlist("~/list.csv", SIX.containers)
    qc.write_schedule("~/plan.csv", result.schedule)
    qc.write_runs("~/runs.jsonl", runs)
    qc.write_comparison("~/table.md", runs, "pso")
    qc.write_report("~/report.html", result)
    qc.export_milp(SIX, "~/model.lp")
    qc.draft_scenario("~/list.csv", "~/mine.toml")
    fleet = ["--cranes", "2", "--vehicles", "2", "--algorithm", "greedy"]
    assert cli.main(["solve", "~/list.csv", "--scenario=~/mine.toml", "--out=~/results", *fleet]) == 0

    assert len(qc.read_loadlist("~/list.csv", qc.load_scenario("~/mine.toml"))) == 6
    assert len(qc.read_schedule("~/plan.csv", SIX)) == 6
    assert len(qc.read_runs("~/runs.jsonl")) == 4
    assert len(list(home.glob("[!.]*"))) == 9
    assert list(here.iterdir()) == []


def test_a_name_that_merely_starts_with_a_tilde_stays_as_it_is(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    qc.write_schedule("~$plan.csv", qc.read_schedule(EXAMPLE / "schedule.csv", SIX))
    assert (tmp_path / "~$plan.csv").is_file()
