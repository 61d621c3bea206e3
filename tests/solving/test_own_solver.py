"""Solvers with an encoding of their own, and the function that turns their orders into a schedule."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import CHARGES, SIX, generated, instances
from hypothesis import assume, given, settings

import qcigv_lib as qc

SHIP = generated(20, 3, 4)


def orders_of(instance, schedule):
    tasks = pd.DataFrame(schedule).set_index("container")
    order = list(tasks.sort_values("handover_s").index)
    return {name: list(tasks[name][list(instance.by_id)]) for name in ("bay", "crane", "vehicle")} | {"order": order}


@qc.own_solver
def retimed(instance, seed, max_makespan, tries=1):
    orders = orders_of(instance, qc.solve(instance, "random", seed=seed, evaluations=tries).schedule)
    return qc.schedule_from_orders(instance, **orders, max_makespan=max_makespan)


@settings(max_examples=40)
@given(instances(charges=CHARGES))
def test_the_orders_of_a_feasible_plan_give_one_that_is_no_later_and_no_worse(instance):
    try:
        result = qc.solve(instance, "random", evaluations=1)
    except qc.NoPlanError:
        assume(False)
    orders = orders_of(instance, result.schedule)
    schedule = qc.schedule_from_orders(instance, **orders, max_makespan=result.makespan_s + 1e-3)
    account = qc.energy(instance, schedule)
    assert qc.check(instance, schedule) == [] and orders_of(instance, schedule)["vehicle"] == orders["vehicle"]
    assert account.total_kwh <= result.energy_kwh + 1e-4 and account.makespan_s <= result.makespan_s + 2e-3


def test_the_orders_of_the_optimum_give_its_energy_by_id_or_by_index():
    small = generated(3, 2, 2, bays=4, stacks=1)
    best = qc.solve(small, "milp")
    orders = orders_of(small, best.schedule)
    by_index = np.array([list(small.by_id).index(name) for name in orders["order"]])
    for order in (orders["order"], by_index):
        schedule = qc.schedule_from_orders(small, **orders | {"order": order})
        assert qc.energy(small, schedule).total_kwh == pytest.approx(best.energy_kwh)


def ship(weights, **vessel):
    values = {"bays": 5, "stacks": 1, "tiers": 3} | vessel
    scenario = SIX.scenario.changed({f"vessel.{key}": value for key, value in values.items()})
    return qc.Instance(scenario, [qc.Container(f"C{k}", weight, 0, 100) for k, weight in enumerate(weights)], 2, 2)


GOOD = {"bay": [1, 2, 4, 5], "crane": [1, 1, 2, 2], "vehicle": [1, 1, 2, 2], "order": [0, 1, 2, 3]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bay": [3, 3, 3, 3]}, "bay 3 gets 4 containers, and has 3 slots"),
        ({"bay": [1, 2, 2, 5]}, "one crane per bay"),
        ({"bay": [1, 2, 1, 5], "crane": [1, 1, 1, 2]}, "one visit per bay"),
        ({"crane": [2, 2, 1, 1]}, "crane order"),
        ({"bay": [2, 1, 3, 5]}, "cranes start apart"),
        ({"bay": [1, 1, 2, 2], "crane": [1] * 4}, "fore and aft"),
        ({"max_makespan": 150}, "ends within 150 s"),
    ],
)
def test_orders_without_a_schedule_say_why(change, message):
    level = ship([10] * 4, max_fore_aft_difference_t=25)
    assert len(qc.schedule_from_orders(level, **GOOD)) == 4
    with pytest.raises(qc.NoPlanError, match=message):
        qc.schedule_from_orders(level, **GOOD | change)


def test_orders_that_block_each_other_or_cannot_be_stacked_say_why():
    blocked = {"bay": [1, 2, 3, 2], "crane": [1, 1, 2, 1], "order": range(4)}
    assert len(qc.schedule_from_orders(ship([5] * 4), **blocked, vehicle=[1, 1, 2, 1])) == 4
    with pytest.raises(qc.NoPlanError, match="adjacent bays"):
        qc.schedule_from_orders(ship([5] * 4), **blocked, vehicle=[1, 1, 1, 1])
    with pytest.raises(qc.NoPlanError, match="heavy containers below light ones"):
        qc.schedule_from_orders(ship([5, 25]), [3, 3], [1, 1], [1, 1], [0, 1])
    with pytest.raises(qc.NoPlanError, match="heeling moment"):
        qc.schedule_from_orders(ship([25], stacks=2, moment_sensitivity_t=1), [3], [1], [1], [0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bay": [0, 1, 3, 4]}, "the bay of C0 must be a whole number from 1 to 5, got 0"),
        ({"vehicle": [1, 1, 2, 1.5]}, "the vehicle of C3"),
        ({"crane": ["1"] * 4}, "the crane of C0"),
        ({"crane": [1, 1]}, "one number for each of the 4 containers"),
        ({"order": [1, 2, 3, 4]}, "4 is neither"),
        ({"order": [0, "C0"]}, "C0 is repeated"),
        ({"order": [0, 1, 2]}, "C3 is missing"),
        ({"order": 3}, "got 3"),
    ],
)
def test_bad_orders_are_named(change, message):
    with pytest.raises(qc.InputError, match=message) as caught:
        qc.schedule_from_orders(ship([10] * 4), **GOOD | change)
    assert not isinstance(caught.value, qc.NoPlanError)


def test_an_own_solver_enters_compare_and_is_stored_like_any_other(tmp_path):
    limits = {"loose": 5000, "tight": 200}
    options = {"runs": 2, "evaluations": 100, "max_makespan": limits, "cache": tmp_path, "workers": 1}
    runs = qc.compare(dict.fromkeys(limits, SHIP), {"mine": (retimed, {"tries": 5}), "pso": "pso"}, **options)
    assert list(runs.status) == ["feasible"] * 4 + ["no plan"] * 4
    qc.write_runs(tmp_path / "runs.jsonl", runs)
    row = qc.read_runs(tmp_path / "runs.jsonl").iloc[1]
    result = qc.solve(SHIP, retimed, seed=row.seed, max_makespan=5000, tries=5)
    assert qc.rebuild(row) == result.schedule == retimed(SHIP, row.seed, 5000, tries=5)
    assert (result.algorithm, result.max_makespan_s) == ("retimed", 5000) and result.lower_bound_kwh < result.energy_kwh


def test_its_plan_is_scored_by_an_objective():
    result = qc.solve(SHIP, retimed, objective=lambda account: account.handover_s[:, 0] + account.bay[:, 0])
    (task,) = [task for task in result.schedule if task.container == "C001"]
    assert result.objective_value == task.handover_s + task.bay


@pytest.mark.parametrize(
    ("spoil", "limit", "message"),
    [
        (lambda tasks: tasks[1:], None, r"mine returned a schedule that is not feasible: .*each container once"),
        (lambda tasks: [replace(task, crane=1) for task in tasks], None, r"Eq\. 15, 22.*crane ready"),
        (lambda tasks: tasks, 400, r"breaks the makespan limit: it ends at 474\.000 s"),
        (lambda tasks: pd.DataFrame(tasks), None, "must return a schedule"),
        (lambda tasks: 7, None, "must return a schedule"),
        (lambda tasks: None, None, "no plan found by mine"),
    ],
)
def test_a_bad_schedule_is_the_solvers_fault(schedule, spoil, limit, message):
    @qc.own_solver
    def mine(instance, seed, max_makespan):
        assert max_makespan == (limit or math.inf)
        return spoil(list(schedule))

    with pytest.raises(qc.InputError, match=message):
        qc.solve(SIX, mine, max_makespan=limit)
