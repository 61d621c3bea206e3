"""The plain dispatch that the decoder's notebook holds the compiled one to."""

import numpy as np
import pytest

import qcigv_lib as qc

DISPATCH_RULES = ("soonest", "in_turn", "least_waiting", "crane_order")


@pytest.fixture(scope="module")
def decoder():
    return qc.Study().rules("decoder")


def problem_with(printed, changes):
    scenario = printed.changed(changes)
    return qc.Problem(qc.Instance(scenario, qc.generate_loadlist(scenario, 40), cranes=4, vehicles=6))


@pytest.mark.parametrize("rule", DISPATCH_RULES)
@pytest.mark.parametrize("charge", [None, "whole_zone", "first_empty_leg", "first_wait", "standby"])
def test_the_plain_dispatch_agrees_with_the_compiled_one(decoder, printed, rule, charge):
    problem = problem_with(printed, {"vehicle.dispatch": rule} | ({f"accounting.{charge}": True} if charge else {}))
    rng = np.random.default_rng(1)
    for low, high in [(0, 10), (0, 10), (0, 3), (3, 7), (6, 10)]:
        gaps = decoder.disagreement(problem, rng.uniform(low, high, 40))
        assert gaps == (0, pytest.approx(0, abs=1e-6), pytest.approx(0, abs=1e-4))


def test_the_comparison_notices_another_dispatch(decoder, printed):
    problem = problem_with(printed, {"vehicle.dispatch": "crane_order"})
    problem.instance = problem_with(printed, {"vehicle.dispatch": "soonest"}).instance
    vehicles, seconds, kwh = decoder.disagreement(problem, np.random.default_rng(1).uniform(0, 10, 40))
    assert vehicles > 0 and seconds > 1 and kwh > 0.01
