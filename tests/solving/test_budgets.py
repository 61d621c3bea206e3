"""Any encoding gets a budget and a history, and a budget may be in seconds. No test here reads a real clock."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import generated

import qcigv_lib as qc
from qcigv_lib.experiments.store.policy import Mode
from qcigv_lib.support.jit import Stopwatch

SHIP = generated(30, 3, 5, "calibrated")
scored = []


@qc.own_loop
def other_vehicles(problem, seed, batch=7):
    rng = np.random.default_rng(seed)
    plan = problem.account(rng.uniform(problem.lower, problem.upper))
    scored[:] = [plan]
    order = plan.handover_s.argsort()
    while True:
        vehicles = np.tile(plan.vehicle, (batch, 1))
        vehicles[:, order[-3:]] = rng.integers(1, problem.instance.vehicles + 1, (batch, 3))
        bays = np.tile(plan.bay, (batch, 1))
        bays[0] = 1  # Three cranes cannot share a bay.
        scored.append(problem.account_of_orders(bays, plan.crane, vehicles, order))


def all_scored(name):
    return np.concatenate([np.reshape(getattr(each, name), (np.size(each.total_kwh), -1)) for each in scored]).squeeze()


def test_orders_are_counted_and_the_best_is_returned_with_the_times_that_were_scored():
    result = qc.solve(SHIP, other_vehicles, evaluations=100, population=10)
    assert result.evaluations == 100 and [step.evaluations for step in result.history] == list(range(0, 101, 10))[1:]
    best = all_scored("total_kwh").argmin()
    assert best > 0 and result.energy_kwh == pytest.approx(all_scored("total_kwh")[best])
    times = {task.container: task.handover_s for task in result.schedule}
    assert [times[name] for name in SHIP.by_id] == pytest.approx(all_scored("handover_s")[best], abs=1e-6)


def test_a_plan_beyond_the_budget_does_not_count():
    assert qc.solve(SHIP, other_vehicles, evaluations=2, batch=500).energy_kwh == pytest.approx(scored[0].total_kwh)


def test_orders_are_judged_by_the_objective_and_the_limit():
    def late_end(account):
        assert np.isfinite(account.handover_s).all()
        return -account.makespan_s

    longest_s = qc.solve(SHIP, other_vehicles, evaluations=100, objective=late_end).makespan_s
    result = qc.solve(SHIP, other_vehicles, evaluations=100, objective=late_end, max_makespan=longest_s - 1)
    ends = all_scored("makespan_s")
    assert (
        result.makespan_s == pytest.approx(ends[ends <= longest_s - 1].max()) == pytest.approx(-result.objective_value)
    )


def test_such_a_run_rebuilds_from_its_file(tmp_path):
    runs = qc.compare({"a": SHIP}, [other_vehicles], runs=1, evaluations=100, workers=1)
    qc.write_runs(tmp_path / "runs.jsonl", runs)
    run = qc.read_runs(tmp_path / "runs.jsonl").iloc[0]
    assert qc.rebuild(run) == qc.solve(SHIP, other_vehicles, seed=run.seed, evaluations=100).schedule


def test_a_run_in_which_every_plan_breaks_a_rule_has_no_plan():
    @qc.own_loop
    def overfull(problem, seed):
        problem.account_of_orders([1] * 30, [1, 2] * 15, [1] * 30, range(30))

    assert list(qc.compare({"a": SHIP}, [overfull], runs=1).status) == ["no plan"]


def test_without_retiming_a_schedule_has_the_accounts_times():
    plan = qc.Problem(SHIP).account(np.random.default_rng(1).uniform(0, 10, 30))
    orders = plan.bay, plan.crane, plan.vehicle, plan.handover_s.argsort()
    as_scored, retimed = (qc.schedule_from_orders(SHIP, *orders, retime=each) for each in (False, True))
    assert qc.energy(SHIP, as_scored).total_kwh == pytest.approx(plan.total_kwh)
    assert qc.energy(SHIP, retimed).total_kwh < plan.total_kwh - 0.01
    with pytest.raises(qc.NoPlanError, match="ends within"):
        qc.schedule_from_orders(SHIP, *orders, plan.makespan_s - 1, retime=False)


def test_an_own_solver_gets_the_budgets_that_it_names_and_is_otherwise_called_out():
    seen = []
    schedule = qc.solve(SHIP, "greedy").schedule

    def budgeted(instance, seed, max_makespan, evaluations=7, time_limit=None):
        seen.append((evaluations, time_limit))
        return schedule

    for budget in ({}, {"evaluations": 500}, {"time_limit": 2}):
        qc.solve(SHIP, qc.own_solver(budgeted), **budget)
    assert seen == [(7, None), (500, None), (7, 2)]
    deaf = qc.own_solver(lambda instance, seed, max_makespan: schedule)
    with pytest.warns(qc.InputWarning, match="ignores that budget"):
        qc.solve(SHIP, deaf, evaluations=500)
    with pytest.raises(qc.InputError, match="cannot be held to a time limit"):
        qc.solve(SHIP, deaf, time_limit=2)


def test_a_run_without_a_history_is_not_drawn():
    whole = qc.own_solver(lambda instance, seed, max_makespan: qc.solve(instance, "greedy").schedule)
    runs = qc.compare({"a": SHIP}, {"whole": whole, "pso": "pso"}, runs=1, iterations=2, workers=1)
    assert np.isnan(qc.best_so_far(runs, "evaluations", [200])).ravel().tolist() == [True, False]
    with pytest.warns(qc.InputWarning, match="runs of whole have no history"):
        figure = qc.plot_convergence(runs)
    assert len(figure.axes[0].lines) == 1
    plt.close(figure)


def test_anneal_has_a_usable_history_at_a_small_budget():
    result = qc.solve(generated(100, 4, 6, "calibrated"), evaluations=10_000)
    energies = [step.best for step in result.history]
    assert len(set(energies)) >= 6 and energies == sorted(energies, reverse=True)
    assert energies[-1] == pytest.approx(result.energy_kwh)


@pytest.fixture
def ticking(monkeypatch):
    """Each look at the clock takes a millisecond."""
    ticks = itertools.count()
    monkeypatch.setattr(Stopwatch, "_now", lambda self: next(ticks) / 1000)


@pytest.mark.parametrize("algorithm", [*qc.ALGORITHMS, "anneal", other_vehicles])
def test_a_time_limit_replaces_the_default_budget(ticking, algorithm):
    short, long = (qc.solve(SHIP, algorithm, iterations=1, population=10, time_limit=each) for each in (0.3, 0.9))
    assert (short.search_s, long.search_s) == pytest.approx((0.3, 0.9), rel=0.1)
    assert long.evaluations > 2 * short.evaluations
    seconds = [step.search_s for step in long.history]
    assert seconds == sorted(seconds) and seconds[-1] == pytest.approx(0.9, rel=0.1)


@pytest.mark.parametrize("algorithm", ["pso", "anneal"])
def test_the_first_budget_to_be_spent_ends_the_run(algorithm):
    assert 4500 <= qc.solve(SHIP, algorithm, evaluations=5000, time_limit=600).evaluations <= 5000


def test_progress_follows_the_clock(ticking):
    shares = []

    def watched(search):
        for _ in search.iterations():
            search.evaluate(search.uniform(1))
            shares.append(search.progress)

    qc.solve(SHIP, watched, time_limit=0.3)
    assert shares == pytest.approx(np.linspace(0, 1, len(shares)), abs=0.03)


def test_timed_runs_are_drawn_along_their_seconds_and_others_are_not(ticking, tmp_path):
    runs = qc.compare({"a": SHIP}, ["pso", "anneal", "greedy"], runs=1, time_limit=0.2, workers=1)
    qc.write_runs(tmp_path / "runs.jsonl", runs)
    runs = qc.read_runs(tmp_path / "runs.jsonl")
    assert qc.best_so_far(runs, "search_s", [1]).ravel() == pytest.approx(runs.energy_kwh, abs=1e-3)
    figure = qc.plot_convergence(runs, "search_s")
    assert figure.axes[0].lines[0].get_xdata()[-1] == pytest.approx(0.2, rel=0.1)
    plt.close(figure)
    with pytest.raises(qc.InputError, match="only a search under a time_limit"):
        qc.best_so_far(qc.compare({"a": SHIP}, ["pso"], runs=1, iterations=1), "search_s", [1])


def test_the_store_neither_repeats_nor_commits_a_timed_run(run):
    timed = {"algorithms": ["pso"], "repeats": 2, "time_limit": 0.01}
    assert [run(**timed)[2:4] for _ in range(2)] == [(2, 0), (0, 0)]
    with pytest.raises(qc.InputError, match="do not repeat, so make cannot commit"):
        run(Mode.MAKE, **timed)
