"""What the store does once the library has been edited, in ways that no probe notices."""

import json
import linecache
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from helpers.storing import FILE, FOLDER, SHIP, forget

import qcigv_lib as qc
from qcigv_lib.chain.manifest import sum_up
from qcigv_lib.experiments.snapshot.library import WITH_EFFECT, WITHOUT_EFFECT, digest_of
from qcigv_lib.experiments.store import policy, simulations
from qcigv_lib.experiments.store.ledger import LEDGER
from qcigv_lib.experiments.store.policy import Mode
from qcigv_lib.notebook import make
from qcigv_lib.paper.algorithms import AS_SHIPPED
from qcigv_lib.support.digest import SOURCE_FILES

PSO = qc.ALGORITHMS["pso"]


@pytest.fixture
def change_pso(monkeypatch):
    """Changes pso in the tests' runs whose generator starts below `share`. The probes have other populations."""

    def by(share):
        def changed(search, **options):
            first_draw = np.random.Generator(search.rng.bit_generator.jumped()).random()
            if search.population == 10 and first_draw < share:
                search.rng.random()
            PSO(search, **options)

        for table in (qc.ALGORITHMS, AS_SHIPPED):
            monkeypatch.setitem(table, "pso", changed)

    return by


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    """A worker would not have the tests' patches."""
    monkeypatch.setattr("qcigv_lib.experiments.running.compare.WORKERS_START_S", np.inf)


def fresh_energies(table):
    return [
        round(qc.solve(job.instance, job.algorithm, seed=job.seed, **job.settings).energy_kwh, 6) for job in table.job
    ]


@pytest.mark.parametrize(
    ("name", "old", "new", "counts"),
    [
        ("paper/model/checker.py", b"SLACK = 1e-4", b"SLACK = 2e-4", True),
        ("paper/model/checker.py", b"SLACK = 1e-4", b"SLACK = (\n    0.0001  # A comment.\n)", False),
        ("paper/model/checker.py", b'"""', b'"""Reworded. ', False),
        ("beyond/quay/disturbances.py", b"noise**2", b"noise**3", True),
        ("experiments/running/job.py", b"ndigits=4", b"ndigits=3", True),
        ("paper/scenarios/printed.toml", b"empty_kw = 14.0", b"empty_kw = 15.0", True),
        ("paper/scenarios/printed.toml", b"\n", b"\n# A comment.\n", False),
        ("display/plots/runs.py", b"\nimport", b"\nSIZE = 1\nimport", False),
    ],
)
def test_the_digest_follows_only_what_can_affect_a_run(name, old, new, counts):
    assert old in SOURCE_FILES[name]
    edited = SOURCE_FILES[name].replace(old, new, 1)
    assert (digest_of({name: edited}) != digest_of({name: SOURCE_FILES[name]})) == counts


def test_a_users_quick_experiment_is_recomputed_in_full_once(run, edit):
    run()
    edit()
    assert [run()[2:5] for _ in range(2)] == [(0, 40, 40), (0, 2, 2)]
    assert not Path(LEDGER).exists()


def test_the_digests_exceptions_name_files_that_exist():
    assert all(any(name.startswith(part) for name in SOURCE_FILES) for part in (*WITHOUT_EFFECT, *WITH_EFFECT))


def test_a_change_to_a_few_runs_has_that_solver_computed_again_in_a_users_file(run, ask, edit, change_pso, capsys):
    run()
    before = ask.table
    edit()
    change_pso(0.15)
    assert run().new == 20
    assert 0 < (ask.table.energy_kwh != before.energy_kwh).sum() <= 6
    assert list(ask.table.energy_kwh) == fresh_energies(ask.table)
    assert "of 20 recomputed runs of pso gave other results. They are computed again" in capsys.readouterr().err
    assert not Path(LEDGER).exists()


@pytest.mark.parametrize("mode", [Mode.MAKE, Mode.BY_HAND])
def test_a_harmful_edit_stops_at_the_projects_file_until_it_is_undone_or_studied(run, ask, edit, change_pso, mode):
    run(Mode.MAKE)
    before = FILE.read_bytes(), Path(LEDGER).read_bytes()
    edit()
    change_pso(1)
    with pytest.raises(qc.InputError, match=r"x\.jsonl: since the library was edited, .* of pso .* make studies"):
        run(mode)
    assert (FILE.read_bytes(), Path(LEDGER).read_bytes()) == before

    edit("first")
    change_pso(0)
    assert run(mode).new == 0

    edit()
    change_pso(1)
    assert run(Mode.STUDIES).identical == 20
    assert list(ask.table.energy_kwh) == fresh_energies(ask.table)
    assert run(mode).new == 0 and len(list(FOLDER.glob("replaced/*"))) == 1


RESUMES = """
import qcigv_lib as qc

@qc.own_loop
def mine(problem, seed):
    print("computed")
    problem(problem.lower)

scenario = qc.load_scenario("printed")
ship = qc.Instance(scenario, qc.generate_loadlist(scenario, 6), 2, 2)
qc.compare({"ship": ship}, [mine], runs=1, cache="cache", workers=1)
"""


def test_finished_runs_outlast_a_comment_but_not_a_change_of_the_code(tmp_path):
    shutil.copytree(ROOT / "qcigv_lib", tmp_path / "qcigv_lib")
    computed = []
    for addition in ("", "# A comment.\n", "UNUSED = 1\n"):
        with (tmp_path / "qcigv_lib/paper/model/checker.py").open("a") as file:
            file.write(addition)
        done = subprocess.run([sys.executable, "-c", RESUMES], cwd=tmp_path, capture_output=True, text=True, check=True)
        computed.append(done.stdout.count("computed"))
    assert computed == [1, 0, 1]


def test_the_ledger_of_release_1_4_keeps_its_list_of_changes(run):
    change = {"library": "new", "before": ["old"], "evidence": "a run differs"}
    Path(LEDGER).parent.mkdir(parents=True)
    Path(LEDGER).write_text(json.dumps({"format": 1, "compared": {}, "changed": {"pso": change}}))
    assert [run(Mode.MAKE).new for _ in range(2)] == [40, 0]
    assert json.loads(Path(LEDGER).read_text())["changed"] == {"pso": change}


def test_a_solver_that_calls_the_library_under_any_name_follows_its_edits(run, ask, edit, change_pso):
    from qcigv_lib import solve as anything

    @qc.own_solver
    def mine(instance, seed, max_makespan):
        return anything(instance, "pso", seed=seed, population=10, iterations=3).schedule

    def method(study):
        return study.run("x", study.jobs({"a": SHIP}, [mine], 10))

    ask(Mode.BY_HAND, method)
    edit()
    assert ask(Mode.BY_HAND, method)[2:5] == (0, 10, 10)
    edit("edited again")
    change_pso(0.5)
    assert ask(Mode.BY_HAND, method).new == 10
    assert list(ask.table.energy_kwh) == fresh_energies(ask.table)


def test_a_change_to_a_few_simulations_is_found(simulate, ask, edit, monkeypatch):
    days = [{"noise": 0.2, "seed": seed} for seed in range(30)]
    simulate(options=days)
    before = ask.table
    edit()
    real = simulations.simulate
    monkeypatch.setattr(simulations, "simulate", lambda seed, **rest: real(seed=seed or 99, **rest))
    assert simulate(options=days).new == 60
    assert (ask.table.energy_kwh != before.energy_kwh).sum() == 2


def test_make_says_that_it_only_sampled_until_make_studies_has_compared_all(run, edit, capsys):
    def closing_lines():
        sum_up([Path("kept")])
        return capsys.readouterr().out

    for name in ("x", "y"):
        run(Mode.MAKE, name=name)
    before = FILE.read_bytes()
    ledger = Path(LEDGER).read_text()
    assert ledger.count("first") == 1
    edit()
    assert run(Mode.MAKE)[2:5] == (0, 2, 2) and Path(LEDGER).read_text() == ledger
    shutil.copy("listing", "kept.listing")
    assert closing_lines().count("The library was edited") == 1
    run(Mode.STUDIES, name="y")
    assert "The library was edited" in closing_lines()
    run(Mode.STUDIES)
    assert "edited" not in closing_lines()
    assert FILE.read_bytes() == before and Path(LEDGER).read_text() == ledger.replace("first", "edited")


def test_by_hand_one_line_says_so_too(run, edit, monkeypatch, capsys):
    run(Mode.MAKE)
    edit()
    monkeypatch.delenv(make.LISTING_VARIABLE)
    study = qc.Study("printed")
    study.runs("x")
    study.runs("x")
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("The library was edited") and "make studies" in line


def test_a_users_long_experiment_is_sampled_with_a_word_until_it_is_compared(run, edit, monkeypatch, capsys):
    run()
    edit()
    monkeypatch.setattr(policy, "_long_minutes", lambda experiment, places: 5 * (len(places) == 40))
    for _ in range(2):
        assert run().recomputed == 2
        assert "only a sample of the runs in printed/runs/x.jsonl was checked" in capsys.readouterr().err
    assert [run(Mode.BY_HAND_IN_FULL).recomputed, run().recomputed] == [40, 2]
    assert "only a sample" not in capsys.readouterr().err


@qc.own_loop
def outside(problem, seed):
    """It amplifies the last bit of the number in the file `machine`."""
    from scipy.special import expit

    rng = np.random.default_rng(seed)
    x = float(Path("machine").read_text()) * expit(3 + rng.random())
    for _ in range(200):
        x = 4 * x * (1 - x)
    problem((rng.uniform(problem.lower, problem.upper) + 10 * x) % 10)


@pytest.mark.parametrize(("mode", "new"), [(Mode.MAKE, 0), (Mode.BY_HAND, 20)])
def test_only_the_chains_outside_optimisers_may_differ_by_rounding_after_an_edit(run, edit, mode, new):
    Path("machine").write_text("0.3")
    run(mode, algorithms=[outside])
    Path("machine").write_text("0.3000000000000001")
    edit()
    tally = run(mode, long=False, algorithms=[outside])
    assert tally.new == new and tally.identical < 10


def test_a_damaged_ledger_is_named(run):
    run(Mode.MAKE)
    Path(LEDGER).write_text("<<<<<<< HEAD")
    with pytest.raises(qc.InputError, match=r"library\.json: damaged"):
        run(Mode.MAKE)


def test_the_studies_of_release_1_3_are_compared_once_and_then_used(ask):
    released = ROOT / "tests/released/1.3"
    shutil.copytree(released / "runs", FOLDER)
    source = (released / "objective.txt").read_text()
    linecache.cache["<cell>"] = (len(source), None, source.splitlines(keepends=True), "<cell>")
    cell = {"__name__": "__main__"}
    exec(compile(source, "<cell>", "exec"), cell)
    ship = {1: qc.Study("printed").instances()[1]}
    days = [{"noise": 0.2}, {"wind": qc.Wind(0, 500)}]
    methods = [
        lambda study: study.run(
            "costed", study.jobs(ship, ["pso", "random"], 2, iterations=2, objective=cell["in_port"])
        ),
        lambda study: study.run("mine", study.jobs(ship, ["pso", "random"], 3, iterations=2), packed=True),
        lambda study: study.simulate("days", study.runs("mine")[:2].assign(options=days)),
    ]
    assert [ask(Mode.BY_HAND, method)[2:5] for method in methods] == [(0, 4, 4), (0, 6, 6), (0, 2, 2)]
    forget()
    assert [ask(Mode.BY_HAND, method)[2:4] for method in methods] == [(0, 2), (0, 2), (0, 1)]
    for path in (released / "runs").iterdir():
        tables = (qc.read_runs(each).drop(columns="job", errors="ignore") for each in (path, FOLDER / path.name))
        pd.testing.assert_frame_equal(*tables)
    assert not (FOLDER / "replaced").exists() and "library" in json.loads((FOLDER / "costed.jsonl").open().readline())
