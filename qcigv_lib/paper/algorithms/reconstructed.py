"""MSSA and SHSSA, two sparrow searches with which the paper compares DMSSA.

We could not obtain their papers, so both are reconstructions from the ideas that a title or an abstract names.
The equations here are ours.
"""

import numpy as np

from qcigv_lib.paper.algorithms.maps import DRAW_SCALE, coarse_draws, icmic_map, logistic_map, spiral
from qcigv_lib.paper.algorithms.search import Search
from qcigv_lib.paper.algorithms.sparrow import (
    FINDER_SHARE,
    SAFETY_THRESHOLD,
    SCOUT_SHARE,
    Flock,
    Habits,
    chaotic_positions,
    finders_move,
    fly,
)
from qcigv_lib.support.jit import jit

# The chance that one of SHSSA's finders spirals, and the number of sparrows in its elite.
SPIRAL_SHARE = 0.5
ELITE_SIZE = 3


def mssa(
    search: Search,
    memory: bool = True,
    followers: str = "flock",
    beta: str = "coordinate",
    safety_threshold: float = SAFETY_THRESHOLD,
    finder_share: float = FINDER_SHARE,
    scout_share: float = SCOUT_SHARE,
) -> None:
    """A reconstruction from the title of Chai et al. 2023: a chaotic start, and multi-directional learning.

    The learning replaces both branches of Eq. 48, so `followers` changes nothing.
    """
    habits = Habits(memory, followers, beta, safety_threshold, finder_share, scout_share)
    candidates = chaotic_positions(search, logistic_map)
    flock = Flock(search, candidates, habits)

    for _ in search.iterations(flock.evaluations_per_flight):
        fly(flock, follow=followers_learn)


def followers_learn(flock: Flock, producer: np.ndarray) -> np.ndarray:
    """Move each follower towards the producer, and in the direction from a random sparrow to a better one.

    x ← x + r₁(producer − x) + r₂(better − worse)
    """
    rng = flock.search.rng
    size = len(flock.positions)
    followers = flock.positions[flock.finder_count :]

    pairs = rng.integers(size, size=(2, len(followers)))
    # The flock is sorted, so the lower row of a pair is the better sparrow.
    better_rows, worse_rows = np.sort(pairs, axis=0)
    r1, r2 = coarse_draws(rng, (2, *followers.shape))
    return _learn(followers, producer, flock.positions, better_rows, worse_rows, r1, r2)


@jit
def _learn(
    followers: np.ndarray,
    producer: np.ndarray,
    positions: np.ndarray,
    better_rows: np.ndarray,
    worse_rows: np.ndarray,
    r1: np.ndarray,
    r2: np.ndarray,
) -> np.ndarray:
    """Return the followers' new positions. `r1` and `r2` are coarse draws."""
    moved = np.empty(followers.shape)
    for i in range(len(followers)):
        x = followers[i]
        better = positions[better_rows[i]]
        worse = positions[worse_rows[i]]
        for d in range(len(x)):
            towards_producer = DRAW_SCALE * r1[i, d] * (producer[d] - x[d])
            towards_better = DRAW_SCALE * r2[i, d] * (better[d] - worse[d])
            moved[i, d] = x[d] + towards_producer + towards_better
    return moved


def shssa(
    search: Search,
    memory: bool = True,
    followers: str = "flock",
    beta: str = "coordinate",
    safety_threshold: float = SAFETY_THRESHOLD,
    finder_share: float = FINDER_SHARE,
    scout_share: float = SCOUT_SHARE,
) -> None:
    """A reconstruction from the abstract of Chen et al. 2023: ICMIC, a spiral, and a hybrid mutation."""
    habits = Habits(memory, followers, beta, safety_threshold, finder_share, scout_share)
    candidates = chaotic_positions(search, icmic_map)
    flock = Flock(search, candidates, habits)

    mutation_trials = 1
    cost = flock.evaluations_per_flight + mutation_trials
    for _ in search.iterations(cost):
        fly(flock, find=finders_spiral)
        hybrid_mutation(flock)


def finders_spiral(flock: Flock) -> np.ndarray:
    """Send half of the finders, at random, on a spiral around the best. The others follow Eq. 47.

    x ← best + |x − best|·e^l·cos(2πl), with l uniform on [−1, 1]
    """
    rng = flock.search.rng
    moved = finders_move(flock)

    spirals = rng.random(flock.finder_count) < SPIRAL_SHARE
    rows = np.flatnonzero(spirals)
    turns = rng.uniform(-1, 1, len(rows))
    _spiral_around_best(flock.positions, rows, turns, moved)
    return moved


@jit
def _spiral_around_best(
    positions: np.ndarray,
    rows: np.ndarray,
    turns: np.ndarray,
    moved: np.ndarray,
) -> None:
    """Write the new positions of these `rows` of a sorted flock into `moved`."""
    best = positions[0]
    spiral_factors = spiral(turns)
    for i, row in enumerate(rows):
        x = positions[row]
        new_x = moved[row]
        spiral_factor = spiral_factors[i]
        for d in range(len(x)):
            distance = abs(x[d] - best[d])
            new_x[d] = best[d] + distance * spiral_factor


def hybrid_mutation(flock: Flock) -> None:
    """Offer a mutant of the best sparrow: mostly its random opposite early in the run, and an elite step late.

    Elite step:       best + r·(second − third)
    Random opposite:  lower + upper − r·best
    """
    search = flock.search
    ranking = flock.values.argsort(kind="stable")
    elite = flock.positions[ranking[:ELITE_SIZE]]
    best = elite[0]

    takes_elite_step = search.rng.random() < search.progress
    r = search.rng.random(search.dimensions)
    if takes_elite_step:
        # The middle and the last, since a tiny flock has an elite of fewer than three.
        second = elite[len(elite) // 2]
        third = elite[-1]
        mutant = best + r * (second - third)
    else:
        mutant = search.lower + search.upper - r * best
    flock.offer(mutant)
