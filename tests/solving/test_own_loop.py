"""Optimisers that run their own loop, and the keys under which their runs are committed."""

import copy
import linecache
import pickle
from contextlib import suppress
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from helpers import SIX, generated
from scipy.optimize import Bounds, differential_evolution

import qcigv_lib as qc
from qcigv_lib.experiments.snapshot import portable
from qcigv_lib.experiments.snapshot.portable import portable_fingerprint


def sampling(problem, seed, rows=None):
    rng = np.random.default_rng(seed)
    while True:
        with suppress(Exception):
            problem(rng.uniform(problem.lower, problem.upper, rows and (rows, len(problem.lower))))


@pytest.mark.parametrize("rows", [None, 7, 1000])
@pytest.mark.parametrize(("budget", "spent"), [({"evaluations": 43}, 43), ({"iterations": 3}, 40)])
def test_an_endless_loop_gets_exactly_its_budget_and_a_curve(rows, budget, spent):
    result = qc.solve(SIX, qc.own_loop(sampling), population=10, rows=rows, **budget)
    assert (result.algorithm, result.evaluations) == ("sampling", spent)
    assert [step.evaluations for step in result.history] == sorted({10, 20, 30, 40, spent})
    assert result.energy_kwh == pytest.approx(result.history[-1].best)
    # Rows or single positions, it is the same stream of them.
    assert result.history == qc.solve(SIX, qc.own_loop(sampling), population=10, **budget).history


def test_the_problem_gives_what_a_problem_does_and_leaves_the_positions_alone():
    rows, seen = np.random.default_rng(1).uniform(-1, 5, (25, 6)), []
    before = rows.copy()

    def once(problem, seed):
        seen.extend([problem(rows), copy.deepcopy(problem)(list(rows[0])), problem.evaluations])

    result = qc.solve(SIX, qc.own_loop(once), population=10)
    assert np.array_equal(seen[0], qc.Problem(SIX)(rows)) and np.array_equal(rows, before)
    assert (type(seen[1]), seen[1], seen[2], result.evaluations) == (float, seen[0][0], 26, 26)


def test_scipy_enters_compare_under_the_same_budget_and_seeds(tmp_path):
    @qc.own_loop
    def evolution(problem, seed):
        differential_evolution(problem, Bounds(problem.lower, problem.upper), seed=seed, tol=0)

    instances = {1: generated(12, 2, 3)}
    runs = qc.compare(instances, [evolution, "pso"], runs=2, evaluations=250, workers=1, cache=tmp_path)
    assert list(runs.algorithm) == ["evolution"] * 2 + ["pso"] * 2 and set(runs.evaluations) == {250}
    again = [qc.solve(instances[1], evolution, seed=seed, evaluations=250).energy_kwh for seed in runs.seed[:2]]
    assert list(runs.energy_kwh[:2]) == pytest.approx(again) and again[0] != again[1]


def test_evaluations_cannot_escape_to_another_thread_or_process():
    with pytest.raises(pickle.PicklingError, match="escape the budget"):
        qc.solve(SIX, qc.own_loop(lambda problem, seed: pickle.dumps(problem)))
    with ThreadPool(2) as pool, pytest.raises(RuntimeError, match="escape the budget"):
        qc.solve(SIX, qc.own_loop(lambda problem, seed: pool.map(problem, np.ones((9, 6)))), evaluations=3)


def test_bad_input_is_named():
    with pytest.raises(qc.InputError, match=r"a position is 6 numbers.* shape \(2,\)"):
        qc.solve(SIX, qc.own_loop(lambda problem, seed: problem([1, 2])))
    with pytest.raises(qc.InputError, match="takes a function"):
        qc.own_loop("pso")


CELL = """import numpy as np
import simpy
SIZE = 3

def helper(x):
    return x + 1

def mine(search):
    search.evaluate(search.uniform(helper(SIZE)) * np.ones(1) * bool(simpy))
"""


def from_cell(source, name="<cell>", other_python=False):
    linecache.cache[name] = len(source), None, source.splitlines(True), name
    exec(compile(source, name, "exec"), names := {"__name__": "__main__"})
    if other_python:
        names["mine"].__code__ = (code := names["mine"].__code__).replace(co_consts=(*code.co_consts, "other"))
    return portable_fingerprint(names["mine"])


def test_a_committed_key_follows_the_source_and_packages_but_not_the_python(monkeypatch):
    key = from_cell(CELL)
    assert key == from_cell(CELL, other_python=True) == from_cell(CELL.replace("x + 1", "x + 1  # why"))
    changes = [("x + 1", "x + 2"), ("SIZE = 3", "SIZE = 4"), ("ones", "zeros")]
    assert len({key, *(from_cell(CELL.replace(*change)) for change in changes)}) == 4
    monkeypatch.setattr(portable, "stamp", lambda name: "another release")
    assert from_cell(CELL) != key


def test_a_committed_key_follows_what_a_function_raises():
    raising = CELL.replace("return x + 1", "raise StopIteration(10)")
    assert from_cell(raising) != from_cell(raising.replace("(10)", "(50)"))


def test_a_function_from_a_file_counts_by_the_code_that_runs(tmp_path):
    (path := tmp_path / "mine.py").write_text(CELL)
    assert from_cell(CELL, str(path), other_python=True) != from_cell(CELL, str(path))
