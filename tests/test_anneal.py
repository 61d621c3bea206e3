import math

import pytest
from helpers import generated, instances
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import qcigv_lib as qc


@settings(max_examples=80)
@given(instances(), st.sampled_from([3000, 1, 7, 200]), st.sampled_from([None, math.inf]))
def test_any_small_instance_gets_a_feasible_plan_above_the_bound(instance, evaluations, limit):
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
    dmssa = qc.solve(instance, "dmssa")
    annealed = qc.solve(instance, max_makespan=dmssa.makespan_s, evaluations=500_000)
    assert annealed.makespan_s <= dmssa.makespan_s + 1e-4
    assert annealed.energy_kwh < 0.98 * dmssa.energy_kwh


def test_by_default_it_does_not_keep_the_ship_to_save_energy():
    instance = generated(100, 4, 8, "calibrated")
    limited, free = (qc.solve(instance, max_makespan=limit, evaluations=300_000) for limit in (None, math.inf))
    assert limited.makespan_s <= limited.max_makespan_s < 1.25 * qc.solve(instance, "random", iterations=5).makespan_s
    assert free.max_makespan_s is None and free.makespan_s > 1.3 * limited.makespan_s


def test_a_limit_that_cannot_be_met_is_said_plainly(example):
    with pytest.raises(qc.NoPlanError, match=r"within a makespan of 100 s \(none exists.*s can be met"):
        qc.solve(example, max_makespan=100)


def test_a_seed_fixes_the_plan():
    first, again, other = (qc.solve(generated(30, 2, 4), seed=seed, evaluations=5000).schedule for seed in (1, 1, 2))
    assert first == again != other


def test_a_tight_limit_does_not_strand_it_on_a_late_first_trip():
    # If lateness on a first trip is priced like any other, this run ends at 1075 kWh.
    result = qc.solve(generated(250, 5, 10, "calibrated"), seed=815229509, max_makespan=6746.171429)
    assert result.energy_kwh < 1.01 * result.lower_bound_kwh
