"""Two relaxations of the vehicles' travel for the lower bound: a tight one, and a fast one for large ships."""

from typing import NamedTuple

import numpy as np

from qcigv_lib.beyond.exact.program import Program, Terms, total
from qcigv_lib.beyond.exact.transport import SAME_S, transport_for
from qcigv_lib.paper.model.checker import SLACK
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.times import has_own_times, time_tables

WEIGHT_BANDS = 8
# The place of an empty vehicle in `Legs.pace`, after the two weight classes.
EMPTY = 2
# Two lift times never add up in more ways than this, on a problem small enough for `by_container`.
MAX_BEATS = 100_000


class Legs:
    """Each container's times. `loaded` and `empty` have a column for each bay."""

    def __init__(self, instance: Instance) -> None:
        vessel = instance.scenario.vessel
        boxes = instance.containers
        self.handling, self.loaded, self.empty, self.first_empty = time_tables(instance)
        self.shortest_handling = float(self.handling.min())
        x = np.array([box.x_m for box in boxes], dtype=float)
        self.weight = np.array([box.weight_t for box in boxes], dtype=float)
        self.kind = np.array([instance.is_heavy(box) for box in boxes], dtype=int)
        # The scenario's seconds for a metre when light, heavy and empty. They count only where the times agree.
        vehicle = instance.scenario.vehicle
        self.pace = 60 / np.array([vehicle.light_m_per_min, vehicle.heavy_m_per_min, vehicle.empty_m_per_min])
        if not has_own_times(instance):
            self._round_by_pace(instance)
        self.longest_empty = np.maximum(self.empty.max(axis=1), self.first_empty)
        # Where along the ship the container lies, in bays.
        self.place = ((x - vessel.first_bay_x_m) / vessel.bay_pitch_m).clip(0, vessel.bays - 1)
        self.side = np.sign(vessel.bays - 1 - 2 * np.arange(vessel.bays))
        self.max_difference = vessel.max_fore_aft_difference_t + SLACK

    def _round_by_pace(self, instance: Instance) -> None:
        """Change only the last bits of the times, to those with which the stored bounds were computed.

        Those bits steer HiGHS's branching, and so can move a bound within its tolerance.
        """
        bays = range(1, instance.scenario.vessel.bays + 1)
        metres = np.array([[instance._distance_m(box, bay) for bay in bays] for box in instance.containers])
        for times, pace in ((self.loaded, self.pace[self.kind, None]), (self.empty, self.pace[EMPTY])):
            paced = metres * pace
            np.copyto(times, paced, where=abs(paced - times) <= SAME_S)


class Travel(NamedTuple):
    """`vehicles` counts those with a task. The other fields are lower bounds on the seconds in each state."""

    vehicles: Terms
    loaded: Terms
    empty: Terms
    vehicle_waiting: Terms
    crane_waiting: Terms


def by_container(program: Program, instance: Instance, legs: Legs, stowed: np.ndarray, covered: np.ndarray) -> Travel:
    """Each container goes to a bay, and is fetched from a bay or on a first trip."""
    size, bays = legs.loaded.shape
    to = program.variables("to", size, bays)
    fetched = program.variables("from", size, bays)
    first = program.variables("first", size)
    for i in range(size):
        program.equate("to", [i], total(to[i]), 1)
        program.equate("from", [i], total(fetched[i]) + total(first[i]), 1)
    for a in range(bays):
        for kind in (0, 1):
            arriving = total(to[legs.kind == kind, a])
            program.equate("stowed", [kind, a], [*arriving, (stowed[kind, a], -1)])
        program.require("returns", [a], total(stowed[:, a]) + total(fetched[:, a], -1), least=0)
    difference = total(to, np.outer(legs.weight, legs.side))
    program.require("eq45", [], difference, least=-legs.max_difference, most=legs.max_difference)

    # A vehicle that returns to the bay it left meets the crane a whole number of lifts later, unless the crane waits.
    trip = legs.loaded + legs.empty
    beats = _beats(legs.handling, trip.max())
    after = np.searchsorted(beats.longest, trip)
    early = program.variables("early", size, bays)
    late = program.variables("late", size, bays, upper=after > 0)
    for i, a in np.ndindex(size, bays):
        terms = [
            (to[i, a], 1),
            (fetched[i, a], 1),
            (early[i, a], -1),
            (late[i, a], -1),
            (covered[a], -1),
        ]
        program.require("same_bay", [i, a], terms, most=0)
    # One wait of a crane can serve one trip of each vehicle, and at most m trips that span m lifts.
    lifts = max(1, min(size, int(trip.max() / legs.shortest_handling)))
    sharing = min(instance.vehicles, lifts * (lifts + 1) // 2)
    early_by_s = (beats.shortest[after] - trip).clip(0)
    late_by_s = (trip - beats.longest[after - 1]) * (after > 0)
    return Travel(
        vehicles=total(first),
        loaded=total(to, legs.loaded),
        empty=total(fetched, legs.empty) + total(first, legs.first_empty),
        vehicle_waiting=total(early, early_by_s),
        crane_waiting=total(late, late_by_s / sharing),
    )


class _Beats(NamedTuple):
    """Ranges of time, in rising order. Any one or more of the lifts together take a time within one of them."""

    shortest: np.ndarray
    longest: np.ndarray


def _beats(handling: np.ndarray, longest_trip: float) -> _Beats:
    """Each sum of lifts if they are few, or else a range for each count. Last comes a time that no trip exceeds."""
    sums = np.zeros(1)
    for lift_s, count in zip(*np.unique(handling, return_counts=True), strict=True):
        sums = np.unique(sums[:, None] + np.arange(count + 1) * lift_s)
        if len(sums) > MAX_BEATS:
            rising = np.sort(handling)
            shortest = rising.cumsum()
            longest = rising[::-1].cumsum()
            break
    else:
        shortest = longest = sums[1:]
    last = max(longest[-1], longest_trip)
    return _Beats(np.append(shortest, last), np.append(longest, last))


def by_flow(program: Program, instance: Instance, legs: Legs, stowed: np.ndarray) -> Travel:
    """Containers of a class flow to the bays, and empty vehicles from them."""
    bays = stowed.shape[1]
    hop_s = legs.pace * instance.scenario.vessel.bay_pitch_m
    loaded = total(program.constant("least_loaded_s", legs.loaded.min(axis=1).sum()))
    for kind in (0, 1):
        members = legs.kind == kind
        carrying = transport_for(legs.loaded[members], legs.place[members], hop_s[kind])
        loaded += carrying.seconds(program, f"loaded{kind}", [total(column) for column in stowed[kind]], {})
    # Of the containers that the flow takes for alike, those that save most are as good as any for first trips.
    fetching = transport_for(legs.empty, legs.place, hop_s[EMPTY])
    least = legs.empty.min(axis=1)
    best_first = np.argsort(legs.first_empty - least, kind="stable")
    groups = np.unique(fetching.group).tolist()
    spared = np.concatenate([best_first[fetching.group[best_first] == each][: instance.vehicles] for each in groups])
    first = program.variables("first", len(spared), upper=1)
    returns = program.variables("returns", bays)
    for a in range(bays):
        program.require("returns", [a], [*total(stowed[:, a]), (returns[a], -1)], least=0)
    left_out = {each: total(first[fetching.group[spared] == each]) for each in groups}
    empty = total(program.constant("least_empty_s", least.sum())) + total(first, (legs.first_empty - least)[spared])
    empty += fetching.seconds(program, "empty", [total(column) for column in returns], left_out)
    _balance_in_bands(program, legs, stowed)
    return Travel(total(first), loaded, empty, [], [])


def _balance_in_bands(program: Program, legs: Legs, stowed: np.ndarray) -> None:
    """Eq. 45, with each container as light or as heavy as any in its band of weights, whichever helps."""
    sides = np.array([1, 0, -1])
    least: Terms = []
    most: Terms = []
    for kind in (0, 1):
        weights = np.sort(legs.weight[legs.kind == kind])
        bands = [band for band in np.array_split(weights, WEIGHT_BANDS) if len(band)]
        shares = program.variables(f"band{kind}", len(bands), len(sides))
        for number, (band, share) in enumerate(zip(bands, shares, strict=True)):
            program.equate(f"band{kind}", [number], total(share), len(band))
            least += total(share, [band[0], 0, -band[-1]])
            most += total(share, [band[-1], 0, -band[0]])
        for number, side in enumerate(sides):
            program.equate(
                f"side{kind}", [number], total(shares[:, number]) + total(stowed[kind, legs.side == side], -1)
            )
    program.require("eq45_fore", [], least, most=legs.max_difference)
    program.require("eq45_aft", [], most, least=-legs.max_difference)
