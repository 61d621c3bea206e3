import math
from dataclasses import replace

import highspy
import pytest
from helpers import generated, instances
from hypothesis import given, settings
from hypothesis import strategies as st

import qcigv_lib as qc
from exhaustive import exhaustive_optimum
from qcigv_lib.experiments.small_cases import decoder_optimum, small_instance, without_link


@settings(max_examples=60)
@given(instances(containers=3, bays=4, stacks=2, machines=3), st.sampled_from([math.inf, 500, 330]))
def test_the_milp_agrees_with_exhaustive_search_and_the_bound_is_below_both(instance, limit):
    optimum = exhaustive_optimum(instance, limit)
    assert qc.lower_bound(instance, limit) <= optimum + 1e-6
    if optimum == math.inf:
        with pytest.raises(qc.NoPlanError, match="infeasible"):
            qc.solve(instance, "milp", max_makespan=limit, time_limit=None)
    else:
        result = qc.solve(instance, "milp", max_makespan=limit, time_limit=None)
        assert result.status == "optimal"
        assert (result.energy_kwh, result.lower_bound_kwh) == pytest.approx((optimum, optimum), abs=1e-4)


def test_they_agree_on_four_containers_of_the_example(example):
    instance = replace(example, containers=example.containers[:4])
    assert qc.solve(instance, "milp", time_limit=None).energy_kwh == pytest.approx(exhaustive_optimum(instance))


def test_the_bound_is_exact_for_one_container(example):
    alone = replace(example, containers=[qc.Container("A", 8, 35, 280)])
    assert qc.lower_bound(alone) == pytest.approx((90.24 * 111 + 21 * 60) / 3600, abs=1e-5)


def test_a_makespan_limit_raises_the_bound():
    instance = generated(250, 5, 10, "calibrated")
    assert qc.lower_bound(instance) < qc.lower_bound(instance, 6800) < qc.lower_bound(instance, 6000) == math.inf


def test_without_the_link_containers_are_stowed_before_they_arrive():
    instance = small_instance(3, cranes=1, vehicles=1)
    kwh, schedule = without_link(instance)
    assert any(task.loaded_s < task.handover_s + 92 for task in schedule)
    assert "N = R + O" in {violation.rule for violation in qc.check(instance, schedule)}
    assert kwh < qc.solve(instance, "milp").energy_kwh - 0.1


def test_no_search_beats_the_decoders_optimum(example):
    assert qc.solve(example, "dmssa").energy_kwh >= decoder_optimum(example).total_kwh - 1e-9


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_an_exported_model_has_named_rows_and_the_same_optimum(tmp_path, ending):
    instance, path, highs = small_instance(3), tmp_path / f"model.{ending}", highspy.Highs()
    qc.export_milp(instance, path)
    highs.setOptionValue("threads", 1)
    highs.readModel(str(path))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(qc.solve(instance, "milp").energy_kwh, rel=1e-4)
    assert all(name in path.read_text() for name in ("eq14_1_2", "eq32_", "eq43_", "link_1"))


def test_a_time_limit_stops_the_milp(example):
    with pytest.raises(qc.NoPlanError, match="time limit"):
        qc.solve(example, "milp", time_limit=1e-6)


def test_a_large_instance_is_refused_at_once():
    with pytest.raises(qc.InputError, match="use anneal"):
        qc.solve(generated(250, 5, 7), "milp")
