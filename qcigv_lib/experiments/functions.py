"""The algorithms away from the ship: standard test functions, and the evenness of their first draws."""

from collections.abc import Callable
from typing import Any

import joblib
import numpy as np
import pandas as pd

from qcigv_lib.algorithms import ALGORITHMS
from qcigv_lib.algorithms.maps import cat_map
from qcigv_lib.algorithms.search import Search
from qcigv_lib.experiments.job import seed_for

DIMENSIONS = 30


def sphere(x: np.ndarray) -> np.ndarray:
    return (x * x).sum(axis=1)


def rosenbrock(x: np.ndarray) -> np.ndarray:
    return sphere(10 * (x[:, 1:] - x[:, :-1] * x[:, :-1])) + sphere(x[:, :-1] - 1)


def schwefel_1_2(x: np.ndarray) -> np.ndarray:
    return sphere(x.cumsum(axis=1))


# Each with the half-width of its usual range. Polynomials give the same bits on every processor.
FUNCTIONS: dict[str, tuple[Callable[[np.ndarray], np.ndarray], float]] = {
    "sphere": (sphere, 100),
    "Rosenbrock": (rosenbrock, 30),
    "Schwefel 1.2": (schwefel_1_2, 100),
}


def minimise(function: str, algorithm: str, run: int, shifted: bool = False, **budget: Any) -> float:
    """The best value found. A shift moves the optimum by up to half of the way to the bounds."""
    objective, reach = FUNCTIONS[function]
    shift = np.random.default_rng(run).uniform(-reach / 2, reach / 2, DIMENSIONS) * shifted
    upper = np.full(DIMENSIONS, reach)
    search = Search(lambda x: objective(x - shift), -upper, upper, seed=seed_for(function, algorithm, run), **budget)
    return search.run(ALGORITHMS[algorithm]).best_value


def shift_experiment(runs: int, workers: int, **budget: Any) -> pd.DataFrame:
    levels = [list(FUNCTIONS), list(ALGORITHMS), range(1, runs + 1), [False, True]]
    cases = pd.MultiIndex.from_product(levels, names=["function", "algorithm", "run", "shifted"])
    values = joblib.Parallel(workers)(joblib.delayed(minimise)(*case, **budget) for case in cases)
    return pd.DataFrame({"best": values}, cases).reset_index()


def first_draws(seed: int, count: int = 1000) -> dict[str, np.ndarray]:
    """The two sequences of Figures 2 and 3."""
    rng = np.random.default_rng(seed)
    x, y = rng.random(2)
    return {"cat map": cat_map(x, y, count), "random": rng.random(count)}


def evenness(seeds: int) -> pd.DataFrame:
    """For each seed and sequence, the Kolmogorov distance from the uniform law and the share above one half."""
    rows = []
    for seed in range(1, seeds + 1):
        for name, values in first_draws(seed).items():
            above = np.arange(1, len(values) + 1) / len(values) - np.sort(values)
            rows.append((seed, name, max(above.max(), 1 / len(values) - above.min()), (values > 0.5).mean()))
    return pd.DataFrame(rows, columns=["seed", "sequence", "distance", "upper_half"])
