from dataclasses import replace

import numpy as np
import pytest
from helpers import generated

import qcigv_lib as qc
from qcigv_lib.model.energy import uncharged_idle_kwh


def edited(schedule, **changes):
    return [replace(task, **changes.get(task.container, {})) for task in schedule]


def at(seconds, handling):
    return {"handover_s": seconds, "loaded_s": seconds + handling}


def test_the_worked_example_has_its_six_durations(example, schedule):
    account = qc.energy(example, schedule)
    assert qc.check(example, schedule) == []
    assert list(account.seconds.values()) == pytest.approx([590, 30, 117, 280, 144, 191])
    assert (round(account.total_kwh, 3), account.makespan_s) == (19.657, 474)


def test_uncharged_idle_is_the_time_outside_each_machines_span(example, schedule):
    cranes, vehicles = 2 * 474 - (590 + 30 + 117), 2 * 474 - (280 + 144 + 191)
    assert uncharged_idle_kwh(example, schedule) == pytest.approx((49.6 * cranes + 9 * vehicles) / 3600)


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


def test_replay_noise_has_mean_one_and_the_stated_spread(example):
    alone = qc.Instance(example.scenario, [qc.Container("A", 8, 0, 0)], 1, 1)
    _, makespan = qc.replay(alone, [qc.Task("A", 1, 1, 1, 1, 1, 0, 111)], noise=0.2, samples=50_000)
    assert (makespan.mean(), makespan.std()) == pytest.approx((111, 22.2), rel=0.02)


def test_replays_are_seeded(example, schedule):
    first, again, other = (qc.replay(example, schedule, 0.1, seed=seed)[0] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
