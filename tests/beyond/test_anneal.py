import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import generated, instances
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import qcigv_lib as qc
from qcigv_lib.beyond.anneal.stacks import can_stack
from qcigv_lib.paper.decoder.arrays import load_arrays
from qcigv_lib.paper.model.schedule import sequences

CHARGES = ("standby", "first_wait", "first_empty_leg", "whole_zone")


def charging(instance, *charges):
    return replace(instance, scenario=instance.scenario.changed({f"accounting.{each}": True for each in charges}))


def mixes_classes(instance, schedule):
    bays = sequences(schedule, "bay").values()
    classes = ([instance.is_heavy(instance.by_id[task.container]) for task in bay] for bay in bays)
    return any(heavy != sorted(heavy, reverse=True) for heavy in classes)


@settings(max_examples=60)
@given(
    instances(),
    st.sampled_from([3000, 1, 7, 200, 100_000]),
    st.sampled_from([None, math.inf]),
    st.sets(st.sampled_from(CHARGES)),
)
def test_any_small_instance_gets_a_feasible_plan_above_the_bound(instance, evaluations, limit, charges):
    instance = charging(instance, *charges)
    try:
        result = qc.solve(instance, evaluations=evaluations, max_makespan=limit)
    except qc.NoPlanError as error:
        assert "balanced" in str(error)
        reject()
    assert qc.check(instance, result.schedule) == []
    assert result.evaluations == evaluations
    assert result.history[-1].best == pytest.approx(result.energy_kwh, abs=1e-4)
    assert qc.lower_bound(instance) <= result.energy_kwh + 1e-5
    assert qc.lower_bound(instance, result.makespan_s + 1e-4) <= result.energy_kwh + 1e-5


def test_it_beats_dmssa_within_dmssas_makespan():
    instance = generated(30, 3, 5, "calibrated")
    dmssa = qc.solve(instance, "dmssa", mutation="coordinate")
    annealed = qc.solve(instance, max_makespan=dmssa.makespan_s, evaluations=500_000)
    assert annealed.makespan_s <= dmssa.makespan_s + 1e-4
    assert annealed.energy_kwh < 0.98 * dmssa.energy_kwh


def test_by_default_it_does_not_keep_the_ship_to_save_energy():
    instance = generated(100, 4, 8, "calibrated")
    limited = qc.solve(instance, evaluations=300_000)
    assert limited.makespan_s <= limited.max_makespan_s < 1.25 * qc.solve(instance, "random", iterations=5).makespan_s


def test_a_looser_limit_does_not_give_a_clearly_worse_plan():
    # Judged by stage one's score alone, two cranes with three vehicles win here, and end 0.9% worse.
    instance = generated(250, 5, 6, "calibrated")
    limited, free = (qc.solve(instance, max_makespan=limit) for limit in (7808, math.inf))
    assert free.max_makespan_s is None and free.energy_kwh < 1.003 * limited.energy_kwh


def test_scarce_vehicles_do_not_leave_the_cranes_waiting():
    # From layouts dispatched at the true trip times alone, this ends over 5% above the bound.
    result = qc.solve(generated(250, 5, 7), max_makespan=8669, evaluations=5_000_000)
    assert result.energy_kwh < 1.025 * result.lower_bound_kwh


@pytest.mark.parametrize("charge", ["standby", "first_wait"])
def test_it_optimises_what_the_scenario_charges(charge):
    plain = generated(30, 2, 3)
    charged = charging(plain, charge)
    blind, aware = (qc.solve(each, max_makespan=math.inf, evaluations=500_000) for each in (plain, charged))
    assert aware.energy_kwh < 0.99 * qc.energy(charged, blind.schedule).total_kwh


def test_under_standby_spare_vehicles_stay_unused():
    result = qc.solve(charging(generated(30, 2, 8, "calibrated"), "standby"), evaluations=500_000)
    assert len(sequences(result.schedule, "vehicle")) == 3


@pytest.mark.parametrize(
    "order, fits", [("HHLL", True), ("LLHH", True), ("LHLL", True), ("LLLH", False), ("LHHH", False)]
)
def test_a_mixed_order_needs_stacks_with_no_heavy_container_on_a_light_one(order, fits):
    load = load_arrays(generated(4, 1, 1, stacks=2, tiers=2))._replace(heavy=np.array([c == "H" for c in order]))
    assert can_stack(load, np.arange(4)) == fits


def test_full_bays_of_mixed_order_get_sound_stacks():
    instance = generated(60, 1, 2, "calibrated", bays=2)
    schedule = qc.solve(instance, evaluations=1_000_000).schedule
    assert mixes_classes(instance, schedule) and qc.check(instance, schedule) == []


def test_where_mixed_bays_find_no_stacks_it_keeps_the_heavy_class_first(monkeypatch):
    instance = generated(30, 2, 3, "calibrated")
    mixed = qc.solve(instance, evaluations=1_000_000)
    monkeypatch.setattr("qcigv_lib.beyond.anneal.stacks._mixed_bay", lambda *_: None)
    plain = qc.solve(instance, evaluations=1_000_000)
    assert not mixes_classes(instance, plain.schedule) and plain.energy_kwh < 1.015 * mixed.energy_kwh


def test_a_limit_that_cannot_be_met_is_said_plainly(example):
    with pytest.raises(qc.NoPlanError, match=r"within a makespan of 100 s \(none exists.*s can be met"):
        qc.solve(example, max_makespan=100)


def test_a_seed_fixes_the_plan():
    first, again, other = (qc.solve(generated(30, 2, 4), seed=seed, evaluations=5000).schedule for seed in (1, 1, 2))
    assert first == again != other


def test_a_tight_limit_does_not_strand_it_on_a_late_first_trip():
    # If lateness on a first trip is priced like any other, a run can end 5% above the bound.
    result = qc.solve(
        generated(250, 5, 10, "calibrated"), seed=815229509, max_makespan=6746.171429, evaluations=8_000_000
    )
    assert result.energy_kwh < 1.01 * result.lower_bound_kwh
