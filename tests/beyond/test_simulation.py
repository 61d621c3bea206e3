"""The simulation, against the energy account, the replay and cases worked by hand."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np
import pytest
from helpers import CHARGES, ROOT, SIX, generated, instances
from helpers.own_times import whole_number_times
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import qcigv_lib as qc
from qcigv_lib.paper.model.energy import intervals, powers_kw

# Durations vary, so these rules cannot hold to the letter. All the others must.
TIMING_RULES = {"first trip", "later trip", "N = R + O"}
# Each lift takes 111 s, a loaded leg 60 s and an empty one 48 s.
BOXES = [qc.Container(name, 5, SIX.scenario.vessel.bay_x_m(1), 280) for name in "ABC"]
ONE_BAY = SIX.scenario.changed({"vessel.bays": 1, "vessel.stacks": 1, "vessel.tiers": 3})
LINE = qc.Instance(ONE_BAY, BOXES, 1, 2)


def plan_by(*vehicles):
    return [qc.Task("ABC"[k], 1, 1, k + 1, 1, by, 60 + 111 * k, 171 + 111 * k) for k, by in enumerate(vehicles)]


def handovers(outcome):
    return [task.handover_s for task in outcome.schedule]


def spans(outcome, state):
    return [(each.start_s, each.start_s + each.duration_s) for each in outcome.intervals if each.state == state]


def first_starts(found):
    starts = {}
    for each in sorted(found, key=lambda each: each.start_s):
        if each.state in ("vehicle_empty", "vehicle_loaded"):
            starts.setdefault(each.machine, each.start_s)
    return starts


def on_standby(instance):
    return replace(instance, scenario=instance.scenario.changed({"accounting.standby": True}))


def as_planned(quay, vehicle):
    return quay.next_planned(vehicle)


def some_plan(instance, algorithm="random"):
    try:
        return qc.solve(instance, algorithm, evaluations=3 if algorithm == "random" else 500).schedule
    except qc.NoPlanError:
        reject()


def assert_same_account(ours, theirs):
    assert ours.seconds == pytest.approx(theirs.seconds, abs=1e-3) and ours.kwh == pytest.approx(theirs.kwh, abs=1e-4)
    assert ours.makespan_s == pytest.approx(theirs.makespan_s, abs=1e-4)


def assert_same_intervals(ours, theirs):
    ours, theirs = (sorted(each for each in found if each.duration_s > 1e-3) for found in (ours, theirs))
    assert [each[:2] for each in ours] == [each[:2] for each in theirs]
    assert np.allclose([each[2:] for each in ours], [each[2:] for each in theirs], rtol=0, atol=1e-3)


def test_the_worked_example_has_its_six_durations(example, schedule):
    outcome = qc.simulate(example, schedule)
    assert list(outcome.account.seconds.values()) == pytest.approx([590, 30, 117, 280, 144, 191])
    assert (round(outcome.energy_kwh, 3), outcome.makespan_s) == (19.657, pytest.approx(474))


@settings(max_examples=40)
@given(instances(charges=CHARGES), st.sampled_from(["random", "anneal"]))
def test_it_agrees_with_the_account_when_calm_and_never_beats_the_replay_under_noise(instance, algorithm):
    plan = some_plan(instance, algorithm)
    calm = qc.simulate(instance, plan)
    assert_same_account(calm.account, qc.energy(instance, plan))
    assert_same_intervals(calm.intervals, intervals(instance, plan))
    _, (replayed_s,) = qc.replay(instance, plan, 0.3, 1, seed=7)
    assert qc.simulate(instance, plan, noise=0.3, seed=7).makespan_s >= replayed_s - 1e-6


@pytest.mark.parametrize("charge", CHARGES)
def test_under_noise_it_equals_the_replay_if_every_first_trip_leaves_at_once(charge):
    instance = generated(30, 3, 2)
    instance = replace(instance, scenario=instance.scenario.changed({f"accounting.{charge}": True}))
    plan = some_plan(instance)
    assert first_starts(intervals(instance, plan)) == pytest.approx({1: 0, 2: 0}, abs=1e-4)
    for seed in range(5):
        noisy = qc.simulate(instance, plan, noise=0.3, seed=seed)
        (kwh,), (seconds,) = qc.replay(instance, plan, 0.3, 1, seed)
        assert (noisy.energy_kwh, noisy.makespan_s) == pytest.approx((kwh, seconds))


def test_a_first_trip_that_leaves_just_in_time_can_be_late_under_noise():
    waits = []
    for seed in range(10):
        outcome = qc.simulate(LINE, plan_by(1, 2, 1), noise=0.3, seed=seed)
        _, _, (left_s, arrived_s) = spans(outcome, "vehicle_loaded")
        assert left_s == 111 and handovers(outcome)[1] == pytest.approx(max(arrived_s, outcome.schedule[0].loaded_s))
        waits.append(arrived_s - outcome.schedule[0].loaded_s)
    assert min(waits) < 0 < max(waits)


@pytest.mark.parametrize(("end_s", "second_handover_s"), [(100, 171), (500, 560)])
@pytest.mark.parametrize("dispatch", ["planned", as_planned])
def test_an_outage_before_a_late_start_holds_the_vehicle_back(dispatch, end_s, second_handover_s):
    outcome = qc.simulate(on_standby(LINE), plan_by(1, 2, 1), dispatch, outages=[qc.Outage("vehicle", 2, 50, end_s)])
    assert spans(outcome, "vehicle_out") == [(50, end_s)] and handovers(outcome)[1] == second_handover_s
    assert ("vehicle_waiting", 2, 0, 50) in outcome.intervals


# An empty leg takes 96 s, so one vehicle cannot keep up with the crane.
SLOW_BACK = replace(LINE, scenario=ONE_BAY.changed({"vehicle.empty_m_per_min": 175}))


def test_a_parked_vehicle_keeps_its_task_unless_a_working_one_can_be_in_time():
    assert [task.vehicle for task in qc.simulate(LINE, plan_by(1, 2, 1), "live").schedule] == [1, 1, 1]
    outcome = qc.simulate(SLOW_BACK, plan_by(1, 2, 1), "live")
    assert [(task.vehicle, task.handover_s) for task in outcome.schedule] == [(1, 60), (2, 171), (1, 282)]


@pytest.mark.parametrize("start_s", [50, 100])
def test_live_dispatch_gives_away_the_task_of_a_vehicle_that_is_lost_while_parked(start_s):
    outcome = qc.simulate(SLOW_BACK, plan_by(1, 2, 1), "live", outages=[qc.Outage("vehicle", 2, start_s)])
    assert {task.vehicle for task in outcome.schedule} == {1}
    assert handovers(outcome)[1] == max(60, start_s) + 96 + 60


def test_moves_over_empty_bays_are_charged_but_have_no_interval():
    instance = replace(LINE, scenario=ONE_BAY.changed({"vessel.bays": 3, "accounting.whole_zone": True}))
    outcome = qc.simulate(instance, plan_by(1, 2, 1))
    assert outcome.account.seconds["crane_moving"] == 2 * 30 and spans(outcome, "crane_moving") == []


def test_it_shares_no_code_with_the_solvers_or_the_replay():
    paths = [path for path in ROOT.glob("qcigv_lib/beyond/quay/*.py") if path.name != "replay.py"]
    text = "".join(path.read_text("utf-8") for path in paths)
    parts = set(re.findall(r"from qcigv_lib\.(\w+\.\w+)", text))
    assert parts == {"support.errors", "support.validate", "paper.model", "beyond.quay"} and "quay.replay" not in text


@settings(max_examples=40)
@given(instances(charges=CHARGES))
def test_a_calm_live_run_is_a_feasible_schedule_with_the_energy_that_it_reports(instance):
    outcome = qc.simulate(instance, some_plan(instance), "live")
    assert qc.check(instance, outcome.schedule) == []
    assert_same_account(outcome.account, qc.energy(instance, outcome.schedule))
    charged = intervals(instance, outcome.schedule)
    if all(each.duration_s for each in charged if each.state == "vehicle_loaded"):  # A trip of no length is not logged.
        assert first_starts(outcome.intervals) == pytest.approx(first_starts(charged), abs=1e-3)


def at_random(seed):
    rng = np.random.default_rng(seed)

    def rule(quay, vehicle):
        tasks = quay.offered()
        return tasks[rng.integers(len(tasks))] if tasks else None

    return rule


@st.composite
def troubles(draw, instance):
    spell = st.tuples(st.integers(0, 1500), st.integers(0, 900)).map(lambda pair: (pair[0], sum(pair)))
    machine = st.tuples(st.just("crane"), st.integers(1, instance.cranes))
    machine |= st.tuples(st.just("vehicle"), st.integers(1, instance.vehicles))
    batteries = qc.Batteries(0.101, draw(st.integers(1, 2)), 3000, 20_000, 0.1, 0.102)
    return {
        "noise": draw(st.sampled_from([0, 0.5])),
        "wind": qc.Wind(*draw(spell), 2),
        "outages": [qc.Outage(*draw(machine), *draw(spell)) for _ in range(draw(st.integers(0, 4)))],
        "batteries": draw(st.sampled_from([None, batteries])),
        "headway_s": draw(st.sampled_from([0, 40])),
    }


@settings(max_examples=60)
@given(instances(), st.data())
def test_whatever_happens_each_container_is_loaded_once_and_the_rules_hold(instance, data):
    plan, trouble = some_plan(instance), data.draw(troubles(instance))
    charged = on_standby(instance)
    for dispatch in ("planned", "live", at_random(1)):
        outcome = qc.simulate(instance, plan, dispatch, **trouble)
        assert [each for each in qc.check(instance, outcome.schedule) if each.rule not in TIMING_RULES] == []
        assert [replace(task, vehicle=1, handover_s=0, loaded_s=0) for task in outcome.schedule] == [
            replace(task, vehicle=1, handover_s=0, loaded_s=0) for task in sorted(plan, key=lambda t: t.handover_s)
        ]
        ends = {}
        for state, number, start, duration in outcome.intervals:
            assert ends.get((state[0], number), 0) <= start + 1e-6 and start + duration <= outcome.makespan_s + 1e-6
            ends[state[0], number] = start + duration
        lifts = [(each.machine, each.start_s) for each in outcome.intervals if each.state == "crane_loading"]
        for out in (each for each in trouble["outages"] if each.machine == "crane"):
            assert not any(crane == out.number and out.start_s < start < out.end_s - 1e-6 for crane, start in lifts)
        if not trouble["batteries"] and isinstance(dispatch, str):
            assert outcome.standby_kwh == pytest.approx(qc.simulate(charged, plan, dispatch, **trouble).energy_kwh)


def test_offered_tasks_get_done_although_vehicles_are_lost_or_flat():
    instance = generated(12, 2, 5)
    plan = some_plan(instance)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        lost = [qc.Outage("vehicle", int(number), rng.uniform(0, 400)) for number in 1 + rng.permutation(5)[:3]]
        batteries = qc.Batteries([0 if number == lost[0].number else 1 for number in range(1, 6)])
        for dispatch in ("live", at_random(seed)):
            outcome = qc.simulate(instance, plan, dispatch, seed=seed, noise=0.2, outages=lost, batteries=batteries)
            assert [each for each in qc.check(instance, outcome.schedule) if each.rule not in TIMING_RULES] == []
            starts = first_starts(outcome.intervals)
            assert all(starts.get(out.number, 0) < out.start_s for out in lost)


def test_wind_slows_only_the_work_that_falls_within_it():
    # The first lift has done 40 s when the wind rises, and the last 15 s of the wind are worth 7.5 s of the second.
    outcome = qc.simulate(LINE, plan_by(1, 2, 1), wind=qc.Wind(100, 257, slowdown=2))
    assert spans(outcome, "crane_loading") == [(60, 242), (242, 360.5), (360.5, 471.5)]
    assert qc.simulate(LINE, plan_by(1, 2, 1), wind=qc.Wind(0, math.inf, 2)).makespan_s == 60 + 6 * 111


def test_a_crane_finishes_its_lift_and_then_draws_nothing_until_it_is_back():
    outages = [qc.Outage("crane", 1, 200, 500), qc.Outage("crane", 1, 100, 300)]
    outcome = qc.simulate(LINE, plan_by(1, 2, 1), outages=outages)
    assert handovers(outcome) == [60, 500, 611] and spans(outcome, "crane_out") == [(171, 300), (300, 500)]
    assert (outcome.account.seconds["crane_waiting"], outcome.account.seconds["vehicle_waiting"]) == (0, 611 - 168)


def test_a_missing_vehicle_holds_up_the_plan_but_not_a_live_dispatch():
    away = [qc.Outage("vehicle", 1, 10, 1000)]
    assert handovers(qc.simulate(LINE, plan_by(1, 1, 1), outages=away)) == [60, 1108, 1219]
    outcome = qc.simulate(LINE, plan_by(1, 1, 1), "live", outages=away)
    assert [(task.vehicle, task.handover_s) for task in outcome.schedule] == [(1, 60), (2, 171), (2, 282)]
    assert {task.vehicle for task in qc.simulate(LINE, plan_by(1, 1, 1), "live").schedule} == {1}


def test_vehicles_queue_for_the_lane():
    # Vehicle 1 is back with C before vehicle 2 arrives with B, and so enters first.
    outcome = qc.simulate(LINE, plan_by(1, 2, 1), headway_s=150)
    assert handovers(outcome) == [60, 360, 471] and spans(outcome, "vehicle_queuing") == [(168, 210), (171, 360)]
    assert outcome.account.seconds["vehicle_waiting"] == (471 - 168) + (360 - 171)


@pytest.mark.parametrize(("chargers", "second"), [(1, (396, 788.4)), (2, (36, 396))])
def test_vehicles_share_the_chargers(chargers, second):
    # The detour takes 0.14 kWh, which leaves 10 kWh to fill at 100 kW. Queuing for 360 s takes 0.9 kWh more.
    batteries = qc.Batteries(0.1014, chargers, 100, 100, reserve=0.15, recharge_to=0.2, detour_s=36)
    outcome = qc.simulate(LINE, plan_by(1, 2, 1), batteries=batteries)
    assert np.allclose(spans(outcome, "vehicle_charging"), [(36, 396), second])
    assert handovers(outcome)[0] == pytest.approx(396 + 36 + 60)
    assert outcome.account.seconds["vehicle_empty"] == pytest.approx(4 * 36 + 48)


def test_a_queue_for_a_charger_is_charged_even_if_the_vehicle_never_works():
    batteries = qc.Batteries((0.05, 0.05, 1), chargers=1)
    outcome = qc.simulate(replace(LINE, vehicles=3), plan_by(1, 2, 3), "live", batteries=batteries)
    assert {task.vehicle for task in outcome.schedule} == {3} and spans(outcome, "vehicle_queuing") == [(60, 393)]
    assert outcome.account.seconds["vehicle_waiting"] == 333 + 2 * 3


def test_a_vehicle_comes_back_from_a_charge_to_the_task_that_it_was_given():
    queue, batteries = plan_by(1, 2, 1), qc.Batteries((0.05, 1))
    outcome = qc.simulate(LINE, list(queue), lambda *_: queue.pop(0) if queue else None, batteries=batteries)
    assert [task.vehicle for task in outcome.schedule][:2] == [1, 2]


def test_full_batteries_change_nothing_and_lose_what_the_account_charges(example, schedule):
    seen = []

    def watching(quay, vehicle):
        seen.append(quay.charge_kwh(vehicle))
        return quay.next_planned(vehicle)

    assert qc.simulate(example, schedule, batteries=qc.Batteries()) == qc.simulate(example, schedule)
    qc.simulate(replace(LINE, vehicles=1), plan_by(1, 1, 1), watching, batteries=qc.Batteries([0.5]))
    assert seen == pytest.approx([155, 155 - 21 * 60 / 3600, 155 - (21 * 120 + 14 * 48 + 9 * 3) / 3600])


def test_a_charge_that_the_drive_back_uses_up_does_not_loop():
    batteries = qc.Batteries(0.4, reserve=0.5, recharge_to=0.5)
    assert len(spans(qc.simulate(LINE, plan_by(1, 2, 1), batteries=batteries), "vehicle_charging")) == 3


def battery_at_each(outcome, instance, batteries, vehicle):
    """The vehicle's intervals, each with its charge before and after, worked out from the intervals alone."""
    kw = powers_kw(instance.scenario)
    kw |= {"vehicle_queuing": kw["vehicle_waiting"], "vehicle_out": 0, "vehicle_charging": -batteries.charger_kw}
    kwh = batteries.starting_charge[vehicle - 1] * batteries.capacity_kwh
    for each in outcome.intervals:
        if each.state.startswith("vehicle") and each.machine == vehicle:
            before_kwh, kwh = kwh, kwh - kw[each.state] * each.duration_s / 3600
            yield each, before_kwh, kwh


def days_on_small_batteries(standby):
    """Seeded days on which vehicles often charge, idle and run flat, under a rule that sometimes rests them."""
    instance = generated(20, 2, 5)
    plan = some_plan(instance)
    instance = on_standby(instance) if standby else instance
    for seed in range(60):
        rng = np.random.default_rng(seed)
        batteries = qc.Batteries(rng.uniform(0, 1, 5), 2, 6, 100, reserve=0.5, recharge_to=rng.choice([0.6, 1]))
        hours = {vehicle: rng.uniform(0, 2500, 2) for vehicle in range(2, 6)}

        def with_rests(quay, vehicle, hours=hours):
            if vehicle in hours and min(hours[vehicle]) < quay.now_s + 300 < max(hours[vehicle]):
                return None
            return min(quay.offered(), key=quay.needed_s, default=None)

        for dispatch in ("planned", "live", with_rests):
            with suppress(qc.StalledError):
                outcome = qc.simulate(instance, plan, dispatch, seed=seed, noise=0.2, batteries=batteries)
                yield [list(battery_at_each(outcome, instance, batteries, vehicle)) for vehicle in range(1, 6)]


@pytest.mark.parametrize("standby", [False, True])
def test_batteries_worked_out_from_the_intervals_stay_between_empty_and_full(standby):
    levels = [kwh for day in days_on_small_batteries(standby) for log in day for *_, kwh in log]
    assert (min(levels), max(levels)) == pytest.approx((0, 6), abs=1e-9)


@pytest.mark.parametrize("standby", [False, True])
def test_a_vehicle_sets_out_below_its_reserve_only_straight_from_a_charger(standby):
    jobs = 0
    for log in chain.from_iterable(days_on_small_batteries(standby)):
        states = [each.state for each, *_ in log]
        for place in (place for place, state in enumerate(states) if state == "vehicle_loaded"):
            is_first = "vehicle_loaded" not in states[:place]  # A first trip has no empty leg.
            start = place if is_first else place - 1
            from_charger = states[:start][-2:] == ["vehicle_charging", "vehicle_empty"]
            assert log[start][1] >= 3 - 1e-9 or from_charger
            jobs += 1
    assert jobs > 1000


def test_a_vehicle_with_a_late_start_charges_while_it_has_time():
    batteries = qc.Batteries((1, 0.099), capacity_kwh=100, charger_kw=360, recharge_to=0.11, detour_s=18)
    outcome = qc.simulate(LINE, plan_by(1, 2, 1), batteries=batteries)
    assert np.allclose(spans(outcome, "vehicle_charging"), [(18, 29.7)]) and handovers(outcome) == [60, 171, 282]


@pytest.mark.parametrize("reserve", [0, 0.1])
@pytest.mark.parametrize(("kwh", "flat_s"), [(0, 0), (0.14, 36)])
def test_live_dispatch_finishes_without_a_vehicle_that_cannot_reach_a_charger(kwh, flat_s, reserve):
    batteries = qc.Batteries((kwh / 100, 1), capacity_kwh=100, reserve=reserve)
    outcome = qc.simulate(LINE, plan_by(1, 2, 1), "live", batteries=batteries)
    assert {task.vehicle for task in outcome.schedule} == {2}
    assert np.allclose(spans(outcome, "vehicle_out"), [(flat_s, 393)])


def test_a_crane_unloads_a_vehicle_that_ran_flat_beneath_it():
    # The trip takes 0.35 kWh, and the rest lasts 200 s on standby.
    batteries, away = qc.Batteries((0.0085, 1), capacity_kwh=100, reserve=0), [qc.Outage("crane", 1, 0, 1000)]
    outcome = qc.simulate(on_standby(LINE), plan_by(1, 2, 1), "live", outages=away, batteries=batteries)
    assert [task.vehicle for task in outcome.schedule] == [1, 2, 2]
    assert np.allclose(spans(outcome, "vehicle_out"), [(260, outcome.makespan_s)])


def test_live_dispatch_serves_the_crane_that_is_working():
    instance = generated(60, 3, 4)
    plan, broken = some_plan(instance), {"outages": [qc.Outage("crane", 1, 200, 2000)]}
    done = [
        sum(task.loaded_s < 2000 for task in qc.simulate(instance, plan, way, **broken).schedule)
        for way in ("planned", "live")
    ]
    assert done[0] < 15 and done[1] > 2 * done[0]


def test_a_rule_sees_when_a_container_is_needed_and_how_long_the_trip_is():
    seen = []

    def first_offered(quay, vehicle):
        (task,) = quay.offered()
        seen.append((quay.now_s, vehicle, task.container, quay.needed_s(task), quay.trip_s(vehicle, task)))
        return task

    qc.simulate(LINE, plan_by(1, 2, 1), first_offered)
    assert seen == [
        (0, 1, "A", 60, 60),
        (0, 2, "B", 171, 60),
        (60, 1, "B", 171, 108),
        (60, 2, "C", 282, 60),
        (171, 1, "C", 282, 108),
    ]


BACKWARDS = plan_by(1, 2, 1)[::-1]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"outages": [qc.Outage("crane", 1, 100)]}, "2 of 3 .* crane 1 is out of service for good; vehicle 2 stands"),
        ({"outages": [qc.Outage("vehicle", 2, 0)]}, "vehicle 2 is out .* container B, which no vehicle fetches"),
        ({"dispatch": "live", "outages": [qc.Outage("vehicle", k, 1) for k in (1, 2)]}, "2 of 3 .* vehicle 1 is out"),
        ({"dispatch": lambda quay, vehicle: None}, "gives no task to vehicles 1, 2"),
        ({"dispatch": lambda quay, vehicle: BACKWARDS[vehicle - 1]}, "container A, .* at crane 1 with container B"),
        ({"batteries": qc.Batteries(capacity_kwh=0.175)}, "battery of vehicle 1 runs flat at 45 s"),
        ({"batteries": qc.Batteries(capacity_kwh=0.175, detour_s=0)}, "flat at 30 s .* A, which vehicle 1 cannot"),
    ],
)
def test_a_run_that_cannot_finish_says_why(options, reason):
    with pytest.raises(qc.StalledError, match=reason):
        qc.simulate(LINE, plan_by(1, 2, 1), **options)


def test_a_stall_names_the_bay_that_a_crane_waits_for(example, schedule):
    with pytest.raises(qc.StalledError, match="crane 1 waits for bay 3 to be finished"):
        qc.simulate(example, schedule, "live", outages=[qc.Outage("crane", 2, 150)])


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda run: run(dispatch="lvie"), "did you mean 'live'"),
        (lambda run: run(dispatch=lambda quay, vehicle: "A"), "vehicle 1 'A', but that is not a planned task"),
        (lambda run: run(dispatch=lambda quay, vehicle: BACKWARDS[2]), "vehicle 1 was already sent"),
        (lambda run: qc.simulate(LINE, LINE), "takes an Instance and a schedule"),
        (lambda run: run(noise=-0.1), "noise must be at least 0"),
        (lambda run: run(headway_s=math.nan), "headway_s must be a number"),
        (lambda run: run(wind=(0, 100)), r"wind must be given as Wind\(...\)"),
        (lambda run: run(outages=[qc.Outage("vehicle", 3, 0)]), "vehicle out of service .* from 1 to 2"),
        (lambda run: run(batteries=qc.Batteries([1, 1, 1])), "3 values, but there are 2 vehicles"),
        (lambda run: qc.Outage("crane", 1, 600, 300), "end_s, a time and not a duration, must be at least 600"),
        (lambda run: qc.Batteries(80), "a share of the capacity, must be at most 1"),
        (lambda run: qc.Batteries(chargers=0), "chargers must be a whole number of at least 1"),
        (lambda run: qc.simulate(LINE, plan_by(1, 2)), "only a feasible schedule .* scheduled 0 times"),
    ],
)
def test_bad_input_is_named(attempt, cause):
    with pytest.raises(qc.InputError, match=cause):
        attempt(lambda **options: qc.simulate(LINE, plan_by(1, 2, 1), **options))


class RuleError(Exception):
    def __init__(self, vehicle, reason):
        super().__init__(f"vehicle {vehicle}: {reason}")


@pytest.mark.parametrize("error", [RuleError(1, "no task"), StopIteration(), KeyboardInterrupt()])
def test_an_exception_from_a_rule_is_passed_on_as_it_is(error):
    def failing(quay, vehicle):
        raise error

    with pytest.raises(type(error)) as caught:
        qc.simulate(LINE, plan_by(1, 2, 1), failing)
    assert caught.value is error and caught.traceback[-1].name == "failing"


def test_runs_are_seeded(example, schedule):
    first, again, other = (qc.simulate(example, schedule, "live", noise=0.2, seed=seed) for seed in (1, 1, 2))
    assert first == again and first.energy_kwh != other.energy_kwh


def test_trips_of_no_length_keep_a_vehicles_order_in_greedy_and_on_the_quay():
    for seed in range(150):
        ship = whole_number_times(seed)
        outcome = qc.simulate(ship, qc.solve(ship, "greedy").schedule, "live")
        assert qc.check(ship, outcome.schedule) == []
        assert qc.energy(ship, outcome.schedule).total_kwh == pytest.approx(outcome.energy_kwh, abs=1e-6)
