"""The account of given bays, machines and order, with every handover as early as they allow."""

from typing import NamedTuple

import numpy as np

from qcigv_lib.beyond.ordered.stack_search import FOUND, Stacking, search_stacks
from qcigv_lib.paper.decoder.account import DURATIONS, ENERGY, MAKESPAN
from qcigv_lib.paper.decoder.arrays import NONE, TICKS_PER_S, Load, Times
from qcigv_lib.paper.decoder.charges import Tally, charged_durations, total_kwh
from qcigv_lib.paper.decoder.memory import HASH_START, SLOTS, new_hash_factors, slot_of
from qcigv_lib.paper.decoder.stacks import heel_excess
from qcigv_lib.support.jit import index, inline_jit, lean_jit

# The lines of a plan. The first three are by container, and all count from 0.
BAY, CRANE, VEHICLE, ORDER = range(4)
LINES = ORDER + 1
# The columns of a `Ledger`'s tables of machines, and of its table of bays.
LAST_BAY, FREE_AT, HELD_IN, FIRST_BAY = range(4)
COUNT, WORKED_BY, RANK, LEFT, FINISHED_AT = range(5)


class Ledger(NamedTuple):
    """Working space for one plan.

    `cranes` and `vehicles` have a row for each machine: its LAST_BAY so far, when it is FREE_AT, and the last sweep
    that it was HELD_IN. A crane also has its FIRST_BAY. `bays` has each bay's COUNT of containers, the crane that it is
    WORKED_BY, its RANK among the bays in the order, the containers LEFT, and when it was FINISHED_AT. Bay a's
    containers are `queue[a]`. `pending` lists those that have no `handover` time yet.

    A search changes few bays at a time, so whether a bay can be stacked is remembered by a hash of its queue.
    """

    cranes: np.ndarray
    vehicles: np.ndarray
    bays: np.ndarray
    queue: np.ndarray
    pending: np.ndarray
    handover: np.ndarray
    hash_factors: np.ndarray
    known_hashes: np.ndarray
    known_stackable: np.ndarray


def new_ledger(load: Load, cranes: int, vehicles: int) -> Ledger:
    size = len(load.weight)
    bays = len(load.side)
    longest_queue = min(load.stacks * load.tiers, size)
    return Ledger(
        cranes=np.zeros((cranes, FIRST_BAY + 1), np.int64),
        vehicles=np.zeros((vehicles, HELD_IN + 1), np.int64),
        bays=np.zeros((bays, FINISHED_AT + 1), np.int64),
        queue=np.zeros((bays, longest_queue), np.int64),
        pending=np.zeros(size, np.int64),
        handover=np.zeros(size, np.int64),
        hash_factors=new_hash_factors(np.random.default_rng(0), size),
        known_hashes=np.zeros(SLOTS, np.uint64),
        known_stackable=np.zeros(SLOTS, np.bool_),
    )


@lean_jit
def _copy_line(given: np.ndarray, row: int, first: int, choices: int, line: np.ndarray) -> bool:
    """Copy a row of numbers that count from `first`, or the only row. False if one is out of range."""
    size = len(line)
    is_shared = len(given) == size
    start = index(0 if is_shared else row * size)
    outside = False
    for place in range(size):
        number = given[start + index(place)] - first
        # Read without its sign, a negative number is huge, so one comparison checks both ends of the range.
        outside |= bool(index(number) >= index(choices))
        line[place] = number
    return not outside


@lean_jit
def _lists_each_once(order: np.ndarray, listed: np.ndarray) -> bool:
    """Whether no container is missing from the order. `listed` is working space."""
    size = len(order)
    for box in range(size):
        listed[box] = 0
    for turn in range(size):
        listed[index(order[turn])] = 1
    count = 0
    for box in range(size):
        count += listed[box]
    return count == size


@lean_jit
def _fill_bays(load: Load, ledger: Ledger, plan: np.ndarray) -> bool:
    """Queue each bay's containers. False unless each bay has room and one visit, and the halves balance."""
    cranes = ledger.cranes
    bays = ledger.bays
    capacity = ledger.queue.shape[1]
    for bay in range(len(bays)):
        bays[bay, COUNT] = 0
    for crane in range(len(cranes)):
        cranes[crane, LAST_BAY] = NONE

    difference = 0.0
    visits = 0
    for turn in range(plan.shape[1]):
        box = index(plan[ORDER, turn])
        bay = plan[BAY, box]
        crane = plan[CRANE, box]
        a = index(bay)
        q = index(crane)
        count = bays[a, COUNT]

        starts_visit = cranes[q, LAST_BAY] != bay
        if starts_visit:
            if count > 0:  # One crane works a bay, in one visit (Eqs. 23 to 31).
                return False
            if cranes[q, LAST_BAY] == NONE:
                cranes[q, FIRST_BAY] = bay
            cranes[q, LAST_BAY] = bay
            bays[a, WORKED_BY] = crane
            bays[a, RANK] = visits
            visits += 1

        if count == capacity:  # No slot is used twice (Eq. 38).
            return False
        ledger.queue[a, index(count)] = box
        bays[a, COUNT] = count + 1
        difference += load.weight[box] * load.side[a]
    return abs(difference) <= load.max_difference  # Eq. 45.


@inline_jit
def _cranes_keep_apart(ledger: Ledger) -> bool:
    """The cranes' bays lie in the order of their numbers (Eq. 33), and neighbours start two bays apart (Eq. 34)."""
    cranes = ledger.cranes
    bays = ledger.bays
    neighbour = NONE
    for bay in range(len(bays)):
        crane = bays[bay, WORKED_BY]
        if bays[bay, COUNT] == 0 or crane == neighbour:
            continue
        if crane < neighbour:
            return False
        if neighbour != NONE:
            gap = cranes[crane, FIRST_BAY] - cranes[neighbour, FIRST_BAY]
            if gap < 2:
                return False
        neighbour = crane
    return True


@inline_jit
def _has_heavy_after_light(load: Load, boxes: np.ndarray) -> bool:
    found = False
    for turn in range(1, len(boxes)):
        earlier = index(boxes[index(turn - 1)])
        later = index(boxes[index(turn)])
        found |= load.heavy[later] > load.heavy[earlier]
    return found


@inline_jit
def _hash_of_queue(ledger: Ledger, boxes: np.ndarray) -> np.uint64:
    digest = HASH_START
    for turn in range(len(boxes)):
        factor = ledger.hash_factors[index(boxes[turn])]
        digest += factor * index(turn + 1)
    return digest


@lean_jit
def _bays_can_be_stacked(load: Load, ledger: Ledger, stacking: Stacking) -> bool:
    """Whether every bay has stacks with no heavy container on a light one (Eq. 41) and little enough heel (Eq. 43).

    A bay that takes its heavy class first is tried in the decoder's way before any other.
    """
    for bay in range(len(ledger.bays)):
        count = ledger.bays[bay, COUNT]
        boxes = ledger.queue[bay, :count]
        heavy_class_first = not _has_heavy_after_light(load, boxes)
        if heavy_class_first and not load.heel_can_bind:
            continue

        digest = _hash_of_queue(ledger, boxes)
        slot = slot_of(digest)
        if ledger.known_hashes[slot] != digest:
            stackable = False
            if heavy_class_first:
                excess = heel_excess(load.weight, boxes, load.stacks, load.tiers, load.max_heel)
                stackable = excess == 0
            if not stackable:
                stackable = search_stacks(load, boxes, stacking) == FOUND
            ledger.known_stackable[slot] = stackable
            ledger.known_hashes[slot] = digest
        if not ledger.known_stackable[slot]:
            return False
    return True


@inline_jit
def _clear_at(bays: np.ndarray, bay: int) -> int:
    """When the adjacent bays that go first are finished (Eq. 32), or NONE while one of them still has containers."""
    clear = 0
    for other in (bay - 1, bay + 1):
        is_worked = 0 <= other < len(bays) and bays[other, COUNT] > 0
        if is_worked and bays[other, RANK] < bays[bay, RANK]:
            if bays[other, LEFT] > 0:
                return NONE
            clear = max(clear, bays[other, FINISHED_AT])
    return clear


@inline_jit
def _start_work(ledger: Ledger, plan: np.ndarray) -> None:
    """Every container is still to be loaded, and every machine is free."""
    for turn in range(len(ledger.pending)):
        ledger.pending[turn] = plan[ORDER, turn]
    for bay in range(len(ledger.bays)):
        ledger.bays[bay, LEFT] = ledger.bays[bay, COUNT]
    for crane in range(len(ledger.cranes)):
        ledger.cranes[crane, LAST_BAY] = NONE
        ledger.cranes[crane, FREE_AT] = 0
        ledger.cranes[crane, HELD_IN] = 0
    # A vehicle that has made no trip stands at the number after the last bay.
    depot = len(ledger.bays)
    for vehicle in range(len(ledger.vehicles)):
        ledger.vehicles[vehicle, LAST_BAY] = depot
        ledger.vehicles[vehicle, FREE_AT] = 0
        ledger.vehicles[vehicle, HELD_IN] = 0


@lean_jit
def _hand_over(times: Times, ledger: Ledger, plan: np.ndarray, totals: np.ndarray) -> bool:
    """Give each container its earliest time, and fill the totals. False if machines wait for each other for ever.

    A container that must wait for a bay later in the order is held over to another sweep, and so is all that follows it
    on its crane and its vehicle.
    """
    _start_work(ledger, plan)
    cranes = ledger.cranes
    vehicles = ledger.vehicles
    bays = ledger.bays
    pending = ledger.pending
    depot = len(bays)

    before_first_lifts = 0
    crane_moving = 0
    vehicle_loaded = 0
    vehicle_empty = 0
    vehicle_waiting = 0
    sweep = 0
    remaining = len(pending)
    while remaining:
        sweep += 1
        held = 0
        for turn in range(remaining):
            box = index(pending[turn])
            bay = int(np.int64(plan[BAY, box]))
            a = index(bay)
            crane = index(plan[CRANE, box])
            vehicle = index(plan[VEHICLE, box])

            # The container waits for the next sweep if its bay or one of its machines does.
            last_bay = cranes[crane, LAST_BAY]
            clear = 0 if bay == last_bay else _clear_at(bays, bay)
            crane_is_held = cranes[crane, HELD_IN] == sweep
            vehicle_is_held = vehicles[vehicle, HELD_IN] == sweep
            if clear == NONE or crane_is_held or vehicle_is_held:
                cranes[crane, HELD_IN] = sweep
                vehicles[vehicle, HELD_IN] = sweep
                pending[index(held)] = box
                held += 1
                continue

            # The handover needs the crane (Eqs. 15 and 35), a clear bay (Eq. 32) and the vehicle (Eqs. 13 and 14).
            is_first_lift = last_bay == NONE
            move = 0 if is_first_lift else times.move * abs(bay - last_bay)
            ready = cranes[crane, FREE_AT] + move
            origin = vehicles[vehicle, LAST_BAY]
            empty = times.empty[box, index(origin)]
            loaded = times.loaded[box, a]
            arrival = vehicles[vehicle, FREE_AT] + empty + loaded
            handover = max(ready, clear, arrival)
            stowed = handover + times.handling[box]

            ledger.handover[box] = handover
            cranes[crane, LAST_BAY] = bay
            cranes[crane, FREE_AT] = stowed
            vehicles[vehicle, LAST_BAY] = bay
            vehicles[vehicle, FREE_AT] = handover
            bays[a, LEFT] -= 1
            bays[a, FINISHED_AT] = stowed

            before_first_lifts += handover if is_first_lift else 0
            crane_moving += move
            vehicle_loaded += loaded
            vehicle_empty += empty
            vehicle_waiting += handover - arrival if origin != depot else 0
        if held == remaining:
            return False
        remaining = held

    working_cranes, crane_spans, makespan = _survey_cranes(cranes)
    if not times.first_wait:
        crane_spans -= before_first_lifts
    tally = Tally(
        crane_spans=crane_spans,
        crane_moving=crane_moving,
        vehicle_loaded=vehicle_loaded,
        vehicle_empty=vehicle_empty,
        vehicle_waiting=vehicle_waiting,
        working_cranes=working_cranes,
        working_vehicles=_working_vehicles(vehicles, depot),
        spanned=_zone_moves(bays),
        makespan=makespan,
    )
    _fill_totals(times, tally, totals)
    return True


@inline_jit
def _survey_cranes(cranes: np.ndarray) -> tuple[int, int, int]:
    """How many cranes worked, the sum of the times at which they were done, and the latest of those."""
    working = 0
    sum_of_ends = 0
    makespan = 0
    for crane in range(len(cranes)):
        end = cranes[crane, FREE_AT]
        working += cranes[crane, LAST_BAY] != NONE
        sum_of_ends += end
        makespan = max(makespan, end)
    return working, sum_of_ends, makespan


@inline_jit
def _working_vehicles(vehicles: np.ndarray, depot: int) -> int:
    """How many vehicles have made a trip."""
    working = 0
    for vehicle in range(len(vehicles)):
        working += vehicles[vehicle, LAST_BAY] != depot
    return working


@inline_jit
def _zone_moves(bays: np.ndarray) -> int:
    """How many moves from bay to bay the cranes' zones span."""
    spanned = 0
    previous = NONE
    for bay in range(len(bays)):
        if bays[bay, COUNT] == 0:
            continue
        if previous != NONE and bays[previous, WORKED_BY] == bays[bay, WORKED_BY]:
            spanned += bay - previous
        previous = bay
    return spanned


@inline_jit
def _fill_totals(times: Times, tally: Tally, totals: np.ndarray) -> None:
    durations = charged_durations(times, tally)
    totals[ENERGY] = total_kwh(times, durations)
    totals[MAKESPAN] = tally.makespan / TICKS_PER_S
    for state, duration in enumerate(durations):
        totals[DURATIONS + state] = duration / TICKS_PER_S


@lean_jit
def score_rows(
    load: Load,
    times: Times,
    ledger: Ledger,
    stacking: Stacking,
    bay: np.ndarray,
    crane: np.ndarray,
    vehicle: np.ndarray,
    order: np.ndarray,
    plans: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Check the user's flat arrays, copy them into `plans`, and fill `totals`. Returns how many rows are well formed.

    It stops at the first row that is not. `ledger.handover` is left with the times of the last row.
    """
    for row in range(len(plans)):
        plan = plans[row]
        well_formed = (
            _copy_line(bay, row, 1, len(ledger.bays), plan[BAY])
            and _copy_line(crane, row, 1, len(ledger.cranes), plan[CRANE])
            and _copy_line(vehicle, row, 1, len(ledger.vehicles), plan[VEHICLE])
            and _copy_line(order, row, 0, plan.shape[1], plan[ORDER])
            and _lists_each_once(plan[ORDER], ledger.pending)
        )
        if not well_formed:
            return row
        feasible = (
            _fill_bays(load, ledger, plan)
            and _cranes_keep_apart(ledger)
            and _hand_over(times, ledger, plan, totals[row])
            and _bays_can_be_stacked(load, ledger, stacking)
        )
        if not feasible:
            totals[row, :] = np.inf
    return len(plans)
