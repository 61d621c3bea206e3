import json
import math
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SIX, generated

import qcigv_lib as qc

RELEASED = ROOT / "tests/released/runs"


def mine(search):
    search.evaluate(search.uniform())


@pytest.fixture(scope="module")
def runs():
    standby = replace(SIX, scenario=SIX.scenario.changed({"accounting.standby": True}))
    instances = {("six", 1): SIX, "箱\u2028=1": standby, np.int64(30): generated(30, 2, 3)}
    entrants = {"pso": "pso", "free": ("anneal", {"max_makespan": math.inf}), "late": ("anneal", {"max_makespan": 9})}
    return qc.compare(instances, entrants, runs=1, evaluations=300, workers=1)


def test_each_run_rebuilds_to_the_schedule_that_solve_gives(runs):
    for row in runs[runs.status != "no plan"].itertuples():
        assert (
            qc.rebuild(row) == qc.solve(row.job.instance, row.job.algorithm, seed=row.seed, **row.job.settings).schedule
        )


def test_a_tampered_run_does_not_rebuild(runs):
    with pytest.raises(qc.InputError, match=r"says 1\.0 kWh"):
        qc.rebuild(runs.assign(energy_kwh=1.0).iloc[0])
    with pytest.raises(qc.InputError, match="not one for 30 containers"):
        qc.rebuild(runs.iloc[0], generated(30, 2, 3))


@pytest.mark.parametrize("name", ["runs.jsonl", "runs.jsonl.gz"])
def test_saved_runs_open_as_they_were(runs, tmp_path, name):
    qc.write_runs(tmp_path / name, runs)
    again = qc.read_runs(tmp_path / name)
    pd.testing.assert_frame_equal(again, runs, check_exact=True)
    assert again.status.tolist().count("no plan") == 3 and again.job[3].instance.scenario.accounting.standby


def test_a_run_without_a_limit_is_strict_json(runs, tmp_path):
    qc.write_runs(path := tmp_path / "runs.jsonl", runs[1:2].assign(note='":Infinity'))
    line = json.loads(path.read_bytes().splitlines()[1], parse_constant=pytest.fail)
    assert (line["job"][2]["max_makespan"], line["note"]) == (math.inf, '":Infinity')


def test_a_users_function_and_own_columns_are_saved_and_can_be_plotted(tmp_path):
    runs = qc.compare({"six": SIX}, [mine, "pso"], runs=2, iterations=3, workers=1).assign(note=["a", None, "b", "c"])
    qc.write_runs(tmp_path / "runs.jsonl", runs[1:].set_index("run"))
    again = qc.read_runs(tmp_path / "runs.jsonl")
    assert (again.run.tolist(), again.note.fillna("").tolist()) == ([2, 1, 2], ["", "b", "c"])
    assert qc.rebuild(again.iloc[0]) == qc.rebuild(runs.iloc[1])
    assert qc.plot_convergence(again, "iteration").axes[0].lines[1].get_xdata()[-1] == 3
    plt.close("all")


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*.jsonl")), ids=lambda path: path.stem)
def test_runs_stored_by_the_first_release_open_whole_and_can_be_saved_again(path, tmp_path):
    lines = [json.loads(line) for line in path.read_text().splitlines() if '"seed"' in line]
    runs = qc.read_runs(path)
    assert runs.to_dict("records") == [{k: v for k, v in line.items() if k != "key"} | {"job": None} for line in lines]
    qc.write_runs(tmp_path / "again.jsonl", runs)
    pd.testing.assert_frame_equal(qc.read_runs(tmp_path / "again.jsonl"), runs)
    for along in ("evaluations", "iteration"):
        assert qc.plot_convergence(runs, along).axes[0].lines
    plt.close("all")


def test_a_run_of_the_first_release_rebuilds_on_its_instance():
    row = qc.read_runs(RELEASED / "cache.jsonl").iloc[0]
    assert qc.energy(SIX, qc.rebuild(row, SIX)).total_kwh == pytest.approx(row.energy_kwh)
    with pytest.raises(qc.InputError, match=r"rebuild\(row, instance\)"):
        qc.rebuild(row)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_opens(runs, tmp_path, encoding):
    qc.write_runs(path := tmp_path / "runs.jsonl", runs)
    path.write_bytes(path.read_bytes().decode().replace("\n", "\r\n\r\n").encode(encoding))
    pd.testing.assert_frame_equal(qc.read_runs(path), runs)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("a.jsonl", lambda data: data[:-20], r"a\.jsonl, line 10: not a complete run"),
        ("a.jsonl", lambda data: data.replace(b'"format":1', b'"format":7'), "has format 7"),
        ("a.jsonl", lambda data: data.replace(b'"bays":10', b'"bays":0'), r"a\.jsonl: .*vessel\.bays"),
        ("a.jsonl", lambda data: data.replace(b'"job":[[0,', b'"job":[[9,'), "instances are damaged"),
        ("a.jsonl", lambda data: b"instance,energy\n1,2\n", "line 1 is not the header"),
        ("a.jsonl", lambda data: b"", "empty"),
        ("a.jsonl", lambda data: data.replace(b'"energy_kwh":', b'"energy_kwh":"n/a","x":'), "line 2: not a complete"),
        ("a.gz", lambda data: data[:-20], r"a\.gz: .*cut short"),
    ],
)
def test_a_damaged_or_newer_file_is_named(runs, tmp_path, name, damage, message):
    qc.write_runs(path := tmp_path / name, runs)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(qc.InputError, match=message):
        qc.read_runs(path)


def test_another_table_does_not_replace_a_file_of_runs(runs, tmp_path):
    qc.write_runs(path := tmp_path / "runs.jsonl", runs)
    with pytest.raises(qc.InputError, match="lacks seed"):
        qc.write_runs(path, runs[["energy_kwh"]])
    assert len(qc.read_runs(path)) == 9


def test_a_users_column_named_key_is_saved(runs, tmp_path):
    qc.write_runs(path := tmp_path / "runs.jsonl", keyed := runs.assign(key=range(9)))
    pd.testing.assert_frame_equal(qc.read_runs(path).drop(columns="job"), keyed.drop(columns="job"))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda runs: runs.assign(energy_kwh=math.nan), "row 1 has a plan by its status, but its energy"),
        (lambda runs: runs.assign(makespan_s=math.inf), "row 1 has a plan"),
        (lambda runs: runs.assign(job="night shift"), "'job' is for each run's Job"),
        (lambda runs: pd.concat([runs, runs.run], axis=1), "two columns are named 'run'"),
    ],
)
def test_a_table_that_would_not_come_back_whole_is_refused(runs, tmp_path, spoil, message):
    qc.write_runs(path := tmp_path / "runs.jsonl", runs)
    with pytest.raises(qc.InputError, match=rf"runs\.jsonl: not written: .*{message}"):
        qc.write_runs(path, spoil(runs))
    assert len(qc.read_runs(path)) == 9


def test_saving_over_a_file_keeps_whatever_it_would_lose(runs, tmp_path):
    (path := tmp_path / "runs.jsonl").write_text("my notes")
    for table in (runs[:4], runs[::-1], runs.assign(note="more columns")):
        qc.write_runs(path, table)
    whole = path.read_bytes()
    qc.write_runs(path, runs[:2])
    assert {each.read_bytes() for each in tmp_path.glob("replaced/*")} == {b"my notes", whole}
    assert len(qc.read_runs(path)) == 2


def test_the_files_of_release_1_2_open():
    folder = ROOT / "tests/released/1.2"
    runs = qc.read_runs(folder / "runs/mine.jsonl")
    assert [len(qc.rebuild(run)) for run in runs.itertuples()] == [30] * 6
    assert qc.load_scenario(folder / "drafted.toml").drafted


@pytest.mark.parametrize("change", [lambda runs: runs.drop(columns="note"), lambda runs: runs.assign(note="other")])
def test_saving_the_same_runs_keeps_the_notes_that_it_would_lose(runs, tmp_path, change):
    noted = runs.assign(note="checked with the terminal")
    qc.write_runs(path := tmp_path / "runs.jsonl", noted)
    qc.write_runs(path, change(noted))
    (copy,) = tmp_path.glob("replaced/*")
    assert set(qc.read_runs(copy).note) == {"checked with the terminal"}


@pytest.mark.parametrize(("old", "new"), [(b'"makespan_s":', b'"makespan_s":1'), (b'"bay_move_s":', b'"bay_move_s":1')])
def test_an_altered_file_opens_with_a_warning(runs, tmp_path, old, new):
    qc.write_runs(path := tmp_path / "runs.jsonl", runs)
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    with pytest.warns(qc.InputWarning, match=r"runs\.jsonl: its runs do not match its checksum"):
        assert len(qc.read_runs(path)) == 9


def test_nobody_is_told_to_delete_a_file_of_another_kind():
    with pytest.raises(qc.InputError, match="another kind of file") as caught:
        qc.read_runs(ROOT / "data/paper/table8.csv")
    assert "delete" not in str(caught.value)


def test_saved_runs_of_two_objectives_are_not_compared(tmp_path):
    def saved(algorithm, objective):
        runs = qc.compare({1: SIX}, [algorithm], runs=2, evaluations=50, workers=1, objective=objective)
        qc.write_runs(tmp_path / "runs.jsonl", runs)
        return runs, qc.read_runs(tmp_path / "runs.jsonl")

    def weighted(weight):
        return lambda account: account.total_kwh + weight * account.makespan_s

    _, first = saved("pso", weighted(1))
    for other in saved("gwo", weighted(1)):
        assert list(qc.rank_tests(pd.concat([first, other]), "pso").index) == ["gwo"]
    for other in saved("gwo", weighted(2)):
        with pytest.raises(qc.InputError, match="different objectives"):
            qc.rank_tests(pd.concat([first, other]), "pso")


def test_the_files_of_release_1_3_open():
    runs = qc.read_runs(ROOT / "tests/released/1.3/runs/costed.jsonl")
    assert [len(qc.rebuild(run)) for run in runs.itertuples()] == [30] * 4
    assert qc.summarise(runs).columns.name == "objective"
