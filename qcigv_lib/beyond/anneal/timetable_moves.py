"""Stage two's search: the annealing loop, and then each kind of move.

Throughout, s and t are slots, `limit` is the makespan limit in ticks, and `allowance` is the most kWh that a move
may add. `difference` is the weight in the fore half less that in the aft half (Eq. 45).
"""

import math

from qcigv_lib.beyond.anneal.draws import Generator, draw_allowance, draw_step, pick
from qcigv_lib.beyond.anneal.stacks import can_stack
from qcigv_lib.beyond.anneal.timetable import END, Timetable, exchange_boxes, link, slide, sort_by_time, stowed_at
from qcigv_lib.beyond.anneal.timetable_costs import (
    CRANE_WAITING,
    added_makespan,
    last_end,
    later_end_cost,
    run_cost,
    slot_cost,
    standby_rate,
    trip_cost,
)
from qcigv_lib.paper.decoder.arrays import Load, Times
from qcigv_lib.paper.decoder.charges import VEHICLE_WAITING
from qcigv_lib.paper.decoder.stacks import heel_excess
from qcigv_lib.support.jit import index, inline_jit, lean_jit

# The kinds of move.
SHIFT = 0  # A run of one crane's slots moves in time.
SWAP_CLASSES = 1  # A heavy and a light container of one bay change places.
EXCHANGE_ANY = 2  # Any two containers of one class change slots.
EXCHANGE_ALIKE = 3  # So do two whose trips are about as long.
REROUTE_AND_EXCHANGE = 4  # Two slots that are close in time exchange their vehicles and their containers.
REROUTE = 5  # They exchange only their vehicles, each of which takes the rest of the other's route.
HAND_OVER = 6  # An idle vehicle takes the rest of another's route.

# Their shares of the trials. EXCHANGE_ANY has what is left.
MOST_SHIFT_SHARE = 0.04
SWAP_CLASSES_SHARE = 0.06
EXCHANGE_ALIKE_SHARE = 0.35
REROUTE_AND_EXCHANGE_SHARE = 0.15
REROUTE_SHARE = 0.24
HAND_OVER_SHARE = 0.01
# Where the last four begin, when the shares are laid end to end from 0 to 1.
HAND_OVER_FROM = 1 - HAND_OVER_SHARE
REROUTE_FROM = HAND_OVER_FROM - REROUTE_SHARE
REROUTE_AND_EXCHANGE_FROM = REROUTE_FROM - REROUTE_AND_EXCHANGE_SHARE
EXCHANGE_ALIKE_FROM = REROUTE_AND_EXCHANGE_FROM - EXCHANGE_ALIKE_SHARE

# A shift costs as much as its run is long. So its share is at most this, divided by the slots of an average crane.
SHIFT_EFFORT = 3
# A shift reaches between 10^−0.3 and 10^−2.3 of a slot's spacing.
SHIFT_FIRST_POWER = -0.3
SHIFT_POWERS = -2.0
# The chance of each of the three choices that `_pick_run` makes.
EVEN_CHANCE = 0.5
# The share of class swaps between neighbours. The others leave one slot between the two.
NEIGHBOUR_SHARE = 0.75
# The most places by which a pair lies apart, in order of time and in order of trip length.
REROUTE_REACH = 12
ALIKE_REACH = 24
# On a small ship, trips are alike only within one of this many parts of the list.
ALIKE_PARTS = 4
# An idle vehicle looks this many slots ahead for each vehicle of the fleet.
HAND_OVER_REACH = 2
TRIALS_PER_SLOT_BETWEEN_SORTS = 16
# A rise of more than this many temperatures is refused without a draw.
HOPELESS_RISE = 12

# A random number costs much of a trial's time. So one is cut into three: the kind of move, and two places.
KIND_BITS = 12
PLACE_BITS = 20
KIND_VALUES = 1 << KIND_BITS
PLACE_MASK = (1 << PLACE_BITS) - 1
TRIAL_VALUES = 2.0 ** (KIND_BITS + 2 * PLACE_BITS)


@lean_jit
def anneal_timetable(
    load: Load,
    times: Times,
    table: Timetable,
    limit: int,
    trials: int,
    temperature: float,
    late_rate: float,
    rng: Generator,
) -> None:
    """Try moves at one temperature, in kWh, with lateness at `late_rate` kWh a tick. The table changes in place."""
    size = len(table.box)
    cranes = len(table.crane_start) - 1
    shift_share = min(MOST_SHIFT_SHARE, SHIFT_EFFORT * cranes / size)
    difference = 0.0
    for slot in range(size):
        difference += load.weight[table.box[slot]] * load.side[table.bay[slot]]

    for trial in range(trials):
        if trial % (TRIALS_PER_SLOT_BETWEEN_SORTS * size) == 0:
            sort_by_time(table)
        bits = int(rng.random() * TRIAL_VALUES)
        move = _choose_move(bits, shift_share, table.mixed)
        if move == SHIFT:
            allowance = draw_allowance(rng, temperature)
            _shift(times, table, limit, late_rate, allowance, rng)
        elif move == HAND_OVER:
            allowance = draw_allowance(rng, temperature)
            _hand_over_route(times, table, late_rate, allowance, rng)
        elif move == SWAP_CLASSES:
            allowance = draw_allowance(rng, temperature)
            _swap_classes(load, times, table, late_rate, allowance, rng)
        else:
            s, t = _choose_pair(bits, move, table)
            if s != END:
                difference = _try_pair(load, times, table, move, s, t, difference, limit, temperature, late_rate, rng)


@inline_jit
def _choose_move(bits: int, shift_share: float, mixed: bool) -> int:
    """The kind of move, from a trial's highest bits."""
    draw = (bits >> (2 * PLACE_BITS)) / KIND_VALUES
    if draw < shift_share:
        return SHIFT
    if draw > HAND_OVER_FROM:
        return HAND_OVER
    if mixed and draw < shift_share + SWAP_CLASSES_SHARE:
        return SWAP_CLASSES
    if draw >= REROUTE_FROM:
        return REROUTE
    if draw > REROUTE_AND_EXCHANGE_FROM:
        return REROUTE_AND_EXCHANGE
    if draw > EXCHANGE_ALIKE_FROM:
        return EXCHANGE_ALIKE
    return EXCHANGE_ANY


@inline_jit
def _choose_place(bits: int, count: int) -> int:
    """One of `count` places, from the lowest bits."""
    return ((bits & PLACE_MASK) * count) >> PLACE_BITS


@inline_jit
def _choose_pair(bits: int, move: int, table: Timetable) -> tuple[int, int]:
    """The two slots of a move, from a trial's lower bits. Both are END if the second falls off the list."""
    size = len(table.box)
    other_bits = bits >> PLACE_BITS
    reroutes = move in (REROUTE, REROUTE_AND_EXCHANGE)
    one = _choose_place(bits, size)
    if reroutes:
        vehicles = len(table.last)
        reach = min(vehicles, REROUTE_REACH)
        other = one + 1 + _choose_place(other_bits, reach)
    elif move == EXCHANGE_ALIKE:
        reach = min(size // ALIKE_PARTS + 1, ALIKE_REACH)
        other = one + 1 + _choose_place(other_bits, reach)
    else:
        other = _choose_place(other_bits, size)

    if other >= size:
        return END, END
    if reroutes:
        return table.by_time[index(one)], table.by_time[index(other)]
    one_box = table.by_trip[index(one)]
    other_box = table.by_trip[index(other)]
    return table.slot_of[index(one_box)], table.slot_of[index(other_box)]


@inline_jit
def _try_pair(
    load: Load,
    times: Times,
    table: Timetable,
    move: int,
    s: int,
    t: int,
    difference: float,
    limit: int,
    temperature: float,
    late_rate: float,
    rng: Generator,
) -> float:
    """Let two slots exchange their containers, their vehicles or both, if that is accepted. Returns `difference`."""
    exchanges = move != REROUTE
    reroutes = move in (REROUTE, REROUTE_AND_EXCHANGE)
    box_s = table.box[index(s)]
    box_t = table.box[index(t)]
    origin_s = table.before[index(s)]
    origin_t = table.before[index(t)]
    if exchanges and load.heavy[index(box_s)] != load.heavy[index(box_t)]:
        return difference

    # Judge the move before anything is changed, since most are refused.
    old_cost = trip_cost(times, table, origin_s, s, box_s, late_rate)
    old_cost += trip_cost(times, table, origin_t, t, box_t, late_rate)
    if exchanges:
        box_s, box_t = box_t, box_s
    if reroutes:
        origin_s, origin_t = origin_t, origin_s
    new_cost = trip_cost(times, table, origin_s, s, box_s, late_rate)
    new_cost += trip_cost(times, table, origin_t, t, box_t, late_rate)
    change = new_cost - old_cost
    if _is_refused(change, temperature, rng):
        return difference

    if exchanges:
        new_difference = _difference_after_exchange(load, table, s, t, difference)
        if abs(new_difference) > load.max_difference:
            return difference
        exchange_boxes(table, s, t)
        if load.heel_can_bind and (_bay_heels(load, table, s) or _bay_heels(load, table, t)):
            exchange_boxes(table, s, t)
            return difference
        difference = new_difference
    old_origin_s = table.before[s]
    old_origin_t = table.before[t]
    link(table, origin_s, s)
    link(table, origin_t, t)

    # Only lift times of a user's differ within a class. Moving slots is slow to judge, and so comes last.
    if exchanges and times.handling[box_s] != times.handling[box_t]:
        saving = max(0.0, -change)
        allowance = saving + draw_allowance(rng, temperature)
        if not _fit_lifts(times, table, min(s, t), max(s, t), limit, late_rate, allowance):
            difference = _difference_after_exchange(load, table, s, t, difference)
            exchange_boxes(table, s, t)
            link(table, old_origin_s, s)
            link(table, old_origin_t, t)
    return difference


@inline_jit
def _is_refused(change: float, temperature: float, rng: Generator) -> bool:
    """The Metropolis rule: a rise in cost is accepted with probability exp(−change / temperature)."""
    if change > 0:
        if change > HOPELESS_RISE * temperature:
            return True
        return rng.random() > math.exp(-change / temperature)
    return False


@inline_jit
def _difference_after_exchange(load: Load, table: Timetable, s: int, t: int, difference: float) -> float:
    """What `difference` would be if the containers of two slots changed places."""
    gained_by_s = load.weight[table.box[t]] - load.weight[table.box[s]]
    sides_apart = load.side[table.bay[s]] - load.side[table.bay[t]]
    return difference + gained_by_s * sides_apart


@lean_jit
def _bay_heels(load: Load, table: Timetable, slot: int) -> bool:
    """Whether the bay of a slot breaks the limit on its heeling moment (Eq. 43)."""
    bay = table.bay[slot]
    start = table.bay_span[bay, 0]
    stop = table.bay_span[bay, 1]
    boxes = table.box[start:stop]
    return heel_excess(load.weight, boxes, load.stacks, load.tiers, load.max_heel) > 0


@lean_jit
def _fit_lifts(times: Times, table: Timetable, s: int, t: int, limit: int, late_rate: float, allowance: float) -> bool:
    """Slots s < t have exchanged containers whose lifts differ, so move the slots after each by the difference.

    If that breaks a rule or costs more than the allowance, the times stay as they were, and the result is False.
    """
    step = times.handling[table.box[s]] - times.handling[table.box[t]]
    final_s = table.crane_start[table.crane[s] + 1] - 1
    final_t = table.crane_start[table.crane[t] + 1] - 1
    on_one_crane = final_s == final_t
    if on_one_crane:
        # The two differences cancel from t on.
        final_s = t
        final_t = t
    change = _slide_and_price(times, table, s + 1, final_s, step, late_rate)
    change += _slide_and_price(times, table, t + 1, final_t, -step, late_rate)

    ends_late = False
    if not on_one_crane:
        delayed = final_s if step > 0 else final_t
        ends_late = stowed_at(times, table, delayed) > limit
        if times.standby:
            delay = added_makespan(times, table, final_s, final_t, step)
            change += standby_rate(times, table) * delay

    if ends_late or change > allowance or not _bays_take_turns(times, table):
        slide(table, s + 1, final_s, -step)
        slide(table, t + 1, final_t, step)
        return False
    table.spacing[s] += step
    table.spacing[t] -= step
    return True


@lean_jit
def _slide_and_price(times: Times, table: Timetable, first: int, final: int, step: int, late_rate: float) -> float:
    """Slide a run of slots, and return what that adds to the cost of the trips."""
    old_cost = run_cost(times, table, first, final, late_rate)
    slide(table, first, final, step)
    new_cost = run_cost(times, table, first, final, late_rate)
    return new_cost - old_cost


@lean_jit
def _bays_take_turns(times: Times, table: Timetable) -> bool:
    """Whether no two adjacent bays are worked at once (Eq. 32)."""
    for turn in range(len(table.turns)):
        closing = table.turns[turn, 0]
        opening = table.turns[turn, 1]
        if table.time[opening] < stowed_at(times, table, closing):
            return False
    return True


@lean_jit
def _shift(times: Times, table: Timetable, limit: int, late_rate: float, allowance: float, rng: Generator) -> None:
    """Move a run of one crane's slots earlier or later, as far as the crane's other rules let it."""
    slot = pick(rng, len(table.box))
    crane = table.crane[slot]
    head = table.crane_start[crane]
    tail = table.crane_start[crane + 1] - 1
    first, final = _pick_run(table, head, slot, tail, rng)
    least, most = _room_to_shift(times, table, head, first, final, tail, limit)
    wish = draw_step(rng, table.spacing[slot], SHIFT_FIRST_POWER, SHIFT_POWERS)
    step = max(min(wish, most), least)
    if step == 0:
        return

    change = 0.0
    if final == tail:
        change = later_end_cost(times, table, tail, step)
    start_is_free = not (times.standby or times.first_wait)
    if first == head and start_is_free:
        change -= times.kwh_per_tick[CRANE_WAITING] * step
    change -= run_cost(times, table, first, final, late_rate)
    slide(table, first, final, step)
    change += run_cost(times, table, first, final, late_rate)
    if change > allowance:
        slide(table, first, final, -step)


@inline_jit
def _pick_run(table: Timetable, head: int, slot: int, tail: int, rng: Generator) -> tuple[int, int]:
    """The first and final slot of a run that holds `slot`, on a crane that works from `head` to `tail`."""
    from_head = rng.random() < EVEN_CHANCE
    to_tail = rng.random() < EVEN_CHANCE
    between_waits = rng.random() < EVEN_CHANCE
    if not between_waits:
        first = head if from_head else slot
        final = tail if to_tail else slot
        return first, final

    # Cranes seldom wait, so a run can mostly move only from one wait to the next.
    time = table.time
    first = slot
    while first > head and time[first] == time[first - 1] + table.spacing[first - 1]:
        first -= 1
    final = slot
    while final < tail and time[final + 1] == time[final] + table.spacing[final]:
        final += 1
    return first, final


@inline_jit
def _room_to_shift(
    times: Times, table: Timetable, head: int, first: int, final: int, tail: int, limit: int
) -> tuple[int, int]:
    """The least and the most ticks by which a run may move, on a crane that works from `head` to `tail`."""
    time = table.time
    least = -time[first]
    if first > head:
        least += time[first - 1] + table.spacing[first - 1]
    if final < tail:
        latest = time[final + 1] - table.spacing[final]
        most = latest - time[final]
    else:
        most = limit - stowed_at(times, table, final)

    # Adjacent bays must still take turns (Eq. 32).
    for turn in range(len(table.turns)):
        closing = table.turns[turn, 0]
        opening = table.turns[turn, 1]
        room = time[opening] - stowed_at(times, table, closing)
        if first <= closing <= final:
            most = min(most, room)
        if first <= opening <= final:
            least = max(least, -room)
    return least, most


@lean_jit
def _swap_classes(
    load: Load, times: Times, table: Timetable, late_rate: float, allowance: float, rng: Generator
) -> None:
    """A heavy and a light container, near each other in a bay, change places. Only the slots between them move."""
    box = table.box
    s = pick(rng, len(box))
    distance = 1 if rng.random() < NEIGHBOUR_SHARE else 2
    t = s + distance
    bay = table.bay[s]
    start = table.bay_span[bay, 0]
    stop = table.bay_span[bay, 1]
    if t >= stop or load.heavy[box[s]] == load.heavy[box[t]]:
        return

    step = times.handling[box[t]] - times.handling[box[s]]
    old_cost = run_cost(times, table, s, t, late_rate)
    exchange_boxes(table, s, t)
    slide(table, s + 1, t, step)
    change = run_cost(times, table, s, t, late_rate) - old_cost
    if change <= allowance and can_stack(load, box[start:stop]):
        table.spacing[s] += step
        table.spacing[t] -= step
    else:
        exchange_boxes(table, s, t)
        slide(table, s + 1, t, -step)


@lean_jit
def _hand_over_route(times: Times, table: Timetable, late_rate: float, allowance: float, rng: Generator) -> None:
    """A vehicle that has finished, or never started, takes over the rest of another's route."""
    size = len(table.box)
    vehicles = len(table.last)
    vehicle = pick(rng, vehicles)
    node = table.last[vehicle]
    never_started = node >= size
    if never_started:
        place = pick(rng, size)
    else:
        soonest = _first_place_after(table, table.time[node])
        place = soonest + pick(rng, HAND_OVER_REACH * vehicles)
    if place >= size:
        return

    slot = table.by_time[place]
    old_origin = table.before[slot]
    old_cost = slot_cost(times, table, slot, late_rate)
    new_cost = trip_cost(times, table, node, slot, table.box[slot], late_rate)
    change = new_cost - old_cost
    if times.standby:
        other_is_freed = old_origin >= size
        added_vehicles = int(never_started) - int(other_is_freed)
        makespan = last_end(times, table, END)
        change += added_vehicles * times.kwh_per_tick[VEHICLE_WAITING] * makespan
    if change <= allowance:
        table.last[vehicle] = old_origin
        table.after[old_origin] = END
        link(table, node, slot)


@inline_jit
def _first_place_after(table: Timetable, time: int) -> int:
    """The first place in `by_time` whose slot is later than `time`, by bisection."""
    low = 0
    high = len(table.by_time)
    while low < high:
        middle = (low + high) // 2
        if table.time[table.by_time[middle]] <= time:
            low = middle + 1
        else:
            high = middle
    return low
