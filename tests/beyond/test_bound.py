import math
from dataclasses import replace
from itertools import islice

import pytest
from helpers import generated
from helpers.hostile import arbitrary_plans, hostile_instance
from helpers.own_times import ByWeight, FromDepot, OneWay, Slow, as_a, random_times

import qcigv_lib as qc
from qcigv_lib.beyond.exact import transport, travel
from qcigv_lib.beyond.exact.bound import Relaxation
from qcigv_lib.beyond.exact.program import total
from qcigv_lib.paper.model.checker import SLACK
from qcigv_lib.paper.model.schedule import sequences


def changed(instance, changes):
    return replace(instance, scenario=instance.scenario.changed(changes))


def relaxed_kwh(instance, schedule, fine):
    """The relaxation's cost when it is held to the schedule's bays, zones, fleet and travel."""
    account = qc.energy(instance, schedule)
    relaxation = Relaxation(instance, account.makespan_s + 1e-3, fine)
    zones = [sorted(task.bay - 1 for task in tasks) for tasks in sequences(schedule, "crane").values()]
    places = [(instance.is_heavy(instance.by_id[task.container]), task.bay - 1) for task in schedule]
    own_moves = qc.energy(changed(instance, {"accounting.whole_zone": False}), schedule).seconds["crane_moving"]
    held = [
        (relaxation.moving, own_moves),
        (relaxation.loaded, account.seconds["vehicle_loaded"]),
        (relaxation.empty, account.seconds["vehicle_empty"]),
        (relaxation.working_vehicles, len(sequences(schedule, "vehicle"))),
    ]
    for a in range(instance.scenario.vessel.bays):
        held.append((total(relaxation.opens[a]), any(zone[0] == a for zone in zones)))
        held.append((total(relaxation.covered[a]), any(zone[0] <= a <= zone[-1] for zone in zones)))
        held += [(total(relaxation.stowed[kind, a]), places.count((kind, a))) for kind in (0, 1)]
    for number, (terms, value) in enumerate(held):
        relaxation.program.equate("held", [number], terms, float(value))
    return relaxation.program.solve(mip_rel_gap=0.0).objective / 3600


@pytest.mark.parametrize(("make", "seeds"), [(hostile_instance, 120), (random_times, 60)])
@pytest.mark.parametrize("fine", [True, False])
def test_every_schedule_solves_the_relaxation_at_no_more_than_its_energy(fine, make, seeds, monkeypatch):
    if make is random_times:
        # So low that these small instances share groups, and have ranges in place of sums of lifts.
        monkeypatch.setattr(transport, "MAX_GROUP_PAIRS", 20)
        monkeypatch.setattr(travel, "MAX_BEATS", 40)
    tried = 0
    for seed in range(seeds):
        instance = make(seed, containers=(4, 10, 24)[seed % 3], bays=7, cranes=4, vehicles=6)
        for kwh, schedule in islice(arbitrary_plans(instance, seed, attempts=4), 1):
            assert relaxed_kwh(instance, schedule, fine) <= kwh + 1e-3, seed
            tried += 1
    assert tried > 2 * seeds / 3


@pytest.mark.parametrize("kind", [Slow, OneWay, ByWeight, FromDepot])
def test_the_bound_stays_close_to_a_good_plan_for_times_like_ours(kind):
    result = qc.solve(as_a(kind, generated(100, 3, 6, "calibrated")), evaluations=1_000_000)
    assert 0.97 * result.energy_kwh < qc.lower_bound(result.instance, result.makespan_s) < result.energy_kwh


def test_one_way_roads_make_the_far_bays_dear(printed):
    # The load fills all five bays, and each bay further on adds 7.3 m to a loaded trip.
    free = {f"{key}_kw": 0 for key in ("crane.loading", "crane.moving", "crane.waiting", "vehicle.empty")}
    scenario = printed.changed({**free, "vehicle.waiting_kw": 0, "vessel.bays": 5})
    count = scenario.vessel.slots
    boxes = [qc.Container(f"C{k}", 20, 30, 100) for k in range(count)]
    kw_s = count * 21 * (130 + 2 * 7.3) * 60 / scenario.vehicle.heavy_m_per_min
    assert qc.lower_bound(OneWay(scenario, boxes, 2, 2)) == pytest.approx(kw_s / 3600, rel=2e-5)


def test_a_crane_that_moves_more_cheaply_than_it_waits_may_zigzag(printed):
    scenario = printed.changed({"vessel.bays": 4, "crane.moving_kw": 20, "crane.bay_move_s": 90})
    instance = qc.Instance(scenario, [qc.Container(f"C{k}", 10, 10, 1000) for k in range(4)], 1, 1)
    optimum = qc.solve(instance, "milp", time_limit=None).energy_kwh
    assert optimum == pytest.approx(24.494, abs=1e-3)
    assert 0.9 * optimum < qc.lower_bound(instance) <= optimum


@pytest.mark.parametrize(
    ("charge", "extra_kw_s"),
    [
        ({}, 0),
        ({"accounting.first_wait": True}, 49.6 * 60),
        ({"accounting.standby": True}, 49.6 * 60 + 9 * 111),
        ({"accounting.first_empty_leg": True}, 14 * 48),
        ({"accounting.whole_zone": True}, 70.18 * 30 * 2),
    ],
)
def test_the_bound_is_exact_for_one_container(printed, charge, extra_kw_s):
    scenario = printed.changed({"vessel.bays": 3, "vessel.bay_pitch_m": 35, **charge})
    alone = qc.Instance(scenario, [qc.Container("A", 8, 35, 280)], 1, 1)
    assert qc.lower_bound(alone) == pytest.approx((90.24 * 111 + 21 * 60 + extra_kw_s) / 3600, abs=1e-5)


def test_a_vehicle_that_returns_before_the_lift_ends_must_wait(printed):
    # Each later trip takes 24 s empty and 30 s loaded, and so ends 57 s before the crane is free.
    boxes = [qc.Container(f"C{k}", 8, 0, 140) for k in range(5)]
    instance = qc.Instance(printed.changed({"vessel.bays": 1}), boxes, 1, 1)
    kw_s = 5 * (90.24 * 111 + 21 * 30) + 4 * (14 * 24 + 9 * 57)
    assert qc.lower_bound(instance) == pytest.approx(kw_s / 3600, abs=1e-4)


def test_one_wait_of_the_crane_can_serve_two_late_vehicles(printed):
    # Trips of 229.5 s against two lifts of 111 s: the crane waits 7.5 s once in every two lifts.
    boxes = [qc.Container(f"C{k}", 8, 0, 595) for k in range(20)]
    instance = qc.Instance(printed.changed({"vessel.bays": 1, "vehicle.waiting_kw": 300}), boxes, 1, 2)
    kw_s = 20 * (90.24 * 111 + 21 * 127.5) + 18 * 14 * 102 + 9 * 49.6 * 7.5
    assert qc.lower_bound(instance) == pytest.approx(kw_s / 3600, abs=1e-3)


def test_a_plan_that_leans_on_the_checkers_slack_is_not_below_the_bound(printed):
    boxes = [qc.Container(f"C{k}", 8, 0, 0) for k in range(30)]
    instance = qc.Instance(printed.changed({"vessel.bays": 1}), boxes, 1, 1)
    lift_s, early_s = 111 - 0.9 * SLACK, 0.9 * SLACK
    starts = [k * (lift_s - early_s) for k in range(30)]
    schedule = [qc.Task(f"C{k}", 1, k % 6 + 1, k // 6 + 1, 1, 1, t, t + lift_s) for k, t in enumerate(starts)]
    assert qc.check(instance, schedule) == []
    account = qc.energy(instance, schedule)
    assert qc.lower_bound(instance, account.makespan_s) <= account.total_kwh


def test_a_makespan_limit_raises_the_bound():
    instance = generated(250, 5, 10, "calibrated")
    assert qc.lower_bound(instance) < qc.lower_bound(instance, 6800) < qc.lower_bound(instance, 6000) == math.inf


@pytest.mark.parametrize("count", [4, 60])
def test_balance_sends_containers_to_the_far_half(printed, count):
    # All lie by the first bay, so with half of the weight aft, half of them travel 5 bays further at the least.
    boxes = [qc.Container(f"C{k}", 10, 0, 100) for k in range(count)]
    free = {f"{key}_kw": 0 for key in ("crane.moving", "crane.waiting", "vehicle.empty", "vehicle.waiting")}
    instance = qc.Instance(printed.changed({**free, "vessel.max_fore_aft_difference_t": 0}), boxes, 2, 2)
    kw_s = count * (90.24 * 111 + 21 * (100 + 5 * 7.3 / 2) * 60 / 280)
    assert qc.lower_bound(instance) == pytest.approx(kw_s / 3600, rel=2e-5)


def test_no_plan_of_anneal_is_below_the_bound():
    for seed in range(8):
        instance = hostile_instance(seed, containers=(14, 100)[seed % 2], bays=9, cranes=4, vehicles=6)
        instance = changed(instance, {"vessel.max_fore_aft_difference_t": 1000, "vessel.moment_sensitivity_t": 1000})
        result = qc.solve(instance, "anneal", evaluations=50_000)
        assert qc.lower_bound(instance, result.makespan_s) <= result.energy_kwh + 1e-6, seed
        # A good plan leaves the rows on waiting little slack, which an arbitrary one does not.
        assert relaxed_kwh(instance, result.schedule, fine=seed % 2 == 0) <= result.energy_kwh + 1e-3, seed


def test_times_beyond_the_solvers_range_are_refused_and_not_called_infeasible(example):
    with pytest.raises(qc.InputError, match="check the units"):
        qc.lower_bound(changed(example, {"vehicle.empty_m_per_min": 1e-6}))
