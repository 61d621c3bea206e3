"""A constructive heuristic in three steps: rest the spare machines, stow compactly, and dispatch just in time.

It is plain Python, draws no random numbers and compares no plans. notebooks/68_beyond_greedy.ipynb explains each step.
Here containers are indices into the load list, and bays, stacks, cranes and vehicles count from 0.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations
from statistics import mean

from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.paper.model.schedule import SHORTEST_TRIP_S, Schedule, Task
from qcigv_lib.paper.model.times import time_tables
from qcigv_lib.support.errors import NoPlanError

Boxes = list[int]
# A swap with this is a move.
FREE_PLACE = -1


class Ship:
    """The numbers of an instance, in lists. `loaded_s` and `empty_s` go by container and then by bay."""

    def __init__(self, instance: Instance) -> None:
        times = time_tables(instance)
        self.instance = instance
        self.vessel = instance.scenario.vessel
        self.boxes = list(range(len(instance.containers)))
        self.weight_t = [box.weight_t for box in instance.containers]
        self.is_heavy = [instance.is_heavy(box) for box in instance.containers]
        self.lift_s = times.handling.tolist()
        self.loaded_s = times.loaded.clip(min=SHORTEST_TRIP_S).tolist()
        self.empty_s = times.empty.tolist()
        self.first_empty_s = times.first_empty.tolist()

    def nearness_to_aft(self, box: int) -> float:
        return self.loaded_s[box][0] - self.loaded_s[box][-1]


def greedy(ship: Ship, cranes: int, vehicles: int) -> Schedule:
    """The plan for one of the ship's `fleets`. The first is the heuristic's, and a makespan limit may need a later."""
    zones = crane_zones(ship, cranes)
    bays = fill_bays(ship, quotas(ship, zones))
    stacks = {bay: fill_stacks(ship, boxes, bay) for bay, boxes in bays.items() if boxes}
    return dispatch(ship, routes(zones, stacks), stacks, vehicles)


# Step 1: rest the spare machines.


def fleets(ship: Ship) -> list[tuple[int, int]]:
    """The cranes that the vehicles can keep busy, with only the vehicles that they need. Larger fleets follow."""
    midships = (ship.vessel.bays - 1) // 2
    round_trip_s = mean(ship.loaded_s[box][midships] + ship.empty_s[box][midships] for box in ship.boxes)
    vehicles_per_crane = max(round_trip_s / mean(ship.lift_s), 1e-9)

    all_vehicles = ship.instance.vehicles
    # Cranes must start two bays apart (Eq. 34).
    most_cranes = min(ship.instance.cranes, (ship.vessel.bays + 1) // 2)
    busy_cranes = min(max(round(all_vehicles / vehicles_per_crane), 1), most_cranes)
    found = []
    for cranes in range(busy_cranes, most_cranes + 1):
        needed = math.ceil(cranes * vehicles_per_crane)
        found += [(cranes, min(needed, all_vehicles)), (cranes, all_vehicles)]
    return list(dict.fromkeys(found))


# Step 2: stow compactly.


def crane_zones(ship: Ship, cranes: int) -> list[range]:
    """Each crane's bays: as few as hold its share, symmetric about midships, and apart where there is room."""
    bays = ship.vessel.bays
    bay_slots = ship.vessel.stacks * ship.vessel.tiers
    widths = [math.ceil(len(ship.boxes) / cranes / bay_slots)] * cranes
    middle = cranes // 2
    if cranes % 2 and (bays - widths[middle]) % 2:
        widths[middle] += 1
    while sum(widths) > bays:
        widest = widths.index(max(widths))
        widths[widest] -= 1
        widths[-1 - widest] -= 1

    # The first crane has no gap before it.
    gaps = [0] + [1] * (cranes - 1)
    if cranes % 2 == 0 and bays % 2 == 0:
        gaps[middle] = 2
    needs_every_bay = sum(widths) * bay_slots < len(ship.boxes)
    if needs_every_bay or sum(widths) + sum(gaps) > bays:
        gaps = [0] * cranes
        # A middle bay that is left over goes to a crane beside it.
        widths[middle] += (bays - sum(widths)) % 2

    zones = []
    bay = (bays - sum(widths) - sum(gaps)) // 2
    for gap, width in zip(gaps, widths, strict=True):
        zones.append(range(bay + gap, bay + gap + width))
        bay += gap + width
    return zones


def quotas(ship: Ship, zones: list[range]) -> dict[int, int]:
    """How many containers each bay gets: as many aft as fore, and as nearly equal shares for the cranes as fit."""
    bay_slots = ship.vessel.stacks * ship.vessel.tiers
    crane_of = {bay: crane for crane, zone in enumerate(zones) for bay in zone}
    counts = dict.fromkeys(crane_of, 0)
    shares = [0] * len(zones)
    while sum(shares) < len(ship.boxes):
        with_room = [bay for bay in counts if counts[bay] < bay_slots]
        emptiest = min(with_room, key=lambda bay: (shares[crane_of[bay]], counts[bay]))
        for bay in sorted({emptiest, ship.vessel.bays - 1 - emptiest}):
            if sum(shares) < len(ship.boxes):
                counts[bay] += 1
                shares[crane_of[bay]] += 1
    return counts


def fill_bays(ship: Ship, quota: dict[int, int]) -> dict[int, Boxes]:
    """Pair the containers by weight. One of each pair goes fore and one aft, each to the end nearer its yard place."""
    side = {bay: _sign(bay - (ship.vessel.bays - 1) / 2) for bay in quota}
    fore_count, aft_count = (sum(quota[bay] for bay in quota if side[bay] == end) for end in (-1, 1))
    pairs = min(fore_count, aft_count)

    heaviest_first = sorted(ship.boxes, key=lambda box: -ship.weight_t[box])
    fore = []
    aft = []
    for pair in range(pairs):
        first, second = sorted(heaviest_first[2 * pair : 2 * pair + 2], key=ship.nearness_to_aft)
        fore.append(first)
        aft.append(second)
    # The lightest are left, for a middle bay or as the odd one out.
    in_line = from_bow_to_stern(ship, fore) + heaviest_first[2 * pairs :] + from_bow_to_stern(ship, aft)

    bays = {}
    for bay, count in quota.items():
        bays[bay] = in_line[:count]
        del in_line[:count]
    bay_slots = ship.vessel.stacks * ship.vessel.tiers
    if not level(ship, bays, side, bay_slots, ship.vessel.max_fore_aft_difference_t):
        raise NoPlanError("greedy found no balanced plan (Eq. 45); try anneal, or a larger max_fore_aft_difference_t")
    return bays


def from_bow_to_stern(ship: Ship, boxes: Boxes) -> Boxes:
    """Sort each weight class by its yard places, and mix the two evenly, so that all bays take about equally long."""
    place = {}
    for is_heavy in (True, False):
        alike = sorted((box for box in boxes if ship.is_heavy[box] == is_heavy), key=ship.nearness_to_aft)
        for rank, box in enumerate(alike):
            place[box] = (rank + 0.5) / len(alike)
    return sorted(boxes, key=lambda box: place[box])


def fill_stacks(ship: Ship, boxes: Boxes, bay: int) -> dict[int, Boxes]:
    """Fill the stacks from the middle outwards, heaviest first, each time on the side that heels the bay less."""
    vessel = ship.vessel
    arm = {stack: stack - (vessel.stacks - 1) / 2 for stack in range(vessel.stacks)}
    stacks: dict[int, Boxes] = {stack: [] for stack in arm}
    heel = 0.0
    for box in sorted(boxes, key=lambda box: -ship.weight_t[box]):
        with_room = [stack for stack in stacks if len(stacks[stack]) < vessel.tiers]
        choices = [(abs(arm[stack]), heel * arm[stack], stack) for stack in with_room]
        *_, stack = min(choices)
        stacks[stack].append(box)
        heel += ship.weight_t[box] * arm[stack]
    if not level(ship, stacks, arm, vessel.tiers, (vessel.stacks - 1) * vessel.moment_sensitivity_t / 2):
        raise NoPlanError(f"greedy cannot level bay {bay + 1} (Eq. 43); try anneal, or a larger moment_sensitivity_t")
    return stacks


def level(ship: Ship, groups: dict[int, Boxes], arm: dict[int, float], room: int, limit: float) -> bool:
    """While the groups' moment is over the limit, make the swap or move that lowers it most. False if none helps."""
    weight_t = {**dict(enumerate(ship.weight_t)), FREE_PLACE: 0.0}
    moment = sum(weight_t[box] * arm[group] for group, boxes in groups.items() for box in boxes)
    while abs(moment) > limit:
        places = [(group, box) for group, boxes in groups.items() for box in boxes]
        places += [(group, FREE_PLACE) for group, boxes in groups.items() if len(boxes) < room]
        best = None
        least = moment
        for (group, box), (other_group, other_box) in combinations(places, 2):
            after = moment + (weight_t[box] - weight_t[other_box]) * (arm[other_group] - arm[group])
            if abs(after) < abs(least) - 1e-9:
                least = after
                best = [(box, group, other_group), (other_box, other_group, group)]
        if best is None:
            return False
        moment = least
        for box, source, target in best:
            if box != FREE_PLACE:
                groups[source].remove(box)
                groups[target].append(box)
    return True


def routes(zones: list[range], used_bays: dict[int, dict[int, Boxes]]) -> list[list[int]]:
    """Each crane's bays from left to right. One that would start beside its neighbour leaves it the bay (Eq. 34)."""
    found: list[list[int]] = []
    for zone in zones:
        bays = [bay for bay in zone if bay in used_bays]
        if bays and found and bays[0] < found[-1][0] + 2:
            found[-1].append(bays.pop(0))
        if bays:
            found.append(bays)
    return found


def _sign(number: float) -> float:
    return (number > 0) - (number < 0)


# Step 3: dispatch just in time.


@dataclass
class Machine:
    """When a crane or a vehicle is next free, and at which bay it is then. A crane has its `route` before it."""

    number: int
    free_s: float = 0.0
    bay: int | None = None
    route: list[int] = field(default_factory=list)


def dispatch(ship: Ship, crane_routes: list[list[int]], stacks: dict[int, dict[int, Boxes]], fleet: int) -> Schedule:
    """Again and again, give the crane that is ready first the container and vehicle that suit it best."""
    cranes = [Machine(number, route=route) for number, route in enumerate(crane_routes)]
    vehicles = [Machine(number) for number in range(fleet)]
    # When each bay's last lift ends. For a bay that is being worked, that is not yet known.
    finished_s: dict[int, float] = {}
    heights = {(bay, stack): 0 for bay in stacks for stack in stacks[bay]}
    tasks = []
    while working := [crane for crane in cranes if crane.route]:
        crane = min(working, key=lambda crane: ready_s(ship, crane, finished_s))
        bay = crane.route[0]
        due_s = ready_s(ship, crane, finished_s)
        handover_s, stack, box, vehicle = best_delivery(ship, bay, stacks[bay], vehicles, due_s)

        stacks[bay][stack].remove(box)
        heights[bay, stack] += 1
        vehicle.free_s = handover_s
        crane.free_s = handover_s + ship.lift_s[box]
        vehicle.bay = crane.bay = bay
        finished_s[bay] = math.inf
        if not any(stacks[bay].values()):
            finished_s[crane.route.pop(0)] = crane.free_s

        task = Task(
            container=ship.instance.containers[box].id,
            bay=bay + 1,
            stack=stack + 1,
            tier=heights[bay, stack],
            crane=crane.number + 1,
            vehicle=vehicle.number + 1,
            handover_s=round(handover_s, 6),
            loaded_s=round(crane.free_s, 6),
        )
        tasks.append(task)
    return tuple(sorted(tasks, key=lambda task: (task.handover_s, task.crane)))


def ready_s(ship: Ship, crane: Machine, finished_s: dict[int, float]) -> float:
    """When the crane can take its next container. It starts no bay beside one that is being worked (Eq. 32)."""
    bay = crane.route[0]
    if bay == crane.bay:
        return crane.free_s
    move_s = 0 if crane.bay is None else (bay - crane.bay) * ship.instance.scenario.crane.bay_move_s
    return max(crane.free_s + move_s, finished_s.get(bay - 1, 0), finished_s.get(bay + 1, 0))


def best_delivery(
    ship: Ship, bay: int, stacks: dict[int, Boxes], vehicles: list[Machine], due_s: float
) -> tuple[float, int, int, Machine]:
    """Choose among the deliveries that arrive in time, or else take the least late. Returns its handover time too.

    Little slack saves a vehicle's waiting. A long round trip is best made now, while there is time for it.
    """
    best = None
    least = (True, math.inf)
    for stack, box in next_in_stacks(ship, stacks):
        loaded_s = ship.loaded_s[box][bay]
        round_trip_s = loaded_s + ship.empty_s[box][bay]
        for vehicle in vehicles:
            if vehicle.bay is None:
                # A vehicle can set out on its first trip whenever it suits.
                arrival_s = max(ship.first_empty_s[box] + loaded_s, due_s)
            else:
                arrival_s = vehicle.free_s + ship.empty_s[box][vehicle.bay] + loaded_s
            slack_s = due_s - arrival_s
            score = (True, -slack_s) if slack_s < 0 else (False, slack_s - round_trip_s)
            if score < least:
                least = score
                best = (max(arrival_s, due_s), stack, box, vehicle)
    assert best is not None
    return best


def next_in_stacks(ship: Ship, stacks: dict[int, Boxes]) -> Iterator[tuple[int, int]]:
    """The containers that may come next, with their stacks. In a stack, the heavy ones go first (Eq. 41)."""
    for stack, boxes in stacks.items():
        heavy = [box for box in boxes if ship.is_heavy[box]]
        for box in heavy or boxes:
            yield stack, box
