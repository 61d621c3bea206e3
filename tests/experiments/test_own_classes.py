"""Experiments on instances and containers of the user's own classes, and the times of runs."""

import threading
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, SIX
from helpers.storing import FILE, NOISY

import qcigv_lib as qc
from qcigv_lib.experiments.store.policy import Mode
from qcigv_lib.notebook import make

SLOW = """
import qcigv_lib as qc
DELAY_S = 60
class Slow(qc.Instance):
    def loaded_s(self, box, bay):
        return super().loaded_s(box, bay) + DELAY_S
"""
SETTINGS = {"runs": 2, "evaluations": 300, "workers": 1}


@dataclass(frozen=True)
class Priced(qc.Container):
    price: float = 0.0


def priced(price):
    return replace(SIX, containers=[Priced(**vars(box), price=price) for box in SIX.containers])


def renamed(letters):
    return replace(SIX, containers=[replace(box, id=box.id + "x" * letters) for box in SIX.containers])


def of_the_ship(account):
    box = account.instance.containers[0]
    return 0 * account.total_kwh + len(box.id) - len(SIX.containers[0].id) + getattr(box, "price", 0)


def solved(job):
    return qc.solve(job.instance, job.algorithm, seed=job.seed, **job.settings)


@pytest.fixture
def slow(write):
    write("my_terminal.py", SLOW)
    import my_terminal

    return my_terminal, my_terminal.Slow(SIX.scenario, SIX.containers, 2, 2)


@pytest.mark.parametrize("ship", [priced, renamed])
def test_ships_that_differ_only_in_what_an_objective_sees_get_their_own_runs(ship, ask, tmp_path):
    ships = {1: ship(1), 2: ship(2)}
    runs = qc.compare(ships, ["random"], objective=of_the_ship, cache=tmp_path / "cache", **SETTINGS)
    assert list(runs.objective_value) == [1, 1, 2, 2]

    def method(study):
        return study.run("x", study.jobs(ships, ["random"], 2, iterations=0, objective=of_the_ship))

    assert [ask(Mode.BY_HAND, method).new for _ in range(2)] == [4, 0]
    assert list(ask.table.objective_value) == [1, 1, 2, 2]
    ships[2] = ship(3)
    assert ask(Mode.BY_HAND, method).new == 2 and list(ask.table.objective_value) == [1, 1, 3, 3]


def test_a_key_does_not_depend_on_how_the_instance_has_been_used():
    job = qc.Job(replace(SIX), "random", 1, {"objective": of_the_ship, "evaluations": 5})
    before = job.key()
    solved(job)
    assert job.key() == before


def test_own_times_hold_on_workers_and_follow_the_class_in_memory(slow, where, tmp_path):
    module, ship = slow

    @qc.own_solver
    def knows_the_class(instance, seed, max_makespan):
        assert isinstance(instance, module.Slow)
        return qc.solve(instance, "random", seed=seed, evaluations=50).schedule

    energies = []
    for module.DELAY_S in (0, 60):
        settings = SETTINGS | {"workers": None, "cache": tmp_path} | where
        runs = qc.compare({1: ship}, ["pso", knows_the_class], **settings)
        assert list(runs.energy_kwh) == [round(solved(job).energy_kwh, 6) for job in runs.job]
        energies.append(runs.energy_kwh)
    assert (energies[1] > energies[0]).all()


def test_runs_with_own_times_open_and_rebuild_without_the_class(slow, ask):
    module, ship = slow

    def method(study):
        return study.run("x", study.jobs({"slow": ship, "plain": SIX}, ["pso", "anneal"], 1, evaluations=300))

    assert [ask(Mode.BY_HAND, method).new for _ in range(2)] == [4, 0]
    schedules = [qc.rebuild(run) for run in ask.table.itertuples()]
    module.DELAY_S = 5
    opened = qc.read_runs(FILE)
    assert [qc.rebuild(run) for run in opened.itertuples()] == schedules
    assert type(opened.job[0].instance).__module__.startswith("qcigv_lib") and opened.job[2].instance == SIX
    assert ask(Mode.BY_HAND, method).new == 2


def test_an_instance_that_cannot_be_pickled_still_runs_on_workers(where):
    lock = threading.Lock()

    class Locked(qc.Instance):
        def handling_s(self, box):
            with lock:
                return 500

    runs = qc.compare({1: Locked(SIX.scenario, SIX.containers, 1, 2)}, ["pso"], **SETTINGS | where)
    assert (runs.makespan_s > 3000).all()


def test_a_users_dispatch_rule_and_times_are_simulated_on_a_cluster(slow, simulate, ask, cluster, monkeypatch):
    module, ship = slow
    plans = qc.compare({1: ship}, ["random"], **SETTINGS)

    def rule(quay, vehicle):
        assert isinstance(quay.instance, module.Slow)
        return quay.next_planned(vehicle)

    monkeypatch.setenv(make.SCHEDULER_VARIABLE, cluster.scheduler_address)
    options = [NOISY[0], NOISY[0] | {"dispatch": rule}]
    assert [simulate(options=options, plans=plans).new for _ in range(2)] == [4, 0]
    expected = [qc.simulate(ship, qc.rebuild(run), **each) for run in plans.itertuples() for each in options]
    assert list(ask.table.energy_kwh) == [round(each.energy_kwh, 2) for each in expected]


def test_a_disturbance_of_the_users_class_is_keyed_by_its_code(simulate):
    def wind(factor):
        class Gusts(qc.Wind):
            def stretched_s(self, start_s, work_s):
                return factor * work_s

        return [{"wind": Gusts(0, 9)}]

    assert [simulate(options=wind(factor)).new for factor in (1, 1, 2)] == [2, 0, 2]


def test_times_are_kept_only_when_asked_for(tmp_path):
    entrants = {"pso": "pso", "late": ("pso", {"max_makespan": 9})}
    timed = qc.compare({1: SIX}, entrants, timed=True, cache=tmp_path, **SETTINGS)
    assert (timed.search_s > 0).all() and list(timed.status) == ["feasible"] * 2 + ["no plan"] * 2
    pd.testing.assert_frame_equal(qc.compare({1: SIX}, entrants, timed=True, cache=tmp_path, **SETTINGS), timed)
    pd.testing.assert_frame_equal(qc.compare({1: SIX}, entrants, **SETTINGS), timed.drop(columns="search_s"))
    qc.write_runs(tmp_path / "runs.jsonl", timed)
    pd.testing.assert_frame_equal(qc.read_runs(tmp_path / "runs.jsonl"), timed)


def test_a_cache_that_an_older_makefile_would_delete_gets_a_warning(tmp_path, recwarn):
    for makefile, warnings in (("Makefile", 0), ("tests/released/1.3/Makefile", 1)):
        (tmp_path / "Makefile").write_bytes(Path(ROOT, makefile).read_bytes())
        qc.compare({1: SIX}, ["pso"], cache=tmp_path / "notebooks/../build/runs", **SETTINGS)
        assert sum("make clean would delete" in str(each.message) for each in recwarn) == warnings


def test_options_can_be_bound_to_an_own_solver():
    @qc.own_solver
    def mine(instance, seed, max_makespan, effort):
        return qc.solve(instance, "random", seed=seed, evaluations=effort).schedule

    runs = qc.compare({1: SIX}, [partial(mine, effort=20)], **SETTINGS)
    assert qc.rebuild(runs.iloc[0]) == qc.solve(SIX, "random", seed=int(runs.seed[0]), evaluations=20).schedule


@pytest.mark.parametrize(
    "algorithm",
    [
        lambda instance, seed, max_makespan: None,
        lambda instance, seed=1, max_makespan=None: instance.containers,
        lambda problem, seed: None,
        qc.own_loop(lambda search: None),
        qc.own_solver(lambda problem, seed: None),
    ],
)
def test_a_forgotten_or_wrong_wrapper_is_named(algorithm):
    with pytest.raises(qc.InputError, match=r"with own_solver, and one of \(problem, seed\) with own_loop"):
        qc.solve(SIX, algorithm)


@pytest.mark.parametrize("objective", [None, lambda account: account.total_kwh])
def test_a_limit_just_under_the_best_makespan_finds_no_plan(objective):
    makespan_s = qc.solve(SIX, "random", evaluations=1).makespan_s
    solve = partial(qc.solve, SIX, "random", evaluations=1, objective=objective)
    assert solve(max_makespan=makespan_s - 3e-5).history
    with pytest.raises(qc.NoPlanError, match=f"takes {makespan_s:.10g} s"):
        solve(max_makespan=makespan_s - 7e-5)
