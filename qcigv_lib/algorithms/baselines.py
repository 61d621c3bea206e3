"""The paper's four other swarms, and uniform random search as a control."""

import numpy as np

from qcigv_lib.algorithms.maps import coarse_uniform, spiral
from qcigv_lib.algorithms.search import Search
from qcigv_lib.jit import jit


def random_search(search: Search) -> None:
    """Uniform positions, and no learning."""
    search.evaluate(search.uniform())
    for _ in search.iterations():
        search.evaluate(search.uniform())


@jit
def _fly(
    positions: np.ndarray,
    velocity: np.ndarray,
    own_best: np.ndarray,
    best: np.ndarray,
    inertia: float,
    fastest: np.ndarray,
    draws: np.ndarray,
) -> None:
    for i in range(positions.shape[0]):
        for d in range(positions.shape[1]):
            x = positions[i, d]
            pull = 2 * draws[0, i, d] * (own_best[i, d] - x) + 2 * draws[1, i, d] * (best[d] - x)
            velocity[i, d] = min(max(inertia * velocity[i, d] + pull, -fastest[d]), fastest[d])
            positions[i, d] = x + velocity[i, d]


def pso(search: Search) -> None:
    """Kennedy and Eberhart 1995, with inertia: v ← wv + 2r₁(own best − x) + 2r₂(best − x).

    w falls from 0.9 to 0.2, and |v| is held to a tenth of the range.
    """
    positions = search.uniform()
    own_values = search.evaluate(positions)
    own_best, velocity = positions.copy(), np.zeros_like(positions)
    fastest = 0.1 * (search.upper - search.lower)
    for _ in search.iterations():
        draws = coarse_uniform(search.rng, (2, *positions.shape))
        _fly(positions, velocity, own_best, search.best_position, 0.9 - 0.7 * search.progress, fastest, draws)
        values = search.evaluate(positions)
        better = values < own_values
        own_best[better], own_values[better] = positions[better], values[better]


def woa(search: Search) -> None:
    """Mirjalili and Lewis 2016. Half the whales go to X − A|CX − x|, and half spiral around the best.

    X is the best when |A| < 1, and otherwise a random whale.
    """
    positions = search.uniform()
    search.evaluate(positions)
    for _ in search.iterations():
        best = search.best_position
        r1, r2, choice, turns = search.rng.random((4, len(positions), 1))
        reach = 2 * (1 - search.progress) * (2 * r1 - 1)
        prey = np.where(abs(reach) < 1, best, positions[search.rng.integers(len(positions), size=len(positions))])
        encircled = prey - reach * abs(2 * r2 * prey - positions)
        positions = np.where(choice < 0.5, encircled, best + abs(best - positions) * spiral(2 * turns - 1))
        search.evaluate(positions)


@jit
def _hunt(positions: np.ndarray, leaders: np.ndarray, a: float, draws: np.ndarray) -> None:
    total = np.empty(positions.shape[1])
    for wolf in range(positions.shape[0]):
        x = positions[wolf]
        total[:] = 0
        for k in range(3):
            leader, r1, r2 = leaders[k], draws[0, k, wolf], draws[1, k, wolf]
            for d in range(len(x)):
                total[d] += leader[d] - a * (2 * r1[d] - 1) * abs(2 * r2[d] * leader[d] - x[d])
        for d in range(len(x)):
            x[d] = total[d] / 3


def gwo(search: Search) -> None:
    """Mirjalili et al. 2014: the mean of X − A|CX − x| over the three best positions X so far."""
    positions = search.uniform()
    values = search.evaluate(positions)
    leaders, leader_values = positions[:0], values[:0]
    for _ in search.iterations():
        pool = np.concatenate([leader_values, values])
        top = np.resize(np.argsort(pool, kind="stable"), 3)
        leaders, leader_values = np.concatenate([leaders, positions])[top], pool[top]
        _hunt(positions, leaders, 2 * (1 - search.progress), coarse_uniform(search.rng, (2, 3, *positions.shape)))
        values = search.evaluate(positions)


def soa(search: Search) -> None:
    """Dhiman and Kumar 2019: best + |Ax + 2A²r(best − x)|·e^l·cos(2πl), with A falling from 2 to 0.

    Their printed spiral reaches 10⁸ and mostly leaves the bounds, so this is WOA's, with l in [−1, 1].
    """
    positions = search.uniform()
    search.evaluate(positions)
    for _ in search.iterations():
        best, a = search.best_position, 2 * (1 - search.progress)
        balance, turns = search.rng.random((2, len(positions), 1))
        distance = abs(a * positions + 2 * a * a * balance * (best - positions))
        positions = best + distance * spiral(2 * turns - 1)
        search.evaluate(positions)
