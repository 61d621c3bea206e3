"""The paper's four other swarms, and uniform random search as a control.

Each algorithm is followed by its compiled move. There, i counts the members of the swarm and d the coordinates.
"""

import numpy as np

from qcigv_lib.paper.algorithms.maps import DRAW_SCALE, coarse_draws, spiral
from qcigv_lib.paper.algorithms.search import Search, take_moves
from qcigv_lib.support.jit import jit
from qcigv_lib.support.validate import require_number, require_positive

# The chance that a whale encircles its prey, and does not spiral.
ENCIRCLING_SHARE = 0.5
# The wolves α, β and δ.
LEADERS = 3


def random_search(search: Search) -> None:
    """Draw a new population uniformly in each iteration, and learn nothing from it."""
    search.evaluate(search.uniform())
    for _ in search.iterations():
        search.evaluate(search.uniform())


def pso(
    search: Search,
    first_inertia: float = 0.9,
    last_inertia: float = 0.2,
    acceleration: float = 2.0,
    velocity_limit: float = 0.1,
) -> None:
    """Particle swarm optimisation (Kennedy and Eberhart 1995), with inertia.

    Each particle is pulled towards the best position that it has held, and towards the best of all:

        v ← w·v + c·r₁(own best − x) + c·r₂(best − x)
        x ← x + v

    w moves in a straight line from `first_inertia` to `last_inertia`, and c is the `acceleration`. Each coordinate of v
    is held to `velocity_limit` times its range. The paper gives none of these, so the defaults are assumed.
    """
    require_number("first_inertia", first_inertia, least=0)
    require_number("last_inertia", last_inertia, least=0)
    require_positive("acceleration", acceleration)
    require_positive("velocity_limit", velocity_limit)

    positions = search.uniform()
    own_best_values = search.evaluate(positions)
    own_bests = positions.copy()
    velocities = np.zeros_like(positions)
    top_speed = velocity_limit * (search.upper - search.lower)
    inertia_fall = first_inertia - last_inertia

    for _ in search.iterations():
        inertia = first_inertia - inertia_fall * search.progress
        r1, r2 = coarse_draws(search.rng, (2, *positions.shape))
        _move_particles(
            positions,
            velocities,
            own_bests,
            search.best_position,
            float(inertia),
            float(acceleration),
            top_speed,
            r1,
            r2,
        )
        values = search.evaluate(positions)
        take_moves(own_bests, own_best_values, positions, values, only_better=True)


@jit
def _move_particles(
    positions: np.ndarray,
    velocities: np.ndarray,
    own_bests: np.ndarray,
    best: np.ndarray,
    inertia: float,
    acceleration: float,
    top_speed: np.ndarray,
    r1: np.ndarray,
    r2: np.ndarray,
) -> None:
    """Update the velocities and the positions in place. `r1` and `r2` are coarse draws."""
    c = acceleration * DRAW_SCALE
    for i in range(len(positions)):
        x = positions[i]
        v = velocities[i]
        own_best = own_bests[i]
        own_draws = r1[i]
        swarm_draws = r2[i]
        for d in range(len(x)):
            own_pull = c * own_draws[d] * (own_best[d] - x[d])
            swarm_pull = c * swarm_draws[d] * (best[d] - x[d])
            pull = own_pull + swarm_pull
            velocity = inertia * v[d] + pull
            velocity = max(velocity, -top_speed[d])
            velocity = min(velocity, top_speed[d])
            v[d] = velocity
            x[d] += velocity


def _falling_from_two(search: Search) -> float:
    """The parameter a of WOA, GWO and SOA, which falls in a straight line from 2 to 0 during the run."""
    return 2 * (1 - search.progress)


def woa(search: Search) -> None:
    """The whale optimisation algorithm (Mirjalili and Lewis 2016).

    Half of the whales, at random, encircle a prey X, and the others spiral around the best position:

        x ← X − A·|C·X − x|                    with A = a(2r₁ − 1) and C = 2r₂
        x ← best + |best − x|·e^l·cos(2πl)     with l uniform on [−1, 1]

    X is the best position when |A| < 1, and otherwise a random whale.
    """
    rng = search.rng
    size = search.population
    positions = search.uniform()
    search.evaluate(positions)

    for _ in search.iterations():
        a = _falling_from_two(search)
        r1 = rng.random(size)
        r2 = rng.random(size)
        encircles = rng.random(size) < ENCIRCLING_SHARE
        turns = 2 * rng.random(size) - 1
        others = rng.integers(size, size=size)
        positions = _move_whales(positions, search.best_position, a, r1, r2, encircles, turns, others)
        search.evaluate(positions)


@jit
def _move_whales(
    positions: np.ndarray,
    best: np.ndarray,
    a: float,
    r1: np.ndarray,
    r2: np.ndarray,
    encircles: np.ndarray,
    turns: np.ndarray,
    others: np.ndarray,
) -> np.ndarray:
    """Return the new positions. `others` has the random whale that each may take as its prey."""
    moved = np.empty_like(positions)
    spiral_factors = spiral(turns)
    for i in range(len(positions)):
        x = positions[i]
        new_x = moved[i]
        if encircles[i]:
            reach = a * (2 * r1[i] - 1)  # A
            emphasis = 2 * r2[i]  # C
            prey = best if abs(reach) < 1 else positions[others[i]]
            for d in range(len(x)):
                distance = abs(emphasis * prey[d] - x[d])
                new_x[d] = prey[d] - reach * distance
        else:
            for d in range(len(x)):
                distance = abs(best[d] - x[d])
                new_x[d] = best[d] + distance * spiral_factors[i]
    return moved


def gwo(search: Search) -> None:
    """The grey wolf optimiser (Mirjalili et al. 2014).

    The three best positions so far are the leaders. Each leader X proposes a point, and a wolf goes to their mean:

        x ← mean of X − A·|C·X − x|     with A = a(2r₁ − 1) and C = 2r₂
    """
    positions = search.uniform()
    values = search.evaluate(positions)
    leaders = np.empty((0, search.dimensions))
    leader_values = np.empty(0)

    for _ in search.iterations():
        candidates = np.concatenate([leaders, positions])
        candidate_values = np.concatenate([leader_values, values])
        ranking = np.argsort(candidate_values, kind="stable")
        # In a pack of fewer than three, this repeats the best wolves.
        chosen = np.resize(ranking, LEADERS)
        leaders = candidates[chosen]
        leader_values = candidate_values[chosen]

        a = _falling_from_two(search)
        r1, r2 = coarse_draws(search.rng, (2, LEADERS, *positions.shape))
        _move_wolves(positions, leaders, a, r1, r2)
        values = search.evaluate(positions)


@jit
def _move_wolves(
    positions: np.ndarray,
    leaders: np.ndarray,
    a: float,
    r1: np.ndarray,
    r2: np.ndarray,
) -> None:
    """Update the positions in place. `r1` and `r2` have a coarse draw for each leader, wolf and coordinate."""
    for i in range(len(positions)):
        x = positions[i]
        for d in range(len(x)):
            total = 0.0
            for k in range(LEADERS):
                leader = leaders[k, d]
                reach = a * (2 * DRAW_SCALE * r1[k, i, d] - 1)  # A
                emphasis = 2 * DRAW_SCALE * r2[k, i, d]  # C
                distance = abs(emphasis * leader - x[d])
                total += leader - reach * distance
            x[d] = total / LEADERS


def soa(search: Search) -> None:
    """The seagull optimisation algorithm (Dhiman and Kumar 2019).

    Each gull keeps clear of the others, heads for the best position, and attacks it in a spiral:

        x ← best + |A·x + B·(best − x)|·e^l·cos(2πl)     with A = a and B = 2A²r

    Their printed spiral reaches 10⁸ and mostly leaves the bounds, so this is WOA's, with l uniform on [−1, 1].
    """
    rng = search.rng
    size = search.population
    positions = search.uniform()
    search.evaluate(positions)

    for _ in search.iterations():
        a = _falling_from_two(search)
        r = rng.random(size)
        turns = 2 * rng.random(size) - 1
        _move_gulls(positions, search.best_position, a, r, turns)
        search.evaluate(positions)


@jit
def _move_gulls(
    positions: np.ndarray,
    best: np.ndarray,
    a: float,
    r: np.ndarray,
    turns: np.ndarray,
) -> None:
    """Update the positions in place."""
    spiral_factors = spiral(turns)
    for i in range(len(positions)):
        x = positions[i]
        pull = 2 * a * a * r[i]  # B
        spiral_factor = spiral_factors[i]
        for d in range(len(x)):
            keeping_clear = a * x[d]
            towards_best = pull * (best[d] - x[d])
            distance = abs(keeping_clear + towards_best)
            x[d] = best[d] + distance * spiral_factor
