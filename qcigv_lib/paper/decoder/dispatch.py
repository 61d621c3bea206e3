"""Step 6: vehicles and times for given bays and crane routes, and the energy that follows.

Cranes and vehicles each wait in a line, which is sorted by when they are free and ends with NEVER.
"""

from typing import NamedTuple

import numpy as np

from qcigv_lib.paper.decoder.arrays import NONE, Times
from qcigv_lib.paper.decoder.charges import VEHICLE_WAITING, Tally, charged_durations, total_kwh
from qcigv_lib.paper.model.energy import STATES
from qcigv_lib.paper.model.scenario import DISPATCH_RULES
from qcigv_lib.support.jit import index, inline_jit, lean_jit

SOONEST = DISPATCH_RULES.index("soonest")
IN_TURN = DISPATCH_RULES.index("in_turn")
LEAST_WAITING = DISPATCH_RULES.index("least_waiting")
CRANE_ORDER = DISPATCH_RULES.index("crane_order")

# Unsigned, since numba turns the sum of an unsigned index and a plain number into a signed one.
FRONT = index(0)
ONE = index(1)

# A machine's entry in a line is one integer: the time it is free, then its number, then its bay. One comparison
# then finds the earlier of two machines, exactly and with ties going to the lower number.
BAY_BITS = 8
NUMBER_BITS = 10
TIME_SHIFT = NUMBER_BITS + BAY_BITS
BAY_MASK = (1 << BAY_BITS) - 1
NUMBER_MASK = (1 << NUMBER_BITS) - 1
NEVER = (1 << 62) - 1
# Added to a vehicle's lateness, so that it ranks behind any vehicle that is in time.
LATE_PENALTY = NEVER // 2

# The columns of a board's `log`, and the rows of its `bay_state`.
LOG_BOX, LOG_VEHICLE, LOG_HANDOVER = range(3)
LEFT, FINISHED_AT = range(2)


class Board(NamedTuple):
    """The dispatcher's board: the work laid out for the cranes, and the dispatch's answer.

    Bay a's containers are `queue[a, :counts[a]]` in loading order. Crane q starts at `first_bay[q]`, not
    before `release[q]`, and goes on by `next_bay` until that is NONE.

    `log` has a row for each handover. `bay_state` has the containers LEFT in a bay that has been started, and when it
    was FINISHED_AT. Bay a is in its column a + 1, so that every bay has two neighbours. A crane that waits for an
    adjacent bay leaves its line and is `parked`. `durations` has the makespan, and then the time in each state.
    """

    queue: np.ndarray
    counts: np.ndarray
    first_bay: np.ndarray
    next_bay: np.ndarray
    release: np.ndarray
    log: np.ndarray
    bay_state: np.ndarray
    crane_line: np.ndarray
    parked: np.ndarray
    vehicle_line: np.ndarray
    durations: np.ndarray


def new_board(containers: int, bays: int, capacity: int, cranes: int, vehicles: int) -> Board:
    longest_queue = min(capacity, containers)
    return Board(
        queue=np.zeros((bays, longest_queue), np.int64),
        counts=np.zeros(bays, np.int64),
        first_bay=np.zeros(cranes, np.int64),
        next_bay=np.zeros(bays, np.int64),
        release=np.zeros(cranes, np.int64),
        log=np.zeros((containers, LOG_HANDOVER + 1), np.int64),
        bay_state=np.zeros((FINISHED_AT + 1, bays + 2), np.int64),
        crane_line=np.zeros(cranes + 1, np.int64),
        parked=np.zeros(cranes, np.int64),
        vehicle_line=np.zeros(vehicles + 1, np.int64),
        durations=np.zeros(1 + len(STATES), np.int64),
    )


@inline_jit
def _entry(time: int, number: int, bay: int) -> int:
    """The entry of a machine that is free at this time, at this bay."""
    return (time << TIME_SHIFT) | (number << BAY_BITS) | bay


@inline_jit
def _time(entry: int) -> int:
    return entry >> TIME_SHIFT


@inline_jit
def _number(entry: int) -> int:
    return (entry >> BAY_BITS) & NUMBER_MASK


@inline_jit
def _bay(entry: int) -> int:
    return entry & BAY_MASK


@inline_jit
def _later(entry: int, delay: int) -> int:
    """The same machine's entry, if it were free so much later."""
    return entry + (delay << TIME_SHIFT)


@lean_jit
def _requeue(line: np.ndarray, place: np.uint64, entry: int) -> None:
    """Replace the entry at `place` by a later one, and keep the line sorted. NEVER takes the machine out."""
    while line[place + ONE] < entry:
        line[place] = line[place + ONE]
        place += ONE
    line[place] = entry


@lean_jit
def _enqueue(line: np.ndarray, entry: int) -> None:
    """Add a machine to a line, from the back."""
    place = len(line) - 2
    while place > 0 and line[place - 1] > entry:
        line[place] = line[place - 1]
        place -= 1
    line[place] = entry


@inline_jit
def _soonest(line: np.ndarray, times: Times, box: np.uint64) -> np.uint64:
    """The place of the vehicle that can reach the container first."""
    chosen = FRONT
    first = line[FRONT]
    best = _later(first, times.empty[box, index(_bay(first))])
    place = ONE
    while True:
        entry = line[place]
        # No vehicle further down the line can make up for leaving later, unless it has yet to make its first trip.
        at_best = _later(entry, times.shortest_empty[box])
        if at_best >= best and _time(entry) > 0:
            return chosen
        drive = times.empty[box, index(_bay(entry))]
        at_container = _later(entry, drive)
        if at_container < best:
            best = at_container
            chosen = place
        place += ONE


@lean_jit
def _least_waiting(line: np.ndarray, empty: np.ndarray, due: int) -> np.uint64:
    """The place of the vehicle that reaches the container by `due` with the least to spare, or else is least late."""
    chosen = FRONT
    best = NEVER
    for place in range(index(len(line))):
        entry = line[place]
        at_container = _time(entry) + empty[_bay(entry)]
        late = at_container - due
        rank = -late if late <= 0 else LATE_PENALTY + late
        if rank < best:
            best = rank
            chosen = index(place)
    return chosen


@inline_jit
def _choose_vehicle(times: Times, line: np.ndarray, vehicles: int, box: np.uint64, due: int) -> np.uint64:
    """The place of the vehicle that fetches the container. To be in time, it must pick that up by `due`."""
    if times.rule == IN_TURN:
        return FRONT
    if times.rule == LEAST_WAITING:
        return _least_waiting(line[:vehicles], times.empty[box], due)
    return _soonest(line, times, box)


@lean_jit
def _next_in_order(line: np.ndarray, last_served: int) -> np.uint64:
    """The place of the crane whose number comes next after `last_served`, going round."""
    chosen = FRONT
    best = NEVER
    place = FRONT
    while line[place] != NEVER:
        crane = _number(line[place])
        numbers_between = (crane - last_served - 1) % (NUMBER_MASK + 1)
        if numbers_between < best:
            best = numbers_between
            chosen = place
        place += ONE
    return chosen


@inline_jit
def _line_up(board: Board, vehicles: int) -> None:
    """Clear the board, and put each crane that has work and each vehicle in its line."""
    board.bay_state[LEFT][:] = 0
    board.bay_state[FINISHED_AT][:] = 0
    board.parked[:] = NEVER
    board.crane_line[:] = NEVER
    for crane, bay in enumerate(board.first_bay):
        if bay != NONE:
            entry = _entry(board.release[crane], crane, bay)
            _enqueue(board.crane_line, entry)

    # A vehicle that has made no trip stands at the number after the last bay.
    depot = len(board.counts)
    for vehicle in range(vehicles):
        board.vehicle_line[vehicle] = _entry(0, vehicle, depot)
    board.vehicle_line[vehicles] = NEVER


@inline_jit
def _unpark(board: Board) -> None:
    """A bay is finished, so every parked crane may try again."""
    for crane in range(len(board.parked)):
        if board.parked[crane] != NEVER:
            _enqueue(board.crane_line, board.parked[crane])
            board.parked[crane] = NEVER


@inline_jit
def _survey_routes(board: Board) -> tuple[int, int, int]:
    """How many cranes worked, how many moves from bay to bay their zones span, and when the last crane was done."""
    working_cranes = 0
    spanned = 0
    makespan = 0
    for first in board.first_bay:
        working_cranes += first != NONE
        lowest = first
        highest = first
        bay = first
        while bay != NONE:
            lowest = min(lowest, bay)
            highest = max(highest, bay)
            makespan = max(makespan, board.bay_state[FINISHED_AT, bay + 1])
            bay = board.next_bay[bay]
        spanned += highest - lowest
    return working_cranes, spanned, makespan


@inline_jit
def _working_vehicles(board: Board, vehicles: int) -> int:
    """How many vehicles have made a trip."""
    depot = len(board.counts)
    working = 0
    for place in range(vehicles):
        working += _bay(board.vehicle_line[place]) != depot
    return working


@lean_jit
def dispatch(times: Times, board: Board, vehicles: int) -> tuple[float, float]:
    """Serve the cranes one container at a time, and log each handover.

    The crane that is ready soonest goes first, or under CRANE_ORDER the next by number that can work. Returns the kWh
    in all, and of the vehicles' waiting alone.
    """
    _line_up(board, vehicles)
    crane_line = board.crane_line
    vehicle_line = board.vehicle_line
    left = board.bay_state[LEFT]
    finished_at = board.bay_state[FINISHED_AT]
    depot = len(board.counts)

    crane_spans = 0
    crane_moving = 0
    vehicle_loaded = 0
    vehicle_empty = 0
    vehicle_waiting = 0
    step = index(0)
    last_served = NONE
    while crane_line[FRONT] != NEVER:
        # Take a crane.
        turn = FRONT
        if times.rule == CRANE_ORDER:
            turn = _next_in_order(crane_line, last_served)
        crane_entry = crane_line[turn]
        ready = _time(crane_entry)
        crane = _number(crane_entry)
        bay = _bay(crane_entry)
        a = index(bay)
        here = a + ONE  # The bay's column in `bay_state`.

        # It may not start a bay until any adjacent one that has been started is finished (Eq. 32).
        to_load = left[here]
        starts_bay = to_load == 0
        if starts_bay:
            if left[here - ONE] or left[here + ONE]:
                board.parked[crane] = crane_entry
                _requeue(crane_line, turn, NEVER)
                continue
            clear = max(finished_at[here - ONE], finished_at[here + ONE])
            if clear > ready:
                _requeue(crane_line, turn, _entry(clear, crane, bay))
                continue
            to_load = board.counts[a]

        # Take its next container.
        aboard = board.counts[a] - to_load
        box = index(board.queue[a, index(aboard)])
        left[here] = to_load - 1
        last_served = crane

        # Send a vehicle for it (Eqs. 13 and 14).
        loaded = times.loaded[box, a]
        place = _choose_vehicle(times, vehicle_line, vehicles, box, ready - loaded)
        vehicle_entry = vehicle_line[place]
        vehicle = _number(vehicle_entry)
        origin = _bay(vehicle_entry)
        empty = times.empty[box, index(origin)]
        arrival = _time(vehicle_entry) + empty + loaded

        # The handover needs both machines (Eq. 15), and frees the vehicle.
        handover = max(ready, arrival)
        stowed = handover + times.handling[box]
        board.log[step, LOG_BOX] = box
        board.log[step, LOG_VEHICLE] = vehicle
        board.log[step, LOG_HANDOVER] = handover
        step += ONE
        _requeue(vehicle_line, place, _entry(handover, vehicle, bay))

        # Add up the times. Waiting before a machine's first task is free (Eqs. 3 and 6).
        vehicle_loaded += loaded
        vehicle_empty += empty
        vehicle_waiting += handover - arrival if origin != depot else 0
        is_first_lift = starts_bay and bay == board.first_bay[crane]
        if is_first_lift and not times.first_wait:
            crane_spans -= handover

        # The crane stays at its bay, or moves on to the next (Eq. 35), or is done.
        if to_load > 1:
            _requeue(crane_line, turn, _entry(stowed, crane, bay))
            continue
        finished_at[here] = stowed
        following = board.next_bay[a]
        if following == NONE:
            crane_spans += stowed
            _requeue(crane_line, turn, NEVER)
        else:
            move = times.move * abs(following - bay)
            crane_moving += move
            _requeue(crane_line, turn, _entry(stowed + move, crane, following))
        _unpark(board)

    working_cranes, spanned, makespan = _survey_routes(board)
    tally = Tally(
        crane_spans=crane_spans,
        crane_moving=crane_moving,
        vehicle_loaded=vehicle_loaded,
        vehicle_empty=vehicle_empty,
        vehicle_waiting=vehicle_waiting,
        working_cranes=working_cranes,
        working_vehicles=_working_vehicles(board, vehicles),
        spanned=spanned,
        makespan=makespan,
    )
    durations = charged_durations(times, tally)
    board.durations[0] = makespan
    for state, duration in enumerate(durations):
        board.durations[1 + state] = duration
    waiting_kwh = times.kwh_per_tick[VEHICLE_WAITING] * durations[VEHICLE_WAITING]
    return total_kwh(times, durations), waiting_kwh
