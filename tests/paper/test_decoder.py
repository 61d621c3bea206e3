import os
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import CHARGES, ROOT, generated, instances
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from scipy.optimize import differential_evolution

import qcigv_lib as qc
from qcigv_lib.paper.decoder.objective import Decoder
from qcigv_lib.paper.decoder.stacks import stow_by_four_steps, stow_in_pairs
from qcigv_lib.solving.problem import Problem


def assert_decodes(decoder, position):
    schedule = decoder.schedule(position)
    assert qc.check(decoder.instance, schedule) == []
    assert decoder(position[None])[0] == pytest.approx(qc.energy(decoder.instance, schedule).total_kwh, abs=1e-5)
    return schedule


def alike(count, bays, capacity, cranes=1):
    """A decoder for which balance never binds."""
    vessel = {"bays": bays, "stacks": 1, "tiers": capacity, "max_fore_aft_difference_t": 1e6}
    return Decoder(generated(count, cranes, 3, **vessel))


def test_tables_4_to_6_come_out_as_printed():
    table4, table5, table6 = (pd.read_csv(ROOT / f"data/paper/table{number}.csv") for number in (4, 5, 6))
    roomy, plan = (alike(12, 6, capacity, cranes=3).plan(table4.x.to_numpy()) for capacity in (12, 2))
    assert (roomy.bay + 1).tolist() == table4.bay.tolist()
    assert (plan.bay + 1).tolist() == table5.bay.tolist() == [1, 5, 1, 6, 2, 2, 3, 3, 4, 4, 5, 6]
    for row in table6.itertuples():
        boxes = [int(number) - 1 for number in row.sequence.split("→")]
        assert {(plan.bay[box] + 1, plan.crane[box] + 1) for box in boxes} == {(row.bay, row.crane)}


def test_the_largest_x_leave_an_overfull_bay_for_the_least_filled_one():
    decoder, rng = alike(40, 5, 9), np.random.default_rng(1)
    # From even to crowded, and in steps that give ties and fall on the edges of bays.
    spread = np.linspace(3, 0, 200)[:, None] * rng.uniform(-1, 1, (200, 40))
    positions = np.round(16 * (2.5 + spread).clip(0, 5)) / 16
    for position, kwh in zip(positions, decoder(positions), strict=True):
        bay, count, leavers = np.ceil(position).clip(1).astype(int) - 1, np.zeros(5, int), []
        for box in position.argsort(kind="stable"):
            if count[bay[box]] < 9:
                count[bay[box]] += 1
            else:
                leavers.append(box)
        for box in leavers:
            bay[box] = count.argmin()
            count[bay[box]] += 1
        assert decoder.plan(position).bay.tolist() == bay.tolist()
        assert decoder(bay[None] + 0.5) == [kwh]


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_position_must_be_finite(example, bad):
    with pytest.raises(qc.InputError, match="6 finite numbers"):
        Decoder(example)(np.array([[1] * 6, [1, 1, 1, 1, 1, bad]]))


@settings(max_examples=300)
@given(instances(charges=CHARGES), st.data())
def test_any_position_decodes_to_a_feasible_schedule_with_the_kernels_energy(instance, data):
    try:
        decoder = Decoder(instance)
    except qc.NoPlanError:
        reject()
    size, coordinate = len(instance.containers), st.floats(0, instance.scenario.vessel.bays)
    schedule = assert_decodes(decoder, np.array(data.draw(st.lists(coordinate, min_size=size, max_size=size))))
    bays = {task.container: task.bay for task in schedule}
    # Stored runs rely on this.
    assert decoder.schedule(np.array([bays[name] - 0.5 for name in instance.by_id])) == schedule


@pytest.mark.parametrize(
    ("rule", "bays", "handovers"),
    [
        ("soonest", [1, 1, 1, 4, 4, 4], [0, 200, 400, 0, 10, 20]),
        ("crane_order", [1, 1, 1, 4, 4, 4], [0, 200, 400, 0, 200, 400]),
        # Crane 1 misses its turns while bay 3 is worked (Eq. 32).
        ("crane_order", [1, 2, 2, 3, 3, 3], [0, 200, 400, 0, 10, 20]),
    ],
)
def test_in_crane_order_a_quick_crane_waits_for_a_slow_ones_turn(example, rule, bays, handovers):
    times = {"crane.heavy_load_s": 200, "crane.light_load_s": 10, "crane.bay_move_s": 0}
    scenario = example.scenario.changed(times | {"vessel.bay_pitch_m": 1e-6, "vehicle.dispatch": rule})
    boxes = [qc.Container(f"C{k}", 2, 0, 0, heavy=k < 3) for k in range(6)]
    plan = Decoder(qc.Instance(scenario, boxes, 2, 1)).plan(np.array(bays) - 0.5)
    assert plan.handover_s == pytest.approx(handovers, abs=1e-3)


def test_a_problem_takes_one_position_or_rows_and_counts_them(example):
    problem, position = Problem(example), [1, 1, 2, 3, 3, 3]
    value, values = problem(position), problem([position, [-7, 0, 2, 9, 9, 9], [0, 0, 2, 4, 4, 4]])
    assert type(value) is float and value == values[0] != values[1] == values[2]
    assert value == pytest.approx(qc.energy(example, problem.schedule(position)).total_kwh)
    assert problem(np.empty((0, 6))).shape == (0,) and problem.evaluations == 4
    twin = pickle.loads(pickle.dumps(problem))
    assert (twin(position), twin.evaluations, problem.evaluations) == (value, 5, 4)


def test_scipy_can_minimise_a_problem():
    problem = Problem(generated(12, 2, 3))
    found = differential_evolution(problem, np.c_[problem.lower, problem.upper], maxiter=5, tol=0, seed=1)
    assert found.nfev == problem.evaluations
    assert qc.energy(problem.instance, problem.schedule(found.x)).total_kwh == pytest.approx(found.fun)


@pytest.mark.parametrize(
    ("position", "message"),
    [
        ([1, 2], r"6 numbers.*shape \(2,\)"),
        (3, r"shape \(\)"),
        ([[1] * 6, [1]], "unequal length"),
        (["a"] * 6, "type str"),
        (None, "type object"),
        ([1, 1, np.nan, 1, 1, 1], r"nan at index \[2\]"),
        ([[1] * 6], "schedule takes one position"),
    ],
)
def test_a_problem_says_what_is_wrong_with_a_position(example, position, message):
    with pytest.raises(qc.InputError, match=message):
        Problem(example).schedule(position)


def all_weighing(tonnes):
    instance = generated(40, 3, 4)
    return replace(instance, containers=[replace(box, weight_t=tonnes) for box in instance.containers])


@pytest.mark.parametrize(
    "instance",
    [
        generated(300, 5, 7),
        generated(100, 3, 4, bays=7),
        generated(1, 1, 1),
        all_weighing(28),
        all_weighing(6),
        generated(8, 40, 90),
    ],
    ids=["full ship", "odd bays", "one container", "all heavy", "all light", "spare machines"],
)
def test_awkward_loads_decode(instance):
    decoder = Decoder(instance)
    for position in (decoder.lower, decoder.upper, np.random.default_rng(1).uniform(decoder.lower, decoder.upper)):
        assert len(assert_decodes(decoder, position)) == len(instance.containers)


def test_a_load_that_cannot_balance_says_so(example):
    with pytest.raises(qc.NoPlanError, match=r"no balanced plan found: the load fits.*Eq\. 45"):
        Decoder(replace(example, containers=[qc.Container("A", 35, 0, 0)]))


def test_the_four_steps_start_at_the_larboard_centre_and_follow_the_moment():
    stacks = np.zeros(4, np.int64)
    moment = stow_by_four_steps(np.array([20.0, 18.0, 16.0, 5.0]), 4, 2, stacks)
    assert (stacks.tolist(), moment) == ([1, 2, 3, 0], -10 + 9 + 24 - 7.5)


@given(st.integers(2, 9), st.lists(st.floats(0.01, 1), min_size=1, max_size=30))
def test_pairs_meet_the_heel_limit_up_to_the_safe_weight(stacks, shares):
    weights, chosen = 10.0 * (stacks // 2) * np.array(shares), np.zeros(len(shares), np.int64)
    stow_in_pairs(weights, stacks, chosen)
    assert abs(weights @ (chosen - (stacks - 1) / 2)) <= (stacks - 1) * 10 / 2 + 1e-9


def test_the_compiled_sweep_equals_one_evaluation_at_a_time():
    decoder, rng = Decoder(generated(280, 4, 6)), np.random.default_rng(3)
    start, trials = rng.uniform(0, 10, (2, 280))
    fast, slow, value = start.copy(), start.copy(), decoder(start[None])[0]
    plain = qc.Search(Decoder(decoder.instance), decoder.lower, decoder.upper, seed=1)
    assert decoder.sweep(fast, value, trials) == plain.improve_by_coordinate(slow, value, trials) < value
    assert np.array_equal(fast, slow)


def test_the_compiled_code_stays_within_its_arrays():
    tests = ["tests/paper/test_decoder.py", "tests/beyond/test_anneal.py"]
    tests += ["-k", "awkward or overfull or any_position or any_small"]
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *tests]
    done = subprocess.run(
        command, cwd=ROOT, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
