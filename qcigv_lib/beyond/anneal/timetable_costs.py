"""What the parts of a timetable cost, in kWh. A move is judged by the parts that it touches.

`late_rate` is the price of a vehicle's lateness, in kWh a tick.
"""

from qcigv_lib.beyond.anneal.timetable import END, Timetable, stowed_at
from qcigv_lib.paper.decoder.arrays import Times
from qcigv_lib.paper.decoder.charges import VEHICLE_WAITING
from qcigv_lib.paper.model.energy import STATES
from qcigv_lib.support.jit import index, inline_jit, lean_jit

# Places in `Times.kwh_per_tick`.
CRANE_WAITING = STATES.index("crane_waiting")
VEHICLE_LOADED = STATES.index("vehicle_loaded")
VEHICLE_EMPTY = STATES.index("vehicle_empty")
# The cost of a trip that would end no later than it starts.
IMPOSSIBLE_KWH = 1e9
# No earlier trip can give way to a late first one, so the search must not drift into it.
FIRST_TRIP_FACTOR = 30.0
# Under standby only the last crane's end costs. This share of that cost is spread over all, so that they give way.
SPREAD_END_SHARE = 0.3


@inline_jit
def trip_cost(times: Times, table: Timetable, origin: int, slot: int, box: int, late_rate: float) -> float:
    """The cost of a vehicle that leaves node `origin` and brings `box` to `slot`, with its waiting or lateness."""
    from_bay = table.bay[index(origin)]
    to_bay = table.bay[index(slot)]
    empty = times.empty[index(box), index(from_bay)]
    loaded = times.loaded[index(box), index(to_bay)]
    available = table.time[index(slot)] - table.time[index(origin)]
    is_first_trip = origin >= len(table.box)
    if available <= 0 and not is_first_trip:
        return IMPOSSIBLE_KWH

    # Under standby a vehicle pays for waiting throughout, so a trip costs only what it draws beyond that.
    rate = times.kwh_per_tick
    base_rate = rate[VEHICLE_WAITING] if times.standby else 0.0
    loaded_kwh = (rate[VEHICLE_LOADED] - base_rate) * loaded
    empty_kwh = (rate[VEHICLE_EMPTY] - base_rate) * empty
    waiting_rate = rate[VEHICLE_WAITING] - base_rate
    if is_first_trip:
        waiting_rate = 0.0
        late_rate = FIRST_TRIP_FACTOR * late_rate

    spare = available - loaded - empty
    waiting_or_late_kwh = max(waiting_rate * spare, -late_rate * spare)
    return loaded_kwh + empty_kwh + waiting_or_late_kwh


@inline_jit
def slot_cost(times: Times, table: Timetable, slot: int, late_rate: float) -> float:
    """The cost of the trip that serves a slot at present."""
    origin = table.before[index(slot)]
    box = table.box[index(slot)]
    return trip_cost(times, table, origin, slot, box, late_rate)


@lean_jit
def run_cost(times: Times, table: Timetable, first: int, final: int, late_rate: float) -> float:
    """The cost of every trip into or out of the slots from `first` to `final`."""
    cost = 0.0
    for slot in range(first, final + 1):
        cost += slot_cost(times, table, slot, late_rate)
        following = table.after[index(slot)]
        if following != END and not first <= following <= final:
            cost += slot_cost(times, table, following, late_rate)
    return cost


@lean_jit
def last_end(times: Times, table: Timetable, without: int) -> int:
    """When the last crane is done, leaving out the one whose final slot is `without`. END leaves out none."""
    end = 0
    for stop in table.crane_start[1:]:
        final = stop - 1
        if final != without:
            end = max(end, stowed_at(times, table, final))
    return end


@lean_jit
def standby_rate(times: Times, table: Timetable) -> float:
    """The kWh that all machines with a task draw in a tick of waiting."""
    cranes = len(table.crane_start) - 1
    vehicles = 0
    for node in table.last:
        has_task = node < len(table.box)
        vehicles += has_task
    rate = times.kwh_per_tick
    return rate[CRANE_WAITING] * cranes + rate[VEHICLE_WAITING] * vehicles


@lean_jit
def later_end_cost(times: Times, table: Timetable, final: int, step: int) -> float:
    """The waiting that it would cost to move a crane's final slot later by `step` ticks."""
    if not times.standby:
        return times.kwh_per_tick[CRANE_WAITING] * step
    own_end = stowed_at(times, table, final)
    others_end = last_end(times, table, final)
    ships_delay = max(own_end + step, others_end) - max(own_end, others_end)
    cranes = len(table.crane_start) - 1
    mean_delay = step / cranes
    charged_delay = ships_delay + SPREAD_END_SHARE * (mean_delay - ships_delay)
    return standby_rate(times, table) * charged_delay


@lean_jit
def added_makespan(times: Times, table: Timetable, later: int, earlier: int, step: int) -> int:
    """By how many ticks the makespan has grown, now that two cranes' final slots have moved.

    Slot `later` has come to end `step` ticks later, and slot `earlier` as much earlier.
    """
    old_makespan = 0
    new_makespan = 0
    for stop in table.crane_start[1:]:
        final = stop - 1
        new_end = stowed_at(times, table, final)
        old_end = new_end
        if final == later:
            old_end -= step
        if final == earlier:
            old_end += step
        old_makespan = max(old_makespan, old_end)
        new_makespan = max(new_makespan, new_end)
    return new_makespan - old_makespan
