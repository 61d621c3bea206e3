"""The files that releases 1.4 and later wrote open whole. Those of earlier ones are tested beside their readers."""

import json
import shutil

import numpy as np
import pytest
from helpers import ROOT, generated
from helpers.storing import FOLDER

import qcigv_lib as qc
from qcigv_lib.experiments.store.archive import read_archive
from qcigv_lib.experiments.store.ledger import LEDGER, Ledger
from qcigv_lib.experiments.store.policy import Mode

RELEASED = ROOT / "tests/released"
RELEASES = ["1.4", "1.5"]
FILES_OF_RUNS = [path for release in RELEASES for path in sorted(RELEASED.glob(f"{release}/runs/*"))]
SHIP = generated(8, 2, 3)

pytestmark = pytest.mark.filterwarnings("error::qcigv_lib.InputWarning")


@pytest.mark.parametrize("path", FILES_OF_RUNS, ids=lambda path: f"{path.parts[-3]} {path.stem}")
def test_runs_open_with_every_stored_value_and_give_their_energy(path):
    _, *lines = map(json.loads, path.read_text("utf-8").splitlines())
    runs = qc.read_runs(path)
    for line, (_, run) in zip(lines, runs.iterrows(), strict=True):
        stored = {name: value for name, value in line.items() if name not in ("job", "key")}
        assert {name: run[name] for name in stored} == stored
        assert qc.energy(run.job.instance, qc.rebuild(run)).total_kwh == pytest.approx(line["energy_kwh"])


@pytest.mark.parametrize("release", RELEASES)
def test_runs_keep_the_times_of_a_class_that_is_gone(release):
    slow = qc.read_runs(RELEASED / release / "runs/own_times.jsonl").job[0].instance
    box = SHIP.containers[0]
    assert slow.loaded_s(box, 3) == pytest.approx(SHIP.loaded_s(box, 3) + 60)


def test_a_run_keeps_its_start():
    runs = qc.read_runs(RELEASED / "1.5/runs/started.jsonl").set_index("algorithm")
    assert runs.job["warm"].settings["start"] == tuple(qc.rebuild(runs.loc["greedy"]))


def test_runs_under_a_time_limit_keep_their_seconds():
    runs = qc.read_runs(RELEASED / "1.5/runs/time_limit.jsonl")
    curves = qc.best_so_far(runs, "search_s", [-1, runs.search_s.max()])
    assert np.isnan(curves[:, 0]).all()
    assert curves[:, 1] == pytest.approx(runs.energy_kwh.tolist(), abs=1e-4)


@pytest.mark.parametrize("release", RELEASES)
def test_a_study_that_make_stored_is_used_with_its_ledger(release, ask, tmp_path):
    FOLDER.mkdir(parents=True)
    shutil.copy(RELEASED / release / "runs/by_make.jsonl", FOLDER)
    shutil.copy(RELEASED / release / "library.json", LEDGER)
    (digest,) = json.loads((tmp_path / LEDGER).read_text())["compared"]
    checksum = read_archive(FOLDER / "by_make.jsonl").checksum
    assert Ledger(tmp_path).library_of("printed/runs/by_make.jsonl", checksum) == digest

    def experiment(study):
        return study.run("by_make", study.jobs({1: SHIP}, ["random"], 3, iterations=2))

    tally = ask(Mode.MAKE, experiment)
    assert (tally.new, tally.identical) == (0, 3)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("name", ["comparison.csv", "comparison.md", "comparison.tex"])
def test_a_comparison_is_still_known_as_one_and_can_be_replaced(release, name, tmp_path):
    shutil.copy(RELEASED / release / name, tmp_path)
    runs = qc.read_runs(RELEASED / release / "runs/own_times.jsonl")
    qc.write_comparison(tmp_path / name, runs, "random")
    assert "means that random is significantly better" in (tmp_path / name).read_text("utf-8")
