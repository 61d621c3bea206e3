"""A search that begins from a given plan."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import CHARGES, generated, instances
from hypothesis import assume, given, settings

import qcigv_lib as qc

SHIP = generated(30, 3, 5, "calibrated")


@pytest.fixture(scope="module")
def start():
    return qc.solve(SHIP, "greedy")


@settings(max_examples=60)
@given(instances(charges=CHARGES))
def test_anneal_never_returns_a_worse_plan_than_its_start(instance):
    try:
        start = qc.solve(instance, "greedy")
    except qc.NoPlanError:
        assume(False)
    for evaluations in (1, 3000):
        result = qc.solve(instance, start=start.schedule, evaluations=evaluations, max_makespan=start.makespan_s)
        assert result.energy_kwh <= start.energy_kwh + 1e-6


def test_anneal_goes_on_from_a_plan_that_it_could_not_find_with_this_budget():
    good = qc.solve(SHIP, evaluations=1_000_000)
    results = [qc.solve(SHIP, evaluations=200, start=each) for each in (None, good.schedule)]
    assert results[1].energy_kwh <= good.energy_kwh + 1e-6 < results[0].energy_kwh


def test_a_start_that_ends_late_is_not_returned(start):
    late = [replace(task, handover_s=task.handover_s + 5000, loaded_s=task.loaded_s + 5000) for task in start.schedule]
    assert qc.solve(SHIP, start=late, evaluations=2000, max_makespan=2000).makespan_s <= 2000


@pytest.mark.parametrize("algorithm", qc.ALGORITHMS)
def test_a_population_gets_the_starts_bays_as_its_first_position(start, algorithm):
    bays = {task.container: task.bay for task in start.schedule}
    decoded_kwh = qc.Problem(SHIP)(np.array([bays[name] for name in SHIP.by_id]) - 0.5)
    assert qc.solve(SHIP, algorithm, start=start.schedule, evaluations=1).energy_kwh == pytest.approx(decoded_kwh)


def test_a_users_function_gets_a_start_only_by_naming_it(start):
    solver = qc.own_solver(lambda instance, seed, max_makespan, start: start)
    assert qc.solve(SHIP, solver, start=list(start.schedule)).schedule == start.schedule
    deaf = [qc.own_solver(lambda instance, seed, max_makespan: None), qc.own_loop(lambda problem, seed: None)]
    for algorithm in ("milp", "greedy", *deaf):
        with pytest.raises(qc.InputError, match="cannot begin from a start"):
            qc.solve(SHIP, algorithm, start=start.schedule)


def test_a_users_own_option_named_start_still_reaches_it():
    def mine(search, start):
        search.evaluate(search.uniform(start))

    assert qc.solve(SHIP, mine, start=7).evaluations == 7


def test_a_start_that_breaks_a_rule_or_is_another_ships_is_refused(start):
    early = [replace(start.schedule[0], handover_s=0), *start.schedule[1:]]
    other = qc.solve(generated(31, 3, 5), "greedy").schedule
    for given_start, words in ((early, "not a feasible schedule"), (other, "another ship"), (start, "result.schedule")):
        with pytest.raises(qc.InputError, match=words):
            qc.solve(SHIP, "pso", start=given_start)


def test_a_runs_key_covers_its_start_and_a_file_keeps_it(start, tmp_path):
    other = qc.solve(SHIP, "random", iterations=1).schedule
    starts = (None, start.schedule, list(start.schedule), other)
    keys = [qc.Job(SHIP, "pso", 1, {"start": each} if each else {}).key() for each in starts]
    assert keys[1] == keys[2] and len(set(keys)) == 3
    runs = qc.compare({"a": SHIP}, ["pso"], runs=1, evaluations=5, start={"a": start.schedule})
    qc.write_runs(tmp_path / "runs.jsonl", runs)
    assert qc.read_runs(tmp_path / "runs.jsonl").job[0].settings["start"] == start.schedule
