"""Stage one's search: the annealing loop, and then each kind of move. Throughout, a and b are bays."""

import numpy as np

from qcigv_lib.beyond.anneal.draws import Generator, draw_allowance, draw_step, pick, pick_direction
from qcigv_lib.beyond.anneal.layout import Layout, Prices, score
from qcigv_lib.paper.decoder.arrays import Load, Times
from qcigv_lib.paper.decoder.dispatch import Board
from qcigv_lib.support.jit import index, inline_jit, lean_jit

# The kinds of move.
SWAP_BOXES = 0  # Two containers change places.
TRANSFER = 1  # A container goes to another bay that is in use.
TRANSFER_ANYWHERE = 2  # It goes to any bay.
SHIFT_RELEASE = 3  # A crane starts earlier or later.
RESIZE_FLEET = 4  # One vehicle more or fewer runs.
SWAP_RANKS = 5  # Two adjacent bays change places in the order of work.
REVERSE_ROUTE = 6  # A crane takes its bays in the opposite order.
SWAP_BAYS = 7  # Two bays exchange all their containers.
MOVE_BORDER = 8  # A bay goes to the next crane along.

MOVE_PERCENT = {
    SWAP_BOXES: 45,
    TRANSFER: 27,
    TRANSFER_ANYWHERE: 3,
    SHIFT_RELEASE: 15,
    RESIZE_FLEET: 2,
    SWAP_RANKS: 2,
    REVERSE_ROUTE: 1,
    SWAP_BAYS: 3,
    MOVE_BORDER: 2,
}
# Where each kind ends, when the shares are laid end to end from 0 to 1.
MOVE_ENDS = np.cumsum(list(MOVE_PERCENT.values())) / sum(MOVE_PERCENT.values())

# The share of transfers that take as many containers as fit.
WHOLE_BAY_SHARE = 0.05
# A release moves by up to between 10^−1 and 10^1 mean lifts.
RELEASE_FIRST_POWER = -1.0
RELEASE_POWERS = 2.0
# In ticks. The dispatcher packs a time into part of an integer, which must not overflow.
LATEST_RELEASE = 1 << 40


@lean_jit
def anneal_layout(
    load: Load,
    times: Times,
    layout: Layout,
    board: Board,
    kept: np.ndarray,
    best: np.ndarray,
    limit: int,
    prices: Prices,
    trials: int,
    heat: tuple[float, float],
    rng: Generator,
) -> tuple[float, bool]:
    """Improve the layout whose cells are in `best`, and return its score and whether it is feasible.

    The temperature falls from the first kWh of `heat` to the second. `layout` and `kept` are room to work in: for
    the layout on trial, and for the last one accepted. Any feasible layout counts as better than an infeasible one.
    """
    _copy(best, layout.cells)
    _copy(best, kept)
    kept_score, best_feasible = score(load, times, layout, board, limit, prices)
    best_score = kept_score
    temperature, final_temperature = heat
    cooling = (final_temperature / temperature) ** (1 / max(1, trials))
    vehicles = len(board.vehicle_line) - 1
    mean_lift = times.total_handling / len(times.handling)

    for _ in range(trials - 1):
        _make_move(layout, load.heavy, vehicles, mean_lift, rng)
        new_score, feasible = score(load, times, layout, board, limit, prices)
        is_best = new_score < best_score if feasible == best_feasible else feasible
        if is_best:
            best_score = new_score
            best_feasible = feasible
            _copy(layout.cells, best)
        if new_score <= kept_score + draw_allowance(rng, temperature):
            kept_score = new_score
            _copy(layout.cells, kept)
        else:
            _copy(kept, layout.cells)
        temperature *= cooling
    return best_score, best_feasible


@lean_jit
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(index(len(source))):
        target[k] = source[k]


@lean_jit
def _make_move(layout: Layout, heavy: np.ndarray, vehicles: int, mean_lift: float, rng: Generator) -> None:
    """Change the layout by one random move. It may use up to `vehicles`."""
    bays = len(layout.counts)
    move = _pick_move(rng)
    a = _pick_used_bay(layout.counts, rng)
    b = _pick_used_bay(layout.counts, rng)
    if move == SWAP_BOXES:
        _swap_boxes(layout, heavy, a, b, rng)
    elif move == TRANSFER:
        _transfer(layout, heavy, a, b, rng)
    elif move == TRANSFER_ANYWHERE:
        _transfer(layout, heavy, a, pick(rng, bays), rng)
    elif move == SHIFT_RELEASE:
        crane = layout.crane[a]
        step = draw_step(rng, mean_lift, RELEASE_FIRST_POWER, RELEASE_POWERS)
        layout.release[crane] = _clip(layout.release[crane] + step, 0, LATEST_RELEASE)
    elif move == RESIZE_FLEET:
        fleet = layout.fleet[0] + pick_direction(rng)
        layout.fleet[0] = _clip(fleet, 1, vehicles)
    elif move == SWAP_RANKS:
        b = _clip(a + pick_direction(rng), 0, bays - 1)
        layout.rank[a], layout.rank[b] = layout.rank[b], layout.rank[a]
    elif move == REVERSE_ROUTE:
        _reverse_route(layout, layout.crane[a])
    elif move == SWAP_BAYS:
        _swap_bays(layout, a, pick(rng, bays))
    else:
        _move_border(layout, a, pick_direction(rng))


@inline_jit
def _pick_move(rng: Generator) -> int:
    draw = rng.random()
    move = 0
    while draw >= MOVE_ENDS[move]:
        move += 1
    return move


@inline_jit
def _pick_used_bay(counts: np.ndarray, rng: Generator) -> int:
    while True:
        a = pick(rng, len(counts))
        if counts[a]:
            return a


@inline_jit
def _clip(value: int, least: int, most: int) -> int:
    return min(max(least, value), most)


@inline_jit
def _swap_boxes(layout: Layout, heavy: np.ndarray, a: int, b: int, rng: Generator) -> None:
    """Exchange a container of bay a with one of bay b. If they are one bay, move a container within it."""
    place_a = pick(rng, layout.counts[a])
    place_b = pick(rng, layout.counts[b])
    box_a = _take(layout, a, place_a)
    if a != b:
        box_b = _take(layout, b, place_b)
        _put(layout, heavy, a, place_a, box_b)
    _put(layout, heavy, b, place_b, box_a)


@inline_jit
def _transfer(layout: Layout, heavy: np.ndarray, a: int, b: int, rng: Generator) -> None:
    """Move one container from bay a to bay b or, now and then, as many as fit."""
    counts = layout.counts
    wanted = counts[a] if rng.random() < WHOLE_BAY_SHARE else 1
    capacity = layout.queue.shape[1]
    room = capacity - counts[b]
    for _ in range(min(room, wanted)):
        old_place = pick(rng, counts[a])
        box = _take(layout, a, old_place)
        new_place = pick(rng, counts[b] + 1)
        _put(layout, heavy, b, new_place, box)


@inline_jit
def _reverse_route(layout: Layout, crane: int) -> None:
    for a in range(len(layout.rank)):
        if layout.crane[a] == crane:
            layout.rank[a] = -layout.rank[a]


@inline_jit
def _swap_bays(layout: Layout, a: int, b: int) -> None:
    queue = layout.queue
    counts = layout.counts
    for k in range(max(counts[a], counts[b])):
        queue[a, k], queue[b, k] = queue[b, k], queue[a, k]
    counts[a], counts[b] = counts[b], counts[a]


@inline_jit
def _move_border(layout: Layout, a: int, direction: int) -> None:
    """Hand bay a to the next crane along, with the bays beyond it, so that zones stay in order (Eq. 33)."""
    cranes = len(layout.release)
    crane = _clip(layout.crane[a] + direction, 0, cranes - 1)
    for b in range(a + 1):
        layout.crane[b] = min(layout.crane[b], crane)
    for b in range(a, len(layout.crane)):
        layout.crane[b] = max(layout.crane[b], crane)


@lean_jit
def _take(layout: Layout, a: int, place: int) -> int:
    """Remove the container at a place in bay a's queue, and return it."""
    box = layout.queue[a, place]
    layout.counts[a] -= 1
    for k in range(place, layout.counts[a]):
        layout.queue[a, k] = layout.queue[a, k + 1]
    return box


@lean_jit
def _put(layout: Layout, heavy: np.ndarray, a: int, place: int, box: int) -> None:
    """Insert a container in bay a's queue. Unless classes may mix, it goes to the nearest place within its class."""
    queue = layout.queue[a]
    count = layout.counts[a]
    place = min(place, count)
    if not layout.mixed[0]:
        if heavy[box]:
            while place > 0 and not heavy[queue[place - 1]]:
                place -= 1
        else:
            while place < count and heavy[queue[place]]:
                place += 1
    for k in range(count, place, -1):
        queue[k] = queue[k - 1]
    queue[place] = box
    layout.counts[a] += 1
