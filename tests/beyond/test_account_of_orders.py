"""`Problem.account_of_orders`, against the decoder, the checker and `schedule_from_orders`."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import CHARGES, ROOT, generated, instances
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import qcigv_lib as qc

SMALL = generated(4, 2, 2, bays=5, stacks=2, tiers=2, max_fore_aft_difference_t=200, moment_sensitivity_t=100)
GOOD = {"bay": [1, 2, 4, 5], "crane": [1, 1, 2, 2], "vehicle": [1, 1, 2, 2], "order": [0, 2, 1, 3]}
IDS = list(SMALL.by_id)


def problem_of(instance):
    try:
        return qc.Problem(instance)
    except qc.NoPlanError:
        assume(False)


def decoded(problem, rows, rng):
    account = problem.account(rng.uniform(problem.lower, problem.upper, (rows, len(problem.lower))))
    return account, (account.bay, account.crane, account.vehicle, account.handover_s.argsort(kind="stable"))


def random_rows(problem, rows, rng):
    """The decoder's plans with up to three random changes each, which often break a rule."""
    instance = problem.instance
    _, lines = decoded(problem, rows, rng)
    for bay, crane, vehicle, order in zip(*lines, strict=True):
        for change in rng.integers(7, size=rng.integers(4)):
            one, other = rng.integers(len(bay), size=2)
            if change == 0:
                bay[one] = rng.integers(instance.scenario.vessel.bays) + 1
            elif change == 1:
                crane[bay == bay[one]] = rng.integers(instance.cranes) + 1
            elif change == 2:
                vehicle[:] = rng.integers(instance.vehicles, size=len(bay)) + 1
            elif change == 3:
                order[[one, other]] = order[[other, one]]
            elif change == 4:  # Shuffle each bay's containers, and the bays of each crane.
                order[:] = np.lexsort((rng.random(len(bay)), rng.permutation(bay.max() + 1)[bay]))
            elif change == 5:  # Interleave the cranes in another way, so that some must wait for a later bay.
                turns = rng.permutation(crane)
                order[turns.argsort(kind="stable")] = order[crane[order].argsort(kind="stable")]
            else:
                bay[one], crane[one] = bay[other], crane[other]
    return lines


def assert_agrees_with_schedules(problem, lines):
    instance = problem.instance
    account = problem.account_of_orders(*lines)
    for row, plan in enumerate(zip(*lines, strict=True)):
        if account.total_kwh[row] == np.inf:
            assert account.makespan_s[row] == np.inf
            with pytest.raises(qc.NoPlanError):
                qc.schedule_from_orders(instance, *plan)
            continue
        schedule = qc.schedule_from_orders(instance, *plan, max_makespan=account.makespan_s[row])
        assert qc.check(instance, schedule) == []
        assert qc.energy(instance, schedule).total_kwh <= account.total_kwh[row] + 1e-5
        # With the account's own times, the same stacks must pass the checker and give the same account.
        handover = dict(zip(instance.by_id, account.handover_s[row], strict=True))
        earliest = [
            replace(
                task,
                handover_s=handover[task.container],
                loaded_s=handover[task.container] + task.loaded_s - task.handover_s,
            )
            for task in schedule
        ]
        assert qc.check(instance, earliest) == []
        expected = qc.energy(instance, earliest)
        assert account.makespan_s[row] == pytest.approx(expected.makespan_s, abs=1e-3)
        assert {state: each[row] for state, each in account.kwh.items()} == pytest.approx(expected.kwh, abs=1e-4)


@settings(max_examples=100)
@given(instances(containers=40, charges=CHARGES))
def test_the_decoders_plans_score_exactly_as_the_decoder_scores_them(instance):
    problem = problem_of(instance)
    expected, lines = decoded(problem, 10, np.random.default_rng(0))
    account = problem.account_of_orders(*lines)
    for name in ("total_kwh", "makespan_s", "seconds", "kwh", "bay", "crane", "vehicle", "handover_s"):
        np.testing.assert_equal(getattr(account, name), getattr(expected, name))


@settings(max_examples=60)
@given(instances(containers=12, charges=CHARGES), st.integers(0, 1000))
def test_a_row_is_finite_exactly_when_it_has_a_schedule_and_that_takes_no_more_energy(instance, seed):
    problem = problem_of(instance)
    assert_agrees_with_schedules(problem, random_rows(problem, 6, np.random.default_rng(seed)))


@pytest.mark.parametrize("charge", CHARGES)
def test_that_holds_where_three_cranes_work_side_by_side(charge):
    crowded = generated(14, 3, 8, bays=6, stacks=2, tiers=2, max_fore_aft_difference_t=60, moment_sensitivity_t=25)
    problem = qc.Problem(replace(crowded, scenario=crowded.scenario.changed({f"accounting.{charge}": True})))
    lines = random_rows(problem, 40, np.random.default_rng(1))
    assert 10 < np.isfinite(problem.account_of_orders(*lines).total_kwh).sum() < 35
    assert_agrees_with_schedules(problem, lines)


def with_random_times(instance, rng, share_of_zeros):
    shape = 4, len(instance.containers), 2 * instance.scenario.vessel.bays + 1
    tables = rng.uniform(1, 200, shape) * (rng.random(shape) >= share_of_zeros)
    lifts, loaded, empty, first = (dict(zip(instance.containers, table.tolist(), strict=True)) for table in tables)

    class Measured(qc.Instance):
        def handling_s(self, box):
            return 1 + lifts[box][0]

        def loaded_s(self, box, bay):
            return loaded[box][bay]

        def empty_s(self, bay, box):
            return empty[box][int(2 * bay)]

        def first_empty_s(self, box):
            return first[box][0]

    return Measured(instance.scenario, instance.containers, instance.cranes, instance.vehicles)


@settings(max_examples=60)
@given(instances(containers=10, charges=CHARGES), st.integers(0, 1000), st.sampled_from([0, 0.6, 1]))
def test_a_finite_row_has_a_schedule_under_any_times(instance, seed, share_of_zeros):
    rng = np.random.default_rng(seed)
    problem = problem_of(with_random_times(instance, rng, share_of_zeros))
    assert_agrees_with_schedules(problem, random_rows(problem, 4, rng))


@settings(max_examples=60)
@given(instances(charges=CHARGES), st.integers(0, 1000), st.sampled_from([0, 0.6, 1]))
def test_the_decoders_plans_score_the_same_under_any_times(instance, seed, share_of_zeros):
    rng = np.random.default_rng(seed)
    problem = problem_of(with_random_times(instance, rng, share_of_zeros))
    expected, lines = decoded(problem, 10, rng)
    assert list(problem.account_of_orders(*lines).total_kwh) == list(expected.total_kwh)


@pytest.mark.parametrize("number", range(1, 13))
def test_the_best_known_plans_are_finite_though_their_bays_mix_the_classes(number):
    instance = qc.Study("calibrated").instances()[number]
    schedule = qc.read_schedule(ROOT / f"data/benchmark/best/{number:02}.csv", instance)
    tasks = pd.DataFrame(schedule).set_index("container").loc[list(instance.by_id)]
    account = qc.Problem(instance).account_of_orders(
        tasks.bay, tasks.crane, tasks.vehicle, tasks.sort_values("handover_s").index
    )
    assert (account.handover_s <= tasks.handover_s + 1e-3).all()


def test_a_bay_waits_for_a_neighbour_that_started_first_unless_its_vehicle_is_needed_there():
    problem = qc.Problem(SMALL)
    vehicle = [[1, 1, 2, 1], [1, 1, 1, 1]]
    account = problem.account_of_orders([1, 2, 3, 2], [1, 1, 2, 1], vehicle, range(4))
    assert account.handover_s[0, 2] == pytest.approx(account.handover_s[0, 3] + SMALL.handling_s(SMALL.containers[3]))
    assert account.total_kwh[1] == np.inf


@pytest.mark.parametrize(
    "change",
    [
        {"bay": [1, 2, 2, 5]},
        {"bay": [1, 2, 1, 5], "crane": [1, 1, 1, 2], "order": [0, 1, 2, 3]},
        {"crane": [2, 2, 1, 1]},
        {"bay": [2, 1, 3, 5]},
    ],
    ids=["one crane per bay", "one visit per bay", "crane order", "cranes start apart"],
)
def test_a_broken_rule_makes_everything_infinite_even_at_zero_power(change):
    problem = qc.Problem(replace(SMALL, scenario=SMALL.scenario.changed({"crane.moving_kw": 0})))
    assert problem.account_of_orders(**GOOD).kwh["crane_moving"] == 0
    account = problem.account_of_orders(**GOOD | change)
    values = [account.total_kwh, account.makespan_s, *account.kwh.values(), *account.seconds.values()]
    assert {*values, *account.handover_s} == {np.inf}
    assert list(account.bay) == (GOOD | change)["bay"]


@pytest.mark.parametrize(
    "change",
    [
        {"bay": np.array(GOOD["bay"], np.float32), "order": [0.0, 2.0, 1.0, 3.0]},
        {"bay": np.array(GOOD["bay"], np.uint8), "crane": np.array(GOOD["crane"], ">i8")},
        {"bay": pd.Series(GOOD["bay"], dtype="Int64"), "crane": np.array(GOOD["crane"], object)},
        {"vehicle": np.array([2, 0, 2, 0, 1, 0, 1])[::-2]},
        {"order": [IDS[k] for k in GOOD["order"]]},
        {"order": np.array(IDS)[GOOD["order"]]},
        {"order": (IDS[0], 2, IDS[1], 3)},
        {"order": dict.fromkeys(GOOD["order"])},
    ],
)
def test_it_takes_whatever_schedule_from_orders_takes(change):
    problem = qc.Problem(SMALL)
    assert qc.schedule_from_orders(SMALL, **GOOD | change) == qc.schedule_from_orders(SMALL, **GOOD)
    assert list(problem.account_of_orders(**GOOD | change).handover_s) == list(
        problem.account_of_orders(**GOOD | {"order": iter(GOOD["order"])}).handover_s
    )


def test_one_row_is_shared_by_many_and_each_plan_counts_as_an_evaluation():
    problem = qc.Problem(SMALL)
    orders = np.array([[0, 2, 1, 3], [1, 0, 2, 3], [3, 2, 1, 0]])
    singly = [problem.account_of_orders(**GOOD | {"order": order}).total_kwh for order in orders]
    assert len(set(singly)) == 3 and isinstance(singly[0], float)
    for order in (np.asfortranarray(orders), np.array(IDS)[orders].tolist()):
        account = problem.account_of_orders(**GOOD | {"order": order, "crane": [GOOD["crane"]]})
        assert list(account.total_kwh) == singly and account.bay.tolist() == [GOOD["bay"]] * 3
    assert problem.account_of_orders(**GOOD | {"order": orders[:1]}).total_kwh.shape == (1,)
    assert problem.account_of_orders(**GOOD | {"order": orders[:0]}).handover_s.shape == (0, 4)
    assert problem.evaluations == 3 + 6 + 1


def test_later_changes_to_the_arrays_and_later_calls_leave_an_account_alone():
    problem = qc.Problem(SMALL)
    expected = problem.account_of_orders(**GOOD).handover_s
    arrays = {name: np.array(line) for name, line in GOOD.items()}
    account = problem.account_of_orders(**arrays)
    for line in arrays.values():
        line[:] = line[::-1].copy()
    problem.account_of_orders(**arrays)
    assert list(account.handover_s) == list(expected) and list(account.vehicle) == GOOD["vehicle"]


def test_a_problem_that_has_scored_orders_can_be_pickled():
    problem = qc.Problem(SMALL)
    kwh = problem.account_of_orders(**GOOD).total_kwh
    assert pickle.loads(pickle.dumps(problem)).account_of_orders(**GOOD).total_kwh == kwh


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bay": [0, 1, 3, 4]}, "^the bay of C001 must be a whole number from 1 to 5, got 0"),
        ({"bay": [1, 2, 4, 5 + 2**16]}, "the bay of C004"),
        ({"bay": [1, 2, 4, 2**70]}, "the bay of C004"),
        ({"crane": [1, 1, 2, 3]}, "the crane of C004 must be a whole number from 1 to 2, got 3"),
        ({"crane": ["1"] * 4}, "the crane of C001"),
        ({"crane": pd.Series([1, None, 2, 2], dtype="Int64")}, "the crane of C002"),
        ({"crane": [1, pd.NA, 2, 2]}, "the crane of C002"),
        ({"crane": [1, 1]}, "one number for each of the 4 containers"),
        ({"crane": None}, "one number for each of the 4 containers"),
        ({"vehicle": [1, 1, 2, 1.5]}, "the vehicle of C004.*got 1.5"),
        ({"vehicle": [1, np.nan, np.inf, 1]}, "the vehicle of C002.*got nan"),
        ({"vehicle": [[1, 1, 2, 2], [1, 3, 2, 2]]}, "in the row with index 1, the vehicle of C002"),
        ({"vehicle": [[1, 1, 2, 2], [1, 2]]}, "rows of unequal length"),
        ({"vehicle": np.ones((4, 3))}, r"got the shape \(4, 3\)"),
        ({"vehicle": np.ones((1, 1, 4))}, r"got the shape \(1, 1, 4\)"),
        ({"vehicle": np.ones((3, 4)), "bay": np.ones((2, 4))}, r"bay \(2, 4\), crane \(4,\), vehicle \(3, 4\)"),
        ({"order": [1, 2, 3, 4]}, "4 is neither"),
        ({"order": [-1, 0, 1, 2]}, "-1 is neither"),
        ({"order": [0, 1, 2, "C009"]}, "C009 is neither"),
        ({"order": [0, 1, 2, "C001"]}, "C001 is repeated"),
        ({"order": [[0, 1, 2, 3], [0, 1, 1, 3]]}, "in the row with index 1, order must.*1 is repeated"),
        ({"order": [0, 1, 2]}, "C004 is missing"),
        ({"order": [0, 1, 2, {}]}, "order must"),
        ({"order": 3}, "got 3"),
    ],
)
def test_malformed_arrays_are_an_error_that_names_the_place(change, message):
    problem = qc.Problem(SMALL)
    with pytest.raises(qc.InputError, match=message):
        problem.account_of_orders(**GOOD | change)
    assert problem.evaluations == 0
