from dataclasses import replace

import numpy as np
import pytest
from helpers import CHARGES, generated, instances
from hypothesis import given, reject

import qcigv_lib as qc
from qcigv_lib.paper.model.scenario import Block, Yard


def edited(schedule, **changes):
    return [replace(task, **changes.get(task.container, {})) for task in schedule]


def at(seconds, handling):
    return {"handover_s": seconds, "loaded_s": seconds + handling}


def test_the_worked_example_has_its_six_durations(example, schedule):
    account = qc.energy(example, schedule)
    assert qc.check(example, schedule) == []
    assert list(account.seconds.values()) == pytest.approx([590, 30, 117, 280, 144, 191])
    assert (round(account.total_kwh, 3), account.makespan_s) == (19.657, 474)


def charging(instance, *charges, **vessel):
    changes = {f"accounting.{charge}": True for charge in charges} | {f"vessel.{k}": v for k, v in vessel.items()}
    return replace(instance, scenario=instance.scenario.changed(changes))


def delayed(schedule, seconds):
    return [replace(task, handover_s=task.handover_s + seconds, loaded_s=task.loaded_s + seconds) for task in schedule]


# With the example put off by a minute, the cranes first lift at 100 and 120 s and end at 534 and 423 s. The
# vehicles first carry for 40 and 60 s, and last hand over at 312 and 423 s. Midships is 192.5 m from C1 and
# 227.5 m from C4, which take 33 and 39 s. Two zones on four bays hold two moves, and the cranes make one.
@pytest.mark.parametrize(
    ("charges", "added_s"),
    [
        ((), [0, 0, 0, 0, 0, 0]),
        (("whole_zone",), [0, 30, 0, 0, 0, 0]),
        (("first_empty_leg",), [0, 0, 0, 0, 33 + 39, 0]),
        (("first_wait",), [0, 0, 100 + 120, 0, 0, 0]),
        (("standby",), [0, 0, 100 + 120 + 111, 0, 0, 60 + 60 + 222 + 111]),
        (CHARGES, [0, 30, 100 + 120 + 111, 0, 33 + 39, 27 + 21 + 222 + 111]),
    ],
)
def test_each_charge_adds_its_own_time(example, schedule, charges, added_s):
    instance, late = charging(example, *charges), delayed(schedule, 60)
    account = qc.energy(instance, late)
    assert qc.check(instance, late) == []
    assert list(account.seconds.values()) == pytest.approx(np.add([590, 30, 117, 280, 144, 191], added_s))
    assert qc.replay(instance, late, noise=0, samples=1)[0] == pytest.approx([account.total_kwh])


def test_a_machine_without_a_task_draws_no_standby(example, schedule):
    instance = charging(example, "standby", "first_wait")
    assert qc.energy(replace(instance, cranes=3, vehicles=5), schedule) == qc.energy(instance, schedule)


@pytest.mark.parametrize(("bays", "cranes", "moves"), [(9, 2, 7), (9, 3, 6), (4, 3, 1), (4, 9, 1)])
def test_whole_zones_cover_the_ship_and_never_refund_a_move(example, schedule, bays, cranes, moves):
    instance = replace(charging(example, "whole_zone", bays=bays), cranes=cranes)
    assert qc.energy(instance, schedule).seconds["crane_moving"] == 30 * moves


def test_a_first_empty_leg_must_be_driven(example, schedule):
    found = qc.check(charging(example, "first_empty_leg"), delayed(schedule, 35))
    assert [(each.equations, each.containers) for each in found] == [((13,), ("C4",))]


def test_a_charge_is_true_or_false(example):
    with pytest.raises(qc.InputError, match=r"accounting\.standby must be true or false, got 'no'"):
        example.scenario.changed({"accounting.standby": "no"})


def test_depth_stretches_the_rows_behind_the_first():
    blocks = Block("A", 5, 10), Block("B", 6, 20), Block("C", 7, 50)
    yard = Yard(distance_m=75, blocks=blocks, depth_m=600)
    assert [yard.centre(block) for block in blocks] == [(5, 85), (6, 235), (7, 685)]
    assert replace(yard, depth_m=0).centre(blocks[2]) == (7, 125)
    assert replace(yard, blocks=blocks[:1]).centre(blocks[0]) == (5, 85)


@pytest.mark.parametrize(
    ("changes", "rule", "equation", "containers"),
    [
        ({"C3": {"vehicle": 3}}, "vehicle exists", 10, {"C3"}),
        ({"C3": {"crane": 0}}, "crane exists", 18, {"C3"}),
        ({"C3": {"stack": 3}}, "stack exists", 39, {"C3"}),
        ({"C2": {"stack": 1}}, "one container per slot", 38, {"C1", "C2"}),
        ({"C1": at(39, 92)}, "first trip", 13, {"C1"}),
        ({"C5": {"vehicle": 1}}, "later trip", 14, {"C2", "C5"}),
        ({"C2": at(131, 92)}, "crane ready", 15, {"C1", "C2"}),
        ({"C3": at(240, 111)}, "crane ready", 35, {"C2", "C3"}),
        ({"C3": {"loaded_s": 470}}, "N = R + O", None, {"C3"}),
        ({"C2": {"crane": 2}}, "one crane per bay", 23, {"C1", "C2"}),
        ({"C2": at(600, 92)}, "one visit per bay", 26, {"C2"}),
        ({"C3": at(362, 111)}, "adjacent bays", 32, {"C3", "C6"}),
        ({"C3": {"bay": 4}}, "crane order", 33, {"C3", "C4"}),
        ({"C1": {"bay": 2, "tier": 2}}, "cranes start apart", 34, {"C1", "C4"}),
        ({"C3": {"tier": 2}}, "nothing hangs", 40, {"C3"}),
        ({"C5": {"tier": 2}, "C6": {"tier": 1}}, "no heavy on light", 41, {"C5", "C6"}),
        ({"C4": {"stack": 2, "tier": 2}, "C6": {"stack": 1, "tier": 1}}, "bottom up", None, {"C4", "C5"}),
        ({"C2": {"stack": 1, "tier": 2}}, "heeling moment", 43, {"C1", "C2"}),
        ({"C3": {"bay": 4}, "C2": {"bay": 4, "stack": 2}}, "fore and aft", 45, {"C2", "C3", "C4", "C5", "C6"}),
    ],
)
def test_a_broken_rule_is_reported_with_its_equation(example, schedule, changes, rule, equation, containers):
    [found] = [each for each in qc.check(example, edited(schedule, **changes)) if each.rule == rule][:1]
    assert set(found.containers) == containers
    assert equation in found.equations if equation else found.equations == ()


def test_missing_repeated_and_unknown_containers_are_reported(example, schedule):
    tasks = [*schedule[:-1], schedule[0], replace(schedule[-1], container="X")]
    found = {each.containers: each.detail for each in qc.check(example, tasks) if 39 in each.equations}
    assert found == {("C1",): "scheduled 2 times", ("C3",): "scheduled 0 times", ("X",): "not in the load list"}


def test_the_slack_is_a_ten_thousandth(example, schedule):
    assert not qc.check(example, edited(schedule, C1=at(40 - 0.9e-4, 92)))
    assert qc.check(example, edited(schedule, C1=at(40 - 1.1e-4, 92)))


def test_a_given_class_wins_over_the_weight(example):
    assert example.handling_s(qc.Container("A", 25, 0, 0, heavy=False)) == 111
    assert example.handling_s(qc.Container("A", 15, 0, 0)) == 92


def test_a_load_that_cannot_fit_says_so(example, printed):
    with pytest.raises(qc.InputError, match=r"cannot fit: 17 containers.*16 slots"):
        qc.Instance(example.scenario, qc.generate_loadlist(printed, 17), 1, 1)


def test_sizes_beyond_the_limits_are_refused(example):
    with pytest.raises(qc.InputError, match=r"vessel\.bays .* 1 to 200, got 1000000"):
        example.scenario.changed({"vessel.bays": 10**6})
    with pytest.raises(qc.InputError, match=r"vehicles .* 1 to 1,000"):
        replace(example, vehicles=10**9)


def test_generated_lists_are_half_heavy_and_repeatable(printed):
    boxes = qc.generate_loadlist(printed, 100)
    assert sum(box.weight_t >= 15 for box in boxes) == 50
    assert boxes == qc.generate_loadlist(printed, 100) != qc.generate_loadlist(printed, 100, seed=1)


@pytest.mark.parametrize("algorithm", ["random", "anneal"])
def test_a_replay_without_noise_gives_the_plans_own_figures(algorithm):
    result = qc.solve(generated(40, 3, 5), algorithm, evaluations=20_000)
    kwh, makespan = qc.replay(result.instance, result.schedule, noise=0, samples=2)
    assert kwh == pytest.approx([result.energy_kwh] * 2, abs=1e-4)
    assert makespan == pytest.approx([result.makespan_s] * 2, abs=1e-3)


@given(instances(charges=CHARGES))
def test_a_replay_without_noise_agrees_with_the_account_under_any_charges(instance):
    try:
        result = qc.solve(instance, "random", evaluations=1)
    except qc.NoPlanError:
        reject()
    kwh, makespan = qc.replay(instance, result.schedule, noise=0, samples=1)
    assert (kwh[0], makespan[0]) == pytest.approx((result.energy_kwh, result.makespan_s), abs=1e-3)


def test_replay_noise_has_mean_one_and_the_stated_spread(example):
    alone = qc.Instance(example.scenario, [qc.Container("A", 8, 0, 0)], 1, 1)
    _, makespan = qc.replay(alone, [qc.Task("A", 1, 1, 1, 1, 1, 0, 111)], noise=0.2, samples=50_000)
    assert (makespan.mean(), makespan.std()) == pytest.approx((111, 22.2), rel=0.02)


def test_replays_are_seeded(example, schedule):
    first, again, other = (qc.replay(example, schedule, 0.1, seed=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
