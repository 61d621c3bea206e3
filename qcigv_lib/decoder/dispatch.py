"""Step 6: vehicles and times for given bays and crane routes, and the energy that follows."""

from typing import NamedTuple

import numpy as np

from qcigv_lib.decoder.arrays import Times
from qcigv_lib.jit import index, lean_jit

SOONEST, IN_TURN, LEAST_WAITING, CRANE_ORDER = range(4)
ONE = index(1)
# A machine in a line is one integer: the time it is free, then its number, then its bay. One comparison
# then finds the earlier of two machines, exactly and with ties going to the lower number.
BAY_BITS, TIME_SHIFT = 8, 18
BAY_MASK, TAG_MASK = (1 << BAY_BITS) - 1, (1 << TIME_SHIFT) - 1
NEVER = (1 << 62) - 1


class Quay(NamedTuple):
    """The work laid out for the cranes, and the dispatch's answer.

    Bay a's containers are `queue[a, :counts[a]]` in loading order. Crane q starts at `first_bay[q]`, not
    before `release[q]`, and goes on by `next_bay`; −1 ends a route. `log` has a row for each handover:
    container, vehicle and time. `bay_state[1, a + 1]` is when bay a was finished.
    """

    queue: np.ndarray
    counts: np.ndarray
    first_bay: np.ndarray
    next_bay: np.ndarray
    release: np.ndarray
    log: np.ndarray
    bay_state: np.ndarray
    crane_lines: np.ndarray
    vehicle_line: np.ndarray


def new_quay(containers: int, bays: int, capacity: int, cranes: int, vehicles: int) -> Quay:
    layout = (bays, min(capacity, containers)), bays, cranes, bays, cranes
    scratch = (2, bays + 2), (2, cranes + 1), vehicles + 1
    return Quay(*(np.zeros(shape, np.int64) for shape in (*layout, (containers, 3), *scratch)))


@lean_jit
def _requeue(line: np.ndarray, place: np.uint64, key: int) -> None:
    """In a sorted line that ends with NEVER, replace an entry by a later one."""
    while line[place + ONE] < key:
        line[place] = line[place + ONE]
        place += ONE
    line[place] = key


@lean_jit
def _enqueue(line: np.ndarray, key: int) -> None:
    place = len(line) - 2
    while place and line[place - 1] > key:
        line[place] = line[place - 1]
        place -= 1
    line[place] = key


@lean_jit
def _least_waiting(free: np.ndarray, empty: np.ndarray, due: int) -> np.uint64:
    """The vehicle that is in time by the least margin, or else the one that is least late."""
    best, place = NEVER, index(0)
    for other in range(index(len(free))):
        late = (free[other] >> TIME_SHIFT) + empty[free[other] & BAY_MASK] - due
        rival = -late if late <= 0 else NEVER // 2 + late
        if rival < best:
            best, place = rival, index(other)
    return place


@lean_jit
def _next_in_order(ready: np.ndarray, served: int) -> np.uint64:
    """The place of the first crane after number `served`, going round."""
    best, place, other = NEVER, index(0), index(0)
    while ready[other] != NEVER:
        distance = ((ready[other] >> BAY_BITS) - served - 1) & (TAG_MASK >> BAY_BITS)
        if distance < best:
            best, place = distance, other
        other += ONE
    return place


@lean_jit
def dispatch(times: Times, quay: Quay, vehicles: int) -> tuple[float, float]:
    """The crane that is ready soonest gets its next container, or under CRANE_ORDER the next that can work.

    Returns the kWh in all, and of the vehicles' waiting alone.
    """
    queue, count, log, empty = quay.queue, quay.counts, quay.log, times.empty
    # Bay a's entries are at a + 1, so that every bay has two neighbours.
    left, finish = quay.bay_state[0], quay.bay_state[1]
    ready, parked, free = quay.crane_lines[0], quay.crane_lines[1], quay.vehicle_line
    bays = len(count)
    left[:], finish[:], ready[:], parked[:] = 0, 0, NEVER, NEVER
    for q, first in enumerate(quay.first_bay):
        if first >= 0:
            _enqueue(ready, quay.release[q] << TIME_SHIFT | q << BAY_BITS | first)
    for v in range(vehicles):
        free[v] = v << BAY_BITS | bays
    free[vehicles] = NEVER
    moving = crane_spans = carrying = returning = queueing = 0
    step, served = index(0), -1
    while ready[0] != NEVER:
        turn = _next_in_order(ready, served) if times.rule == CRANE_ORDER else index(0)
        crane, now = ready[turn] & TAG_MASK, ready[turn] >> TIME_SHIFT
        a = index(crane & BAY_MASK)
        waiting = left[a + ONE]
        entering = waiting == 0
        if entering:
            # Eq. 32: wait until a neighbouring bay that has been started is finished.
            if left[a] or left[a + ONE + ONE]:
                parked[crane >> BAY_BITS] = ready[turn]
                _requeue(ready, turn, NEVER)
                continue
            clear = max(finish[a], finish[a + ONE + ONE])
            if clear > now:
                _requeue(ready, turn, clear << TIME_SHIFT | crane)
                continue
            waiting = count[a]
        left[a + ONE], served = waiting - 1, crane >> BAY_BITS
        box = index(queue[a, index(count[a] - waiting)])
        carry, place = times.loaded[box, a], index(0)
        if times.rule == SOONEST or times.rule == CRANE_ORDER:
            best, other = free[0] + (empty[box, index(free[0] & BAY_MASK)] << TIME_SHIFT), ONE
            # Stop where no vehicle further down the line can make up for leaving later.
            while free[other] + (times.shortest_empty[box] << TIME_SHIFT) < best or free[other] <= TAG_MASK:
                rival = free[other] + (empty[box, index(free[other] & BAY_MASK)] << TIME_SHIFT)
                if rival < best:
                    best, place = rival, other
                other += ONE
        elif times.rule == LEAST_WAITING:
            place = _least_waiting(free[:vehicles], empty[box], now - carry)
        vehicle = free[place]
        back = empty[box, index(vehicle & BAY_MASK)]
        arrival = (vehicle >> TIME_SHIFT) + back + carry
        handover = max(now, arrival)
        stowed = handover + times.handling[box]
        log[step, 0], log[step, 1], log[step, 2] = box, (vehicle & TAG_MASK) >> BAY_BITS, handover
        step += ONE
        carrying, returning = carrying + carry, returning + back
        queueing += handover - arrival if vehicle & BAY_MASK < bays else 0
        _requeue(free, place, handover << TIME_SHIFT | vehicle & TAG_MASK & ~BAY_MASK | crane & BAY_MASK)
        if entering and crane & BAY_MASK == quay.first_bay[crane >> BAY_BITS] and not times.first_wait:
            crane_spans -= handover
        if waiting > 1:
            _requeue(ready, turn, stowed << TIME_SHIFT | crane)
            continue
        finish[a + ONE], following = stowed, quay.next_bay[a]
        if following < 0:
            crane_spans += stowed
            _requeue(ready, turn, NEVER)
        else:
            move = times.move * abs(following - (crane & BAY_MASK))
            moving += move
            _requeue(ready, turn, (stowed + move) << TIME_SHIFT | crane & ~BAY_MASK | following)
        for q in range(len(parked)):
            if parked[q] != NEVER:
                _enqueue(ready, parked[q])
                parked[q] = NEVER
    loading, rate = times.total_handling, times.kwh_per_tick
    unvisited, cranes, end = times.zone_moves, 0, 0
    for first in quay.first_bay:
        a = lowest = highest = first
        cranes += first >= 0
        while a >= 0:
            lowest, highest, end, a = min(lowest, a), max(highest, a), max(end, finish[a + 1]), quay.next_bay[a]
        unvisited -= highest - lowest
    if times.standby:
        crane_spans, queueing = cranes * end, -carrying - returning
        for v in range(vehicles):
            queueing += end if free[v] & BAY_MASK < bays else 0
    charged_moving = moving + times.move * max(0, unvisited)
    crane_kwh = rate[0] * loading + rate[1] * charged_moving + rate[2] * (crane_spans - loading - moving)
    return crane_kwh + rate[3] * carrying + rate[4] * returning + rate[5] * queueing, rate[5] * queueing
