"""Stage two's state: with each crane's run of slots fixed, who fills a slot, which vehicle brings it, and when.

Handover times are variables here, and a vehicle may be late at a price that rises as the search cools.
So a change of container or vehicle costs a few additions to judge, and not a dispatch of the whole ship.
"""

from typing import NamedTuple

import numpy as np

from qcigv_lib.paper.decoder.arrays import TICKS_PER_S, Load, Times
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.support.jit import index, inline_jit, lean_jit

# No node, as at the end of a route.
END = -1


class Timetable(NamedTuple):
    """A slot is one lift of one crane. Slots are numbered crane by crane, in working order.

    A vehicle's route is a chain of nodes. The nodes are the slots, and after them one origin for each vehicle.
    """

    # The container in each slot.
    box: np.ndarray
    # Each node's bay and handover time, in ticks. An origin is in the bay after the last, at time 0.
    bay: np.ndarray
    time: np.ndarray
    # Each node's neighbours on its route, and each vehicle's final node.
    before: np.ndarray
    after: np.ndarray
    last: np.ndarray
    # Each slot's crane. Crane q has the slots from `crane_start[q]` up to `crane_start[q + 1]`.
    crane: np.ndarray
    crane_start: np.ndarray
    # For each bay, its first slot and the one after its last.
    bay_span: np.ndarray
    # The least time from a slot to its crane's next.
    spacing: np.ndarray
    # Each row is a slot that must be stowed before another starts in the next bay (Eq. 32), and that other.
    turns: np.ndarray
    # Each container's slot.
    slot_of: np.ndarray
    # The slots by time, as of the last `sort_by_time`.
    by_time: np.ndarray
    # The containers by class, and then by the length of their loaded trip.
    by_trip: np.ndarray
    # Whether a bay's heavy and light containers may change places.
    mixed: bool


def from_plan(load: Load, times: Times, plan: Plan, vehicles: int, mixed: bool) -> Timetable:
    """The timetable of a plan, for a fleet of which the plan may use only a part."""
    bays = len(load.side)
    box = np.lexsort((plan.handover_s, plan.crane))
    bay = plan.bay[box]
    _, crane = np.unique(plan.crane[box], return_inverse=True)
    cranes = crane.max() + 1
    time = np.round(plan.handover_s[box] * TICKS_PER_S).astype(np.int64)
    by_time = np.argsort(time, kind="stable")
    before, after, last = _routes(plan.vehicle[box], by_time, vehicles)
    bay_span = _bay_spans(bay, bays)
    bays_to_next = abs(np.diff(bay, append=bay[-1]))
    mean_trip = times.loaded.mean(axis=1)
    return Timetable(
        box=box,
        bay=np.append(bay, np.full(vehicles, bays)),
        time=np.append(time, np.zeros(vehicles, np.int64)),
        before=before,
        after=after,
        last=last,
        crane=crane,
        crane_start=np.searchsorted(crane, np.arange(cranes + 1)),
        bay_span=bay_span,
        spacing=times.handling[box] + times.move * bays_to_next,
        turns=_turns(bay, bay_span, crane, time),
        slot_of=box.argsort(),
        by_time=by_time,
        by_trip=np.lexsort((mean_trip, load.heavy)),
        mixed=mixed,
    )


def _routes(vehicle_of_slot: np.ndarray, by_time: np.ndarray, vehicles: int) -> tuple[np.ndarray, ...]:
    """Chain each vehicle's slots in order of time. Returns a timetable's `before`, `after` and `last`."""
    size = len(by_time)
    before = np.full(size + vehicles, END)
    after = np.full(size + vehicles, END)
    last = size + np.arange(vehicles)
    for slot in by_time:
        vehicle = vehicle_of_slot[slot]
        before[slot] = last[vehicle]
        after[last[vehicle]] = slot
        last[vehicle] = slot
    return before, after, last


def _bay_spans(bay: np.ndarray, bays: int) -> np.ndarray:
    used, firsts, sizes = np.unique(bay, return_index=True, return_counts=True)
    span = np.zeros((bays, 2), np.int64)
    span[used] = np.column_stack([firsts, firsts + sizes])
    return span


def _turns(bay: np.ndarray, bay_span: np.ndarray, crane: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Of two adjacent bays with different cranes, the one that starts first must also finish first."""
    used = np.unique(bay)
    turns = []
    for a in used:
        if a + 1 not in used:
            continue
        start, stop = bay_span[a]
        next_start, next_stop = bay_span[a + 1]
        if crane[start] == crane[next_start]:
            continue
        if time[start] <= time[next_start]:
            turns.append((stop - 1, next_start))
        else:
            turns.append((next_stop - 1, start))
    return np.array(turns, np.int64).reshape(-1, 2)


def to_plan(table: Timetable) -> Plan:
    """The plan of a timetable. The vehicles that have a task get the lowest numbers."""
    size = len(table.box)
    first_slots = [slot for slot in table.after[size:] if slot != END]
    vehicle = np.empty(size, np.int64)
    for number, slot in enumerate(first_slots):
        while slot != END:
            vehicle[slot] = number
            slot = table.after[slot]
    slots = table.slot_of
    return Plan(
        bay=table.bay[slots],
        crane=table.crane[slots],
        vehicle=vehicle[slots],
        handover_s=table.time[slots] / TICKS_PER_S,
    )


@inline_jit
def stowed_at(times: Times, table: Timetable, slot: int) -> int:
    """When the crane has finished with a slot."""
    return table.time[slot] + times.handling[table.box[slot]]


@inline_jit
def link(table: Timetable, origin: int, slot: int) -> None:
    """Let the vehicle that leaves node `origin` go on to `slot`."""
    table.before[slot] = origin
    table.after[origin] = slot


@inline_jit
def exchange_boxes(table: Timetable, s: int, t: int) -> None:
    """The containers of slots s and t change places."""
    box = table.box
    box[s], box[t] = box[t], box[s]
    table.slot_of[box[s]] = s
    table.slot_of[box[t]] = t


@inline_jit
def slide(table: Timetable, first: int, final: int, step: int) -> None:
    """Move the slots from `first` to `final` later by `step` ticks."""
    for slot in range(first, final + 1):
        table.time[index(slot)] += step


@lean_jit
def sort_by_time(table: Timetable) -> None:
    """Bring `by_time` up to date. It is nearly in order, which suits an insertion sort."""
    order = table.by_time
    for k in range(1, len(order)):
        slot = order[k]
        place = k
        while place and table.time[order[place - 1]] > table.time[slot]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = slot
