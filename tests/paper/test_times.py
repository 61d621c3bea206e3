"""The four methods of an instance are the only source of its times."""

import math
import pickle
import random
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import EXAMPLE, SIX, generated
from helpers.own_times import ByWeight, FromDepot, Measured, OneWay, Slow, as_a, random_times

import qcigv_lib as qc
from qcigv_lib.beyond.anneal.timetable import from_plan
from qcigv_lib.beyond.anneal.timetable_moves import anneal_timetable
from qcigv_lib.display.html_report import report_html
from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.paper.model import instance as instance_module
from qcigv_lib.paper.model.times import has_own_times, time_tables, with_checked_times, with_times

PLAN = qc.read_schedule(EXAMPLE / "schedule.csv", SIX)
METHODS = ("handling_s", "loaded_s", "empty_s", "first_empty_s")


class AllHeavy(qc.Instance):
    def is_heavy(self, box):
        return True


def changed(instance, changes):
    return replace(instance, scenario=instance.scenario.changed(changes))


def giving(method, seconds):
    """The example, but that `method` gives `seconds` for container C4."""

    def override(self, *arguments):
        return seconds if self.by_id["C4"] in arguments else getattr(qc.Instance, method)(self, *arguments)

    return as_a(type("Odd", (qc.Instance,), {method: override}), SIX)


def asked_one_by_one(instance):
    bays = range(1, instance.scenario.vessel.bays + 1)
    return [
        [instance.handling_s(box) for box in instance.containers],
        [[instance.loaded_s(box, bay) for bay in bays] for box in instance.containers],
        [[instance.empty_s(bay, box) for bay in bays] for box in instance.containers],
        [instance.first_empty_s(box) for box in instance.containers],
    ]


@pytest.mark.parametrize("kind", [qc.Instance, Slow, OneWay, ByWeight, FromDepot, AllHeavy])
def test_the_tables_and_their_instance_give_the_methods_times_to_the_last_bit(kind):
    instance = as_a(kind, changed(generated(40, 2, 3), {"accounting.first_empty_leg": True}))
    tables = time_tables(instance)
    assert [table.tolist() for table in tables] == asked_one_by_one(instance)
    copy = pickle.loads(pickle.dumps(with_times(instance.scenario, instance.containers, 2, 3, tables)))
    assert asked_one_by_one(copy) == asked_one_by_one(instance)
    assert has_own_times(instance) == (kind is not qc.Instance)


def test_a_table_gives_a_time_between_two_bays_and_refuses_another_ship():
    copy = with_checked_times(as_a(OneWay, SIX))
    box = SIX.containers[0]
    assert copy.empty_s(1.5, box) == pytest.approx((copy.empty_s(1, box) + copy.empty_s(2, box)) / 2)
    with pytest.raises(qc.InputError, match="table of loaded_s has the shape"):
        changed(copy, {"vessel.bays": 9})


@pytest.mark.parametrize(
    "distance_m",
    [
        lambda self, box, bay: 500 + 0 * bay,
        lambda self, box, bay: math.hypot(300, 400 + 0 * box.y_m * bay),
        lambda self, box, bay: 500 if box.id else 0,
    ],
)
def test_an_edit_of_the_default_formula_reaches_the_solvers_and_the_bound(monkeypatch, distance_m):
    monkeypatch.setattr(qc.Instance, "_distance_m", distance_m)
    monkeypatch.setitem(instance_module.DEFAULT_METHODS, "_distance_m", distance_m)
    scenario = qc.load_scenario("printed").changed({"vessel.bays": 2, "vessel.first_bay_x_m": 0.125})
    pair = qc.Instance(scenario, [qc.Container(name, 8, 0, 0) for name in "AB"], 1, 2)
    assert not has_own_times(pair)
    kwh = 2 * (90.24 * 111 + 21 * 60 * 500 / 280) / 3600
    assert qc.solve(pair, "milp").energy_kwh == pytest.approx(kwh, abs=1e-5)
    assert qc.lower_bound(pair) == pytest.approx(kwh, abs=1e-4)


def test_a_method_replaced_on_the_class_itself_counts_as_a_users(monkeypatch):
    before = qc.lower_bound(SIX)
    monkeypatch.setattr(qc.Instance, "handling_s", lambda self, box: 1000)
    assert qc.lower_bound(SIX) > before + 100


def test_a_delay_on_every_loaded_trip_is_charged():
    plain = generated(30, 2, 3, "calibrated")
    slow = as_a(Slow, plain)
    position = np.linspace(0, 10, 30)
    seconds = [qc.Problem(each).account(position).seconds["vehicle_loaded"] for each in (plain, slow)]
    assert seconds[1] - seconds[0] == pytest.approx(30 * 60)
    assert qc.lower_bound(slow) >= qc.lower_bound(plain) + 30 * 60 * 21 / 3600 - 0.01


def test_an_own_weight_class_decides_the_stacks_and_the_default_times():
    result = qc.solve(as_a(AllHeavy, SIX), evaluations=5000)
    assert result.account.seconds["crane_loading"] == 6 * SIX.scenario.crane.heavy_load_s
    assert result.lower_bound_kwh > 0.9 * result.energy_kwh
    light, heavy = sorted(SIX.containers, key=SIX.is_heavy)[::5]
    stack = [qc.Task(light.id, 1, 1, 1, 1, 1, 0, 0), qc.Task(heavy.id, 1, 1, 2, 1, 1, 1, 1)]
    assert "no heavy on light" in [found.rule for found in qc.check(SIX, stack)]
    assert "no heavy on light" not in [found.rule for found in qc.check(result.instance, stack)]


@pytest.mark.parametrize("seed", range(24))
def test_the_solvers_and_simulations_agree_with_the_account_on_random_times(seed):
    instance = random_times(seed, containers=16, bays=6, cranes=3, vehicles=4)
    rule = ("soonest", "in_turn", "least_waiting", "crane_order")[seed % 4]
    loose = {"vessel.max_fore_aft_difference_t": 1000, "vessel.moment_sensitivity_t": 1000}
    instance = changed(instance, loose | {"vehicle.dispatch": rule})
    # `solve` raises unless the plan passes the checker, with the energy that the solver computed.
    for algorithm, evaluations in (("random", 200), ("anneal", 20_000)):
        result = qc.solve(instance, algorithm, evaluations=evaluations)
        expected = pytest.approx((result.energy_kwh, result.makespan_s), abs=1e-2)
        outcome = qc.simulate(instance, result.schedule)
        assert (outcome.energy_kwh, outcome.makespan_s) == expected
        assert np.ravel(qc.replay(instance, result.schedule, 0, 1)) == expected
        assert qc.check(instance, result.schedule[::-1]) == []
    assert qc.check(instance, qc.simulate(instance, result.schedule, "live").schedule) == []
    problem = qc.Problem(instance)
    plan = problem.account(np.random.default_rng(seed).uniform(problem.lower, problem.upper))
    orders = plan.bay, plan.crane, plan.vehicle, np.argsort(plan.handover_s)
    assert problem.account_of_orders(*orders).total_kwh == plan.total_kwh
    assert qc.energy(instance, qc.schedule_from_orders(instance, *orders)).total_kwh <= plan.total_kwh + 1e-4
    assert f"{result.energy_kwh:,.3f} kWh" in qc.animate(instance, result.schedule).html


@pytest.mark.parametrize("standby", [False, True])
def test_a_timetable_keeps_each_crane_busy_for_the_lift_of_the_container_in_its_slot(standby):
    decoder = Decoder(as_a(ByWeight, changed(generated(60, 4, 6), {"accounting.standby": standby})))
    load, times = decoder.load, decoder.times
    table = from_plan(load, times, decoder.plan(decoder.even_position()), 6, True)
    before = table.box.copy()
    limit = (table.time[:60] + times.handling[table.box]).max()
    anneal_timetable(load, times, table, limit, 50_000, 0.05, times.kwh_per_tick.max(), np.random.default_rng(1))
    stowed = table.time[:60] + times.handling[table.box]
    ready = stowed[:-1] + times.move * abs(np.diff(table.bay[:60]))
    assert (table.box != before).sum() > 30
    assert (table.time[1:60] >= ready)[np.diff(table.crane) == 0].all()
    assert all(table.time[starts] >= stowed[ends] for ends, starts in table.turns)
    assert stowed.max() <= limit


def test_times_that_follow_a_variable_are_not_remembered():
    delay_s = 0

    class Delayed(qc.Instance):
        def loaded_s(self, box, bay):
            return super().loaded_s(box, bay) + delay_s

    instance = as_a(Delayed, SIX)
    bound = qc.lower_bound(instance)
    qc.simulate(instance, PLAN)
    delay_s = 60
    assert qc.lower_bound(instance) > bound + 2
    with pytest.raises(qc.InputError, match="only a feasible schedule"):
        qc.simulate(instance, PLAN)


def test_a_subclass_with_a_field_that_cannot_be_hashed_is_what_a_dispatch_rule_sees():
    class Labelled(qc.Instance):
        __hash__ = None

    instance = as_a(Labelled, SIX)
    seen = []

    def rule(quay, vehicle):
        seen.append(quay.instance)
        return quay.next_planned(vehicle)

    qc.simulate(instance, PLAN, rule)
    assert seen[0] is instance
    assert qc.lower_bound(instance) == qc.lower_bound(SIX)


def test_the_report_prices_and_names_the_own_times():
    class Configured(FromDepot):
        def __init__(self, plain):
            super().__init__(plain.scenario, plain.containers, plain.cranes, plain.vehicles)

    result = qc.solve(Configured(SIX), evaluations=2000)
    standby = changed(as_a(FromDepot, SIX), {"accounting.standby": True})
    page = report_html(result, "Depot", [])
    assert f"the same plan takes {qc.energy(standby, result.schedule).total_kwh:,.3f} kWh" in page
    assert "times are the instance&#x27;s own" in page
    assert "first task includes an empty trip" in page


ENTRIES = {
    "dmssa": lambda instance: qc.solve(instance, "dmssa"),
    "anneal": qc.solve,
    "milp": lambda instance: qc.solve(instance, "milp"),
    "export_milp": lambda instance: qc.export_milp(instance, "never-written.lp"),
    "Problem": qc.Problem,
    "lower_bound": qc.lower_bound,
    "check": lambda instance: qc.check(instance, PLAN),
    "energy": lambda instance: qc.energy(instance, PLAN),
    "replay": lambda instance: qc.replay(instance, PLAN, 0.1),
    "simulate": lambda instance: qc.simulate(instance, PLAN),
    "animate": lambda instance: qc.animate(instance, PLAN),
    "plot_timeline": lambda instance: qc.plot_timeline(instance, PLAN),
}


@pytest.mark.parametrize("entry", ENTRIES)
def test_a_bad_time_is_refused_with_its_method_and_container(entry):
    for method in METHODS:
        for seconds in (-1, -0.5, math.nan, math.inf, np.float32("nan"), None, "60", True, [60], 1j, pd.NA):
            with pytest.raises(qc.InputError, match=f"^{method} of container C4 "):
                ENTRIES[entry](giving(method, seconds))


@pytest.mark.parametrize("seconds", [100, np.int8(100), np.float32(100), np.array(100.0), Decimal(100)])
@pytest.mark.parametrize("method", METHODS)
def test_any_kind_of_number_is_a_time(method, seconds):
    results = [qc.solve(giving(method, each), "random", evaluations=50) for each in (seconds, 100.0)]
    assert results[0].schedule == results[1].schedule


def test_times_that_no_solver_can_honour_are_refused_with_the_cause():
    with pytest.raises(qc.InputError, match=r"handling_s of container C4 must be at least 0\.01 s, got 0;"):
        qc.solve(giving("handling_s", 0))
    with pytest.raises(qc.InputError, match=r"longest time is empty_s of container C4 and bay 1, with 1e\+08 s"):
        qc.solve(giving("empty_s", 1e8))

    class Random(qc.Instance):
        def handling_s(self, box):
            return random.uniform(90, 110)

    with pytest.raises(qc.InputError, match=r"handling_s of container C1 gave .* the same time whenever"):
        qc.solve(as_a(Random, SIX))


def test_an_error_in_a_users_method_says_what_was_asked():
    class WholeBays(qc.Instance):
        def empty_s(self, bay, box):
            return [10, 20, 30, 40][bay - 1]

    charged = changed(as_a(WholeBays, SIX), {"accounting.first_empty_leg": True, "vessel.bays": 4})
    with pytest.raises(TypeError, match=r"first_empty_s of container C1\..* bay 2\.5.*override first_empty_s"):
        qc.Problem(charged)
    assert time_tables(changed(charged, {"vessel.bays": 3})).first_empty.tolist() == [20] * 6


def test_the_checker_reports_a_bay_that_a_users_table_lacks():
    tables = time_tables(SIX)._asdict()
    instance = as_a(Measured, SIX, {name: dict(zip(SIX.by_id, tables[name], strict=True)) for name in tables})
    broken = qc.check(instance, [replace(PLAN[0], bay=99), *PLAN[1:]])
    assert "bay exists" in [found.rule for found in broken]


@pytest.mark.parametrize("name", ["check", "energy", "replay", "simulate", "animate", "plot_timeline", "plot_stowage"])
@pytest.mark.parametrize(
    ("instance", "schedule", "message"),
    [
        (SIX, "plan.csv", "use read_schedule"),
        (SIX, Path("plan.csv"), "use read_schedule"),
        (SIX, None, "got NoneType"),
        (SIX, pd.DataFrame(PLAN), "got a DataFrame that holds 'container'"),
        (SIX, [PLAN], "got a list that holds"),
        (PLAN, SIX, "takes an Instance first"),
    ],
)
def test_something_else_in_place_of_a_schedule_is_refused(name, instance, schedule, message):
    options = {"noise": 0.1} if name == "replay" else {}
    with pytest.raises(qc.InputError, match=f"^{name} .*{message}"):
        getattr(qc, name)(instance, schedule, **options)


def test_the_account_says_what_is_wrong_with_a_result_or_anothers_schedule():
    with pytest.raises(qc.InputError, match=r"got Outcome; pass its \.schedule"):
        qc.energy(SIX, qc.simulate(SIX, PLAN))
    with pytest.raises(qc.InputError, match="'C1', which is not in the load list"):
        qc.energy(generated(6, 2, 2), sorted(PLAN, key=lambda task: task.container))
    with pytest.raises(qc.InputError, match="without tasks"):
        qc.energy(SIX, [])


def test_rows_of_a_table_and_generators_are_schedules():
    assert qc.energy(SIX, pd.DataFrame(PLAN).itertuples()) == qc.energy(SIX, PLAN)
    assert qc.check(SIX, iter(PLAN)) == []


def test_a_result_and_a_run_keep_the_times_that_they_were_computed_with(tmp_path):
    class Delayed(qc.Instance):
        def loaded_s(self, box, bay):
            return super().loaded_s(box, bay) + delay

    ship = as_a(Delayed, SIX)
    results, bounds, tables = [], [], []
    for delay in (120, 60, 0):
        results.append(qc.solve(ship, "pso", iterations=2))
        bounds.append(qc.lower_bound(ship))
        tables.append(qc.compare({delay: ship}, ["pso"], runs=1, iterations=2))

    assert bounds[0] > bounds[1] > bounds[2]
    assert [result.lower_bound_kwh for result in results] == pytest.approx(bounds)
    assert type(results[0].instance) is Delayed and results[0].instance == ship
    assert qc.energy(results[0].instance, results[0].schedule) == results[0].account
    qc.write_runs(tmp_path / "runs.jsonl", pd.concat(tables))
    box = SIX.containers[0]
    for run in qc.read_runs(tmp_path / "runs.jsonl").itertuples():
        assert run.job.instance.loaded_s(box, 1) == SIX.loaded_s(box, 1) + run.instance
        assert qc.rebuild(run)


@pytest.mark.parametrize(
    ("seconds", "cause"),
    [
        (np.ma.masked, "is masked"),
        (np.ma.array(5.0, mask=True), "is masked"),
        (np.timedelta64(90, "s"), "must be a number"),
        (np.array(np.timedelta64(90, "ns")), "must be a number"),
    ],
)
def test_a_masked_time_or_one_with_a_unit_is_refused(seconds, cause):
    with pytest.raises(qc.InputError, match=f"loaded_s of container C4 and bay 1 {cause}"):
        time_tables(giving("loaded_s", seconds))


@pytest.mark.parametrize(
    ("name", "meant"), [("load_s", "loaded_s"), ("handling", "handling_s"), ("emtpy_s", "empty_s")]
)
def test_a_misspelt_override_is_pointed_out(name, meant):
    with pytest.warns(qc.InputWarning, match=f"never calls Mine.{name}; did you mean to override {meant}"):
        type("Mine", (qc.Instance,), {name: lambda self, *arguments: 1.0})


def test_a_helper_beside_an_override_is_no_misspelling(recwarn):
    type("Mine", (qc.Instance,), dict.fromkeys(["load_s", "loaded_s", "tariff"], lambda self, *arguments: 1.0))
    assert not recwarn


def test_a_load_beyond_the_limit_in_time_is_told_how_many_containers_fit():
    ship = changed(generated(30, 2, 3), {"crane.light_load_s": 1e6, "crane.heavy_load_s": 1e6})
    with pytest.raises(qc.InputError, match=r"the limit is 1.5e\+07 s. With these times, that allows about 14 cont"):
        qc.solve(ship, "pso")
