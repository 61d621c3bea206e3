"""Stage one's state: which containers go in which bay, which crane works it and when, and how many vehicles run.

Each layout is dispatched in full, so its energy and makespan are those of a real schedule.
"""

from typing import NamedTuple

import numpy as np

from qcigv_lib.beyond.anneal.stacks import can_stack
from qcigv_lib.paper.decoder.arrays import NONE, TICKS_PER_S, Load, Times
from qcigv_lib.paper.decoder.dispatch import FINISHED_AT, Board, dispatch
from qcigv_lib.paper.decoder.stacks import heel_excess
from qcigv_lib.support.jit import index, inline_jit, lean_jit

# For each tonne out of balance, in seconds at the highest power.
BALANCE_PENALTY = 6.0
# Neighbouring cranes start at least this many bays apart (Eq. 34).
START_DISTANCE = 2


class Layout(NamedTuple):
    """Views of one vector, `cells`, so that a layout is copied in one loop."""

    cells: np.ndarray
    # Bay a's containers are `queue[a, :counts[a]]`, in loading order.
    queue: np.ndarray
    counts: np.ndarray
    # Each bay's crane, which takes its bays by rising rank.
    crane: np.ndarray
    rank: np.ndarray
    # The tick before which each crane does not start.
    release: np.ndarray
    # One cell: the number of vehicles in use.
    fleet: np.ndarray
    # One cell: whether a bay's light containers may come before its heavy ones.
    mixed: np.ndarray


class Prices(NamedTuple):
    """What a layout's score charges for waiting and for lateness."""

    # Stage two removes all but about this many vehicles' worth of the fleet's waiting, so only that much counts.
    waiting_vehicles: float
    # The price of time beyond the limit, as a multiple of the highest power.
    lateness: float


def new_layout(board: Board) -> Layout:
    """An empty layout for the ship and the cranes of a board."""
    bays = len(board.counts)
    sizes = {
        "queue": board.queue.size,
        "counts": bays,
        "crane": bays,
        "rank": bays,
        "release": len(board.release),
        "fleet": 1,
        "mixed": 1,
    }
    cells = np.zeros(sum(sizes.values()), np.int64)
    views = {}
    start = 0
    for name, size in sizes.items():
        views[name] = cells[start : start + size]
        start += size
    views["queue"] = views["queue"].reshape(board.queue.shape)
    return Layout(cells, **views)


@lean_jit
def score(load: Load, times: Times, layout: Layout, board: Board, limit: int, prices: Prices) -> tuple[float, bool]:
    """The layout's kWh with penalties added, and whether it is feasible. `board` must share the layout's arrays."""
    _link_routes(layout, board)
    if not _cranes_start_apart(board.first_bay):
        return np.inf, False
    excess_t = _excess_weight(load, layout)
    vehicles = layout.fleet[0]
    kwh, vehicle_waiting_kwh = dispatch(times, board, vehicles)

    # Summed over cranes, so that speeding any late crane pays, and not only the last.
    late_ticks = 0
    for a in range(len(layout.counts)):
        ends_a_route = layout.counts[a] > 0 and board.next_bay[a] == NONE
        if ends_a_route:
            late_ticks += max(0, board.bay_state[FINISHED_AT, a + 1] - limit)

    penalty_ticks = prices.lateness * late_ticks + BALANCE_PENALTY * excess_t * TICKS_PER_S
    penalty_kwh = penalty_ticks * max(times.kwh_per_tick)
    removable_share = max(0.0, 1 - prices.waiting_vehicles / vehicles)
    removable_kwh = removable_share * vehicle_waiting_kwh
    return kwh - removable_kwh + penalty_kwh, penalty_ticks == 0


@lean_jit
def _link_routes(layout: Layout, board: Board) -> None:
    """Write each crane's route on the board: its bays that have containers, by rising rank."""
    first_bay = board.first_bay
    next_bay = board.next_bay
    first_bay[:] = NONE
    for a in range(len(layout.counts)):
        if layout.counts[a] == 0:
            continue
        crane = layout.crane[a]
        before = NONE
        after = first_bay[crane]
        while after != NONE and layout.rank[after] <= layout.rank[a]:
            before = after
            after = next_bay[after]
        next_bay[a] = after
        if before == NONE:
            first_bay[crane] = a
        else:
            next_bay[before] = a


@inline_jit
def _cranes_start_apart(first_bay: np.ndarray) -> bool:
    """Whether no two working cranes start side by side (Eq. 34)."""
    previous = -START_DISTANCE
    for first in first_bay:
        if first == NONE:
            continue
        if first - previous < START_DISTANCE:
            return False
        previous = first
    return True


@inline_jit
def _excess_weight(load: Load, layout: Layout) -> float:
    """By about how many tonnes the layout breaks the rules of stacking, heel and trim (Eqs. 41, 43 and 45)."""
    difference = 0.0
    excess = 0.0
    for a in range(len(layout.counts)):
        boxes = layout.queue[a, : layout.counts[a]]
        for k in range(len(boxes)):
            difference += load.side[a] * load.weight[index(boxes[k])]
        if layout.mixed[0] and not can_stack(load, boxes):
            excess += load.weight[index(boxes[0])]
        if load.heel_can_bind:
            excess += heel_excess(load.weight, boxes, load.stacks, load.tiers, load.max_heel)
    return excess + max(0.0, abs(difference) - load.max_difference)
