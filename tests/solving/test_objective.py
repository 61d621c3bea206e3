"""Other objectives, makespan limits for any search, and the account behind both."""

import math
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import CHARGES, generated, instances
from hypothesis import assume, given, settings
from scipy.optimize import Bounds, differential_evolution

import qcigv_lib as qc
from qcigv_lib.solving import answer

SHIP = generated(20, 3, 4)
SMALL = {"population": 10, "iterations": 10}
pytestmark = pytest.mark.filterwarnings("error::qcigv_lib.support.errors.InputWarning")


def in_port(account):
    return account.total_kwh + 0.05 * account.makespan_s


def sampling(search):
    for _ in search.iterations():
        search.evaluate(search.uniform())


@qc.own_loop
def looping(problem, seed):
    rng = np.random.default_rng(seed)
    while True:
        problem(rng.uniform(problem.lower, problem.upper))


SEARCHES = [*qc.ALGORITHMS, sampling, looping]


@settings(max_examples=60)
@given(instances(charges=CHARGES))
def test_the_account_of_a_position_is_that_of_its_schedule(instance):
    try:
        problem = qc.Problem(instance)
    except qc.NoPlanError:
        assume(False)
    rows = np.random.default_rng(1).uniform(problem.lower, problem.upper, (3, len(problem.lower)))[[0, 1, 2, 0]]
    account = problem.account(rows)
    assert np.array_equal(account.total_kwh, problem(rows)) and problem.evaluations == 8
    for row, position in enumerate(rows):
        schedule = problem.schedule(position)
        true, tasks = (
            qc.energy(instance, schedule),
            pd.DataFrame(schedule).set_index("container").loc[[*instance.by_id]],
        )
        assert account.makespan_s[row] == pytest.approx(true.makespan_s, abs=1e-4)
        assert {state: each[row] for state, each in account.seconds.items()} == pytest.approx(true.seconds, abs=1e-3)
        assert {state: each[row] for state, each in account.kwh.items()} == pytest.approx(true.kwh, abs=1e-4)
        for name in ("bay", "crane", "vehicle", "handover_s"):
            assert getattr(account, name)[row] == pytest.approx(tasks[name].to_numpy())


def test_one_position_has_plain_numbers_and_its_plan_is_made_only_when_asked_for(monkeypatch):
    problem, position = qc.Problem(SHIP), np.linspace(0, 10, 20)
    planned, plan = [], problem._decoder.plan
    monkeypatch.setattr(problem._decoder, "plan", lambda row: planned.append(1) or plan(row))
    account = problem.account(position)
    assert isinstance(account.makespan_s, float) and sum(account.kwh.values()) == pytest.approx(problem(position))
    position[:], unasked = 0, len(planned)
    assert (account.bay.shape, len(set(account.bay)), account.crane.min(), unasked, len(planned)) == (
        (20,),
        10,
        1,
        0,
        1,
    )


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_any_search_minimises_the_objective_and_keeps_the_true_account(algorithm):
    seen = []
    result = qc.solve(
        SHIP, algorithm, **SMALL, objective=lambda account: seen.extend(in_port(account)) or in_port(account)
    )
    assert result.objective_value == min(seen) == result.history[-1].best == pytest.approx(in_port(result.account))
    assert result.account == qc.energy(SHIP, result.schedule) and "objective" in str(result)


@pytest.mark.parametrize("options", [{}, {"mutation": "coordinate"}])
def test_energy_as_the_objective_or_a_loose_limit_changes_nothing(options):
    plain = qc.solve(SHIP, "dmssa", **SMALL, **options)
    for extra in ({"objective": lambda account: account.total_kwh}, {"max_makespan": 1e6}):
        again = qc.solve(SHIP, "dmssa", **SMALL, **options, **extra)
        assert (again.schedule, again.history) == (plain.schedule, plain.history)
    assert plain.objective_value is None


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_any_search_keeps_to_a_limit_or_reports_no_plan(algorithm):
    slowest = {"objective": lambda account: -account.makespan_s, **SMALL}
    limit = 1.02 * qc.solve(SHIP, "random", evaluations=1).makespan_s
    limited = qc.solve(SHIP, algorithm, max_makespan=limit, **slowest)
    assert limited.makespan_s <= limit == limited.max_makespan_s < qc.solve(SHIP, algorithm, **slowest).makespan_s
    assert all(-limit <= step.best < 0 for step in limited.history)
    with pytest.raises(qc.NoPlanError, match="within a makespan of 200 s; the quickest that was tried takes"):
        qc.solve(SHIP, algorithm, max_makespan=200, **SMALL)


def test_a_search_works_its_way_from_late_plans_to_one_in_time():
    quickest = qc.solve(SHIP, "pso", population=20, iterations=40, objective=lambda account: account.makespan_s)
    result = qc.solve(SHIP, "pso", population=20, iterations=40, max_makespan=quickest.makespan_s)
    assert result.history[0].iteration > 0 and result.history[-1].best == pytest.approx(result.energy_kwh)


def test_infinity_rules_a_plan_out():
    result = qc.solve(SHIP, "ssa", **SMALL, objective=lambda a: np.where(a.crane[:, 0] == 2, a.total_kwh, np.inf))
    assert {task.container: task.crane for task in result.schedule}["C001"] == 2
    with pytest.raises(qc.NoPlanError, match="infinite for every plan"):
        qc.solve(SHIP, "ssa", **SMALL, objective=lambda account: account.total_kwh * np.inf)


@pytest.mark.parametrize(
    ("algorithm", "objective", "message"),
    [
        ("pso", lambda account: account.total_kwh * math.nan, "returned NaN"),
        ("pso", lambda account: account.total_kwh * -math.inf, "returned -inf"),
        ("pso", lambda account: account.total_kwh.sum(), r"10 plans, and returned the shape \(\)"),
        ("pso", lambda account: account.handover_s, r"the shape \(10, 20\)"),
        ("pso", lambda account: account.total_kwh.astype(str), "returned array"),
        ("pso", lambda account: None, "returned None"),
        ("pso", "makespan", "must be a function of an account"),
        ("anneal", in_port, "anneal minimises energy only"),
        ("milp", in_port, "milp minimises energy only"),
    ],
)
def test_a_bad_objective_is_named(algorithm, objective, message):
    with pytest.raises(qc.InputError, match=message):
        qc.solve(SHIP, algorithm, **SMALL, objective=objective)
    with pytest.raises(qc.InputError, match=message):
        qc.compare({1: SHIP}, [algorithm], runs=1, **SMALL, objective=objective)


def test_tables_tests_plots_and_files_follow_the_objective(tmp_path):
    def most_energy(account):
        return -1e-6 * account.total_kwh

    entrants = {"long": ("random", {"evaluations": 2000}), "short": ("random", {"evaluations": 1})}
    runs = qc.compare({1: SHIP}, entrants, runs=6, workers=1, objective=most_energy)
    qc.write_runs(tmp_path / "runs.jsonl", runs)
    for table in (runs, qc.read_runs(tmp_path / "runs.jsonl")):
        assert list(table.objective_value) == pytest.approx(list(-1e-6 * table.energy_kwh))
        assert list(qc.best_so_far(table, "evaluations", [2000])[:, 0]) == list(table.objective_value)
        summary, tests = qc.summarise(table), qc.rank_tests(table, "long")
        assert summary.columns.name == tests.columns.name == "objective" and summary.long[1] < summary.short[1] < 0
        assert tests.reference_is["short"] == "better" and tests.rival_above_percent["short"] > 0
        assert qc.rank_tests(table, "long", "energy_kwh").reference_is["short"] == "worse"
        assert qc.plot_convergence(table).axes[0].get_ylabel() == "objective"
        assert qc.plot_sweep(table, "run", "run").axes[0].get_ylabel() == "objective"
        assert len(qc.rebuild(table.iloc[0])) == 20
    plt.close("all")


@pytest.mark.parametrize("other", [{}, {"objective": lambda account: account.makespan_s}])
def test_runs_of_different_objectives_are_not_ranked_against_each_other(other):
    runs = qc.compare({1: SHIP}, {"a": ("pso", {"objective": in_port}), "b": ("pso", other)}, runs=2, **SMALL)
    with pytest.raises(qc.InputError, match="different objectives"):
        qc.rank_tests(runs, "a")
    assert qc.summarise(runs, "makespan_s").notna().all(axis=None)


def test_a_changed_objective_is_run_again(tmp_path, monkeypatch):
    (tmp_path / "data/paper").mkdir(parents=True)
    (tmp_path / "data/paper/table8.csv").touch()
    monkeypatch.chdir(tmp_path)
    study = qc.Study("printed")
    for price in (0.01, 0.02, 0.01):
        chosen = {"objective": lambda account, price=price: price * account.makespan_s, **SMALL}
        cached = qc.compare({1: SHIP}, ["pso"], runs=1, cache="cache", **chosen)
        for runs in (cached, study.run("x", study.jobs({1: SHIP}, ["pso"], 1, **chosen)), study.runs("x")):
            assert runs.objective_value[0] == pytest.approx(price * runs.makespan_s[0])


def test_each_instance_can_have_its_own_limit_and_a_run_without_a_plan_is_not_hidden():
    runs = qc.compare({"a": SHIP, "b": SHIP}, ["pso"], runs=1, **SMALL, max_makespan={"a": 1e4, "b": 200})
    assert list(runs.status) == ["feasible", "no plan"]
    with pytest.warns(qc.InputWarning, match="1 of 2 runs found no plan"):
        assert list(qc.summarise(runs).pso.isna()) == [False, True]
    with pytest.raises(qc.InputError, match="no limit for the instance 'b'"):
        qc.compare({"b": SHIP}, ["pso"], max_makespan={"a": 1e4})


@pytest.mark.parametrize("algorithm", ["pso", "anneal", "milp"])
def test_a_solver_that_disagrees_with_the_account_says_so(monkeypatch, algorithm):
    def with_a_new_term(instance, schedule):
        account = qc.energy(instance, schedule)
        account.kwh["lights"] = 0.001
        return account

    monkeypatch.setattr(answer, "energy", with_a_new_term)
    with pytest.raises(RuntimeError, match=r"computes that its plan takes .* but the energy account gives"):
        qc.solve(generated(2, 1, 1, bays=2, stacks=1), algorithm, evaluations=100)


def test_runs_that_draw_from_a_global_generator_count_as_one():
    rng = np.random.default_rng(3)

    def careless(search):
        search.evaluate(search.scale(rng.random((50, search.dimensions))))

    with pytest.warns(qc.InputWarning, match="all runs of careless on an instance are identical"):
        runs = qc.compare({1: SHIP}, [careless, sampling, "random"], evaluations=50, workers=1)
    with pytest.warns(qc.InputWarning, match="count them as one"):
        tests = qc.rank_tests(runs, "careless")
    pd.testing.assert_frame_equal(tests, qc.rank_tests(runs[9:], "careless"))
    assert len(runs) == 30 and set(tests.reference_is) == {"not separable"}


def evolve(function, problem, population):
    start = np.random.default_rng(1).uniform(problem.lower, problem.upper, (population, len(problem.lower)))
    options = {"vectorized": True, "updating": "deferred", "maxiter": 3, "polish": False, "tol": 0, "rng": 1}
    return differential_evolution(function, Bounds(problem.lower, problem.upper), init=start, **options)


@pytest.mark.parametrize("population", [20, 30])
def test_scipys_vectorized_mode_is_right_with_the_columns_turned(population):
    problem = qc.Problem(SHIP)
    found = evolve(lambda columns: problem(columns.T), problem, population)
    assert found.fun == problem(found.x)
    wrapped = qc.own_loop(lambda problem, seed: evolve(lambda columns: problem(columns.T), problem, population))
    assert qc.solve(SHIP, wrapped).energy_kwh == pytest.approx(found.fun)


def test_columns_that_are_not_turned_are_named():
    problem = qc.Problem(SHIP)
    with pytest.warns(qc.InputWarning, match="vectorized=True"):
        evolve(problem, problem, population=20)
    with warnings.catch_warnings(action="ignore"), pytest.raises(qc.InputError, match=r"\(20, 30\).*vectorized=True"):
        problem(np.ones((30, 20)).T)
