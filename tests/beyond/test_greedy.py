"""The constructive heuristic, against the checker."""

from dataclasses import replace

import pytest
from helpers import CHARGES, generated, instances
from helpers.hostile import hostile_instance
from helpers.own_times import Slow, as_a
from hypothesis import given, settings

import qcigv_lib as qc


def used(result, machine):
    return len({getattr(task, machine) for task in result.schedule})


def planned_or_advised(instance):
    try:
        result = qc.solve(instance, "greedy")
    except qc.NoPlanError as error:
        assert "try anneal, or a larger" in str(error)
        return False
    assert qc.check(instance, result.schedule) == []
    return True


@settings(max_examples=300)
@given(instances(containers=40, bays=9, charges=CHARGES))
def test_any_small_instance_gets_a_feasible_plan_or_advice(instance):
    planned_or_advised(instance)


def test_nearly_every_hostile_instance_gets_a_plan():
    assert sum(planned_or_advised(hostile_instance(seed, 30, 9, 6, 8)) for seed in range(200)) >= 170


@pytest.mark.parametrize("bays", range(1, 12))
def test_a_ship_that_is_full_or_nearly_so_is_planned_with_any_cranes(bays):
    for cranes in range(1, 8):
        for count in (12 * bays, 12 * bays - 1, 5 * bays):
            ship = generated(count, cranes, 3 * cranes, bays=bays, stacks=4, tiers=3)
            assert planned_or_advised(ship), (cranes, count)


def test_tight_limits_on_balance_and_heel_are_repaired():
    assert planned_or_advised(generated(61, 3, 5, max_fore_aft_difference_t=0.2, moment_sensitivity_t=0.3))


def test_it_follows_own_times():
    ship = generated(60, 3, 6, "calibrated")
    assert used(qc.solve(as_a(Slow, ship), "greedy"), "vehicle") > used(qc.solve(ship, "greedy"), "vehicle")


def test_it_ignores_its_seed_and_makes_one_pass():
    ship = generated(100, 4, 8, "calibrated")
    first, second = (qc.solve(ship, "greedy", seed=seed) for seed in (1, 2))
    assert first.schedule == second.schedule and first.evaluations == 1
    assert first.energy_kwh < 0.97 * qc.solve(ship, "dmssa").energy_kwh


def test_a_makespan_limit_puts_a_rested_crane_back_to_work():
    ship = generated(30, 2, 3)
    free = qc.solve(ship, "greedy")
    limited = qc.solve(ship, "greedy", max_makespan=free.makespan_s - 1)
    assert (used(free, "crane"), used(limited, "crane"), limited.evaluations) == (1, 2, 2)
    with pytest.raises(qc.NoPlanError, match=r"within a makespan of 100 s; greedy's quickest takes"):
        qc.solve(ship, "greedy", max_makespan=100)


def test_its_runs_count_as_one_without_a_warning_and_rebuild(recwarn):
    ship = replace(generated(30, 3, 5, "calibrated"))
    runs = qc.compare({"a": ship}, ["greedy", "random"], runs=4, evaluations=50, workers=1)
    assert qc.rebuild(runs.iloc[0]) == qc.solve(ship, "greedy").schedule
    assert qc.rank_tests(runs, "greedy").p["random"] == pytest.approx(2 / 5) and not recwarn
