"""Sparrow search (Section 3.1), and the paper's DMSSA (Sections 3.2 and 3.4).

Where the paper is silent this follows the code of Xue and Shen 2020: a sparrow moves from the best position it has
held, R₂ is drawn once per iteration and β per dimension. `Habits` holds the options that change this, and the
paper's three parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qcigv_lib.paper.algorithms.maps import cat_map, exp
from qcigv_lib.paper.algorithms.search import Search, take_moves
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_known, require_number, require_positive

# ST, PD and SD of Section 4.2.
SAFETY_THRESHOLD = 0.6
FINDER_SHARE = 0.7
SCOUT_SHARE = 0.2
# The ε of Eq. 49.
EPSILON = 1e-50
# Keeps the exponential of Eq. 48 finite in a very wide box.
MAX_EXPONENT = 500.0
MUTATIONS = ("vector", "coordinate", "off")


def _require_switch(name: str, value: object) -> None:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, got {value!r}")


@dataclass(frozen=True)
class Habits:
    """The choices that Section 3.1 leaves open, and its three parameters.

    With `memory` a sparrow keeps its best position, and without it takes every move. `followers` says where Eq. 48
    switches branch: at the middle of the whole `flock`, or of the followers' `own` ranks. `beta` says whether Eq. 49
    draws a β for each `coordinate`, or one for each `scout`.

    `safety_threshold` (ST) is the chance that the finders take the first branch of Eq. 47. `finder_share` (PD) and
    `scout_share` (SD) are shares of the flock. It may do without followers or scouts, but always has a finder.
    """

    memory: bool = True
    followers: str = "flock"
    beta: str = "coordinate"
    safety_threshold: float = SAFETY_THRESHOLD
    finder_share: float = FINDER_SHARE
    scout_share: float = SCOUT_SHARE

    def __post_init__(self) -> None:
        _require_switch("memory", self.memory)
        require_known("followers", self.followers, ("flock", "own"))
        require_known("beta", self.beta, ("coordinate", "scout"))
        require_number("safety_threshold", self.safety_threshold, least=0, most=1)
        require_positive("finder_share", self.finder_share)
        require_number("finder_share", self.finder_share, most=1)
        require_number("scout_share", self.scout_share, least=0, most=1)


class Flock:
    """The matrix of Eq. 46, with a row for the position that each sparrow moves from.

    It starts as the best of the `candidates`. `worst` is the place where the worst sparrow now is.
    """

    def __init__(self, search: Search, candidates: np.ndarray, habits: Habits) -> None:
        self.search = search
        self.habits = habits

        size = search.population
        values = search.evaluate(candidates)
        ranking = np.argsort(values, kind="stable")
        kept = ranking[:size]
        self.positions = candidates[kept]
        self.values = values[kept]
        self.worst = self.positions[-1].copy()

        self.finder_count = max(1, round(habits.finder_share * size))
        self.scout_count = round(habits.scout_share * size)
        self.evaluations_per_flight = size + self.scout_count

    def sort(self) -> None:
        """Put the best sparrow first, so that a sparrow's row gives its rank."""
        ranking = self.values.argsort(kind="stable")
        self.positions = self.positions.take(ranking, axis=0)
        self.values = self.values[ranking]

    def offer(self, candidate: np.ndarray) -> None:
        """Replace the best sparrow if the candidate is better."""
        leader = self.values.argmin()
        (value,) = self.search.evaluate(candidate[np.newaxis])
        if value < self.values[leader]:
            self.positions[leader] = candidate
            self.values[leader] = value


def finders_move(flock: Flock) -> np.ndarray:
    """Shrink each finder towards the origin, or under an alarm shift it along the diagonal.

    Eq. 47:  x·exp(−i / (α·T))   if R₂ < ST
             x + Q·L             otherwise
    """
    rng = flock.search.rng
    count = flock.finder_count
    finders = flock.positions[:count]

    alarm = rng.random()  # R₂
    if alarm < flock.habits.safety_threshold:
        ranks = np.arange(1, count + 1)
        alpha = 1 - rng.random(count)
        iterations = flock.search.planned_iterations  # T
        shrinkage = exp(-ranks / (alpha * iterations))
        return finders * shrinkage[:, np.newaxis]

    q = rng.standard_normal((count, 1))
    return finders + q


def followers_move(flock: Flock, producer: np.ndarray) -> np.ndarray:
    """Send the worse followers off to starve elsewhere, and the better ones to the `producer`.

    Eq. 48:  Q·exp((worst − x) / i²)           if i > n/2
             producer + |x − producer|·A⁺·L    otherwise

    With PD = 0.7 every follower has a rank above n/2, so only their `own` middle splits them.
    """
    rng = flock.search.rng
    size = len(flock.positions)
    followers = flock.positions[flock.finder_count :]
    ranks = np.arange(flock.finder_count + 1.0, size + 1)

    q = rng.standard_normal((len(followers), 1))
    exponent = (flock.worst - followers) / ranks[:, np.newaxis] ** 2
    exponent = np.minimum(exponent, MAX_EXPONENT)
    moved = q * exp(exponent)

    ranks_left_out = flock.finder_count if flock.habits.followers == "own" else 0
    middle_rank = (ranks_left_out + size) / 2
    joins = ranks <= middle_rank
    if joins.any():
        distance = abs(followers[joins] - producer)
        is_negative = rng.random(distance.shape) < 0.5
        signs = np.where(is_negative, -1.0, 1.0)  # A
        # For a row A of ±1, A⁺ is Aᵀ/D, so the product is a mean.
        shift = np.mean(distance * signs, axis=1, keepdims=True)
        moved[joins] = producer + shift
    return moved


def scouts_move(flock: Flock, scouts: np.ndarray) -> np.ndarray:
    """Send the scouts to somewhere around the best position. One that is the best steps aside.

    Eq. 49:  best + β·|x − best|                      if f > f_best
             x + K·|x − worst| / (f − f_worst + ε)    if f = f_best

    `scouts` are rows of the flock, which must be sorted.
    """
    rng = flock.search.rng
    best = flock.positions[0]
    best_value = flock.values[0]
    worst_value = flock.values[-1]
    positions = flock.positions[scouts]
    values = flock.values[scouts]

    if flock.habits.beta == "coordinate":
        beta = rng.standard_normal(positions.shape)
    else:
        beta = rng.standard_normal((len(scouts), 1))
    moved = best + beta * abs(positions - best)

    is_best = values == best_value
    if is_best.any():
        leaders = positions[is_best]
        k = rng.uniform(-1, 1, (len(leaders), 1))
        step = k * abs(leaders - flock.worst)
        # The gap is never positive, so ε takes its sign and cannot cancel it.
        gap = best_value - worst_value - EPSILON
        moved[is_best] = leaders + step / gap
    return moved


def fly(
    flock: Flock,
    find: Callable[[Flock], np.ndarray] = finders_move,
    follow: Callable[[Flock, np.ndarray], np.ndarray] = followers_move,
) -> None:
    """Move the finders, then the followers, then the scouts. This is Step 5 of Section 3.4."""
    search = flock.search
    flock.sort()

    found = find(flock)
    found_values = search.evaluate(found)
    producer = found[found_values.argmin()]

    followed = follow(flock, producer)
    followed_values = search.evaluate(followed)
    moved = np.concatenate([found, followed])
    moved_values = np.concatenate([found_values, followed_values])

    # A scout's move replaces the one that it made as a finder or a follower.
    shuffled = search.rng.permutation(search.population)
    scouts = shuffled[: flock.scout_count]
    scouted = scouts_move(flock, scouts)
    moved_values[scouts] = search.evaluate(scouted)
    moved[scouts] = scouted

    only_better = bool(flock.habits.memory)
    take_moves(flock.positions, flock.values, moved, moved_values, only_better)
    flock.worst = moved[flock.values.argmax()]


def chaotic_positions(
    search: Search,
    chaotic_map: Callable[..., np.ndarray],
    variables: int = 1,
) -> np.ndarray:
    """Fill a population, row by row, from one orbit of a map that has this many `variables`."""
    start = search.rng.random(variables)
    count = search.population * search.dimensions
    orbit = chaotic_map(*start, count)
    unit = orbit.reshape(search.population, search.dimensions)
    return search.scale(unit)


def opposite(search: Search, positions: np.ndarray) -> np.ndarray:
    """Mirror each position to the other side of the box, with a random factor l for each sparrow.

    Section 3.2.1, read as:  l·(upper + lower) − x
    """
    factor = search.rng.random((len(positions), 1))  # l
    return factor * (search.upper + search.lower) - positions


def t_mutation(flock: Flock, iteration: int, mode: str) -> None:
    """Disturb the best sparrow, and keep the change where it is better.

    Section 3.2.2:  x + x·t, where t is Student's, with `iteration` degrees of freedom

    The `mode` is one trial for the whole `vector`, or one for each `coordinate`.
    """
    search = flock.search
    leader = flock.values.argmin()
    best = flock.positions[leader]
    best_value = flock.values[leader]

    t = search.rng.standard_t(iteration, search.dimensions)
    mutant = best + best * t
    if mode == "vector":
        flock.offer(mutant)
    else:
        flock.values[leader] = search.improve_by_coordinate(best, best_value, mutant)


def dmssa(
    search: Search,
    cat: bool = True,
    opposition: bool = True,
    mutation: str = "vector",
    memory: bool = True,
    followers: str = "flock",
    beta: str = "coordinate",
    safety_threshold: float = SAFETY_THRESHOLD,
    finder_share: float = FINDER_SHARE,
    scout_share: float = SCOUT_SHARE,
) -> None:
    """Sparrow search with a start from the `cat` map, `opposition` and a `mutation` (Section 3.4).

    `mutation` is one trial for the whole `vector`, as written, one per `coordinate`, or `off`.
    `Habits` explains the other options.
    """
    _require_switch("cat", cat)
    _require_switch("opposition", opposition)
    require_known("mutation", mutation, MUTATIONS)
    habits = Habits(memory, followers, beta, safety_threshold, finder_share, scout_share)

    # Steps 2 to 4: the first flock.
    candidates = chaotic_positions(search, cat_map, variables=2) if cat else search.uniform()
    if opposition:
        opposites = opposite(search, candidates)
        candidates = np.concatenate([candidates, opposites])
    flock = Flock(search, candidates, habits)

    mutation_trials = {"vector": 1, "coordinate": search.dimensions, "off": 0}
    cost = flock.evaluations_per_flight + mutation_trials[mutation]

    # Steps 5 to 7: move and mutate, until the budget is spent.
    for iteration in search.iterations(cost):
        fly(flock)
        if mutation != "off":
            t_mutation(flock, iteration, mutation)


def ssa(
    search: Search,
    memory: bool = True,
    followers: str = "flock",
    beta: str = "coordinate",
    safety_threshold: float = SAFETY_THRESHOLD,
    finder_share: float = FINDER_SHARE,
    scout_share: float = SCOUT_SHARE,
) -> None:
    """The sparrow search of Xue and Shen 2020, which is DMSSA without its three additions."""
    dmssa(
        search,
        cat=False,
        opposition=False,
        mutation="off",
        memory=memory,
        followers=followers,
        beta=beta,
        safety_threshold=safety_threshold,
        finder_share=finder_share,
        scout_share=scout_share,
    )
