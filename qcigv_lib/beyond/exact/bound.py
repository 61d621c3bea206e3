"""A lower bound on the energy of any feasible schedule. The bound's notebook has the argument.

The six durations of the account are variables, and every row is true of a schedule's own durations.
So nothing rests on one state drawing more power than another.
"""

import math
from functools import lru_cache

import numpy as np

from qcigv_lib.beyond.exact.program import Program, Terms, scaled, total
from qcigv_lib.beyond.exact.travel import Legs, by_container, by_flow
from qcigv_lib.paper.decoder.arrays import time_arrays
from qcigv_lib.paper.model.checker import SLACK
from qcigv_lib.paper.model.instance import Instance, require_instance
from qcigv_lib.paper.model.times import with_checked_times
from qcigv_lib.support.validate import require_limit

# Branching stops at a count of nodes, never on the clock. What is proved by then is still a bound.
MAX_NODES = 500
SEARCH = {
    "mip_rel_gap": 1e-5,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
}
# Up to this many pairs of a container and a bay, each container is followed on its own.
MAX_PAIRS = 500


def lower_bound(instance: Instance, max_makespan: float | None = None) -> float:
    """Return an energy in kWh that no feasible schedule of `instance` can go below.

    With `max_makespan`, in seconds, the bound covers only the schedules that end by then. A result of infinity proves
    that there is no such schedule.
    """
    require_instance("lower_bound", instance)
    return _lower_bound(with_checked_times(instance), require_limit("max_makespan", max_makespan))


@lru_cache(maxsize=512)
def _lower_bound(instance: Instance, limit: float) -> float:
    # This refuses times so long that HiGHS could call a feasible program infeasible.
    size, bays = time_arrays(instance).loaded.shape
    # A schedule that leans on the checker's slack meets every rule exactly once it is delayed by this much.
    delay_s = 2 * (size + 1) * SLACK
    relaxation = Relaxation(instance, limit + delay_s, fine=size * bays <= MAX_PAIRS)
    # On a long ship a node costs more, and settles less.
    nodes = math.ceil(MAX_NODES * min(1, 10 / bays) ** 2)
    proved = relaxation.program.solve(mip_max_nodes=nodes, **SEARCH).bound
    return max(0.0, proved - delay_s * relaxation.fleet_waiting_kw) / 3600


class Relaxation:
    """A small MILP in which every schedule within the limit is feasible, at a cost equal to its energy in kW·s."""

    def __init__(self, instance: Instance, limit: float, fine: bool) -> None:
        scenario = instance.scenario
        size = len(instance.containers)
        crane = scenario.crane
        vehicle = scenario.vehicle
        bays = scenario.vessel.bays
        self.instance = instance
        legs = Legs(instance)
        self.legs = legs
        program = Program()
        self.program = program
        self.cranes = min(instance.cranes, size, bays)
        self.vehicles = min(instance.vehicles, size)
        self.fleet_waiting_kw = self.cranes * crane.waiting_kw + self.vehicles * vehicle.waiting_kw
        self.work_s = float(legs.handling.sum())
        # The soonest that each container can be handed over, in rising order.
        shortest_empty = np.minimum(legs.first_empty, legs.empty.min(axis=1))
        self.arrivals = np.sort(legs.loaded.min(axis=1) + shortest_empty)

        # No move is longer than the ship, and a bay is entered once.
        most_moving_s = crane.bay_move_s * (bays - 1) * (min(size, bays) - 1)
        self.moving = total(program.variables("moving", upper=most_moving_s))
        self.loaded = total(program.variables("loaded", upper=legs.loaded.max(axis=1).sum()))
        self.empty = total(program.variables("empty", upper=legs.longest_empty.sum()))
        # Waiting between a machine's tasks, and the cranes' time before their first.
        self.crane_waiting, self.vehicle_waiting, self.before = map(total, program.variables("waiting", 3))
        program.charge(total(program.constant("loading", self.work_s), crane.loading_kw))
        program.charge(scaled(self.moving, crane.moving_kw) + scaled(self.crane_waiting, crane.waiting_kw))
        program.charge(scaled(self.loaded, vehicle.loaded_kw) + scaled(self.empty, vehicle.empty_kw))
        program.charge(scaled(self.vehicle_waiting, vehicle.waiting_kw))
        if scenario.accounting.first_wait or scenario.accounting.standby:
            program.charge(scaled(self.before, crane.waiting_kw))

        # Light and heavy containers in each bay; the bays of some crane's zone; and each zone's lowest bay.
        self.stowed = program.variables("stowed", 2, bays)
        self.covered = program.binaries("covered", bays)
        self.opens = program.binaries("opens", bays)
        self._zones()
        self._travel(fine)
        self._supply()
        # One task at a time takes no longer than this. Under standby, the earliest times are the cheapest.
        horizon = self.work_s + most_moving_s + (legs.loaded.max(axis=1) + legs.longest_empty).sum() + 1
        if limit < horizon or scenario.accounting.standby:
            limit = min(limit, horizon)
            end = total(program.variables("makespan", upper=limit))
            self._deadline(end, limit)
            if scenario.accounting.standby:
                self._standby(end, limit)

    def _at_least(self, name: str, more: Terms, less: Terms, plus: float = 0.0, place: tuple[int, ...] = ()) -> None:
        """Require that Σ more ≥ Σ less + plus."""
        self.program.require(name, place, more + scaled(less, -1), least=plus)

    def _zones(self) -> None:
        """A crane passes over each bay from its lowest to its highest, and no other crane works there."""
        program = self.program
        covered = self.covered
        opens = self.opens
        scenario = self.instance.scenario
        size = len(self.instance.containers)
        vessel = scenario.vessel
        move_s = scenario.crane.bay_move_s
        capacity = min(vessel.stacks * vessel.tiers, size)
        program.require("cranes", [], total(opens), 1, self.cranes)
        program.require("room", [], total(covered), least=math.ceil(size / capacity))
        for a in range(vessel.bays):
            in_bay = total(self.stowed[:, a])
            program.require("capacity", [a], [*in_bay, (covered[a], -capacity)], most=0)
            program.require("opens", [a], [(opens[a], 1), (covered[a], -1)], most=0)
            # A covered bay opens a zone, or else joins that of the bay before it.
            joins = total(covered[a - 1 : a], -1)
            program.require("joined", [a], [(covered[a], 1), (opens[a], -1), *joins], most=0)
            if a:
                # Eq. 34: a zone of one bay starts there, so two such zones cannot be neighbours.
                goes_on = total(covered[a + 1 : a + 2], -1) + total(opens[a + 1 : a + 2])
                program.require("eq34", [a], [*total(opens[a - 1 : a + 1]), *goes_on], most=1)
        spans = total(covered, move_s) + total(opens, -move_s)
        self._at_least("moving", self.moving, spans)
        if scenario.accounting.whole_zone:
            unmade = total(program.variables("unmade_moves"))
            program.charge(scaled(unmade, scenario.crane.moving_kw))
            program.require("whole_zone", [], unmade + spans, least=move_s * (vessel.bays - self.instance.cranes))
        # Each crane starts with a container of its own. These tangents make up the sum of the soonest arrivals.
        for k, arrival in enumerate(self.arrivals[: self.cranes]):
            intercept = self.arrivals[:k].sum() - k * arrival
            self._at_least("before", self.before, total(opens, arrival), intercept, (k,))

    def _travel(self, fine: bool) -> None:
        given = self.program, self.instance, self.legs, self.stowed
        least = by_container(*given, self.covered) if fine else by_flow(*given)
        self.working_vehicles = least.vehicles
        self.program.require("vehicles", [], least.vehicles, 1, self.vehicles)
        self._at_least("loaded", self.loaded, least.loaded)
        self._at_least("empty", self.empty, least.empty)
        self._at_least("vehicle_waiting", self.vehicle_waiting, least.vehicle_waiting)
        self._at_least("crane_waiting", self.crane_waiting, least.crane_waiting)

    def _supply(self) -> None:
        """All trips but one for each vehicle and crane lie between some crane's first handover and its last."""
        legs = self.legs
        vehicles = self.vehicles
        spans = self.moving + self.crane_waiting + total(self.opens, -legs.shortest_handling)
        trips = np.sort((legs.loaded + legs.empty.min(axis=1, keepdims=True)).min(axis=1))
        self._at_least("supply", spans, [], trips[: -vehicles * self.cranes].sum() / vehicles - self.work_s)
        # Counted from time 0, every trip does.
        self._at_least("supply_all", spans + self.before, scaled(self.loaded + self.empty, 1 / vehicles), -self.work_s)

    def _deadline(self, end: Terms, limit: float) -> None:
        """Each zone, each pair of neighbouring bays (Eq. 32) and each fleet gets through its work by the end."""
        program = self.program
        legs = self.legs
        soonest = self.arrivals[0]
        move_s = self.instance.scenario.crane.bay_move_s
        bays = len(self.covered)
        window = max(0.0, min(limit - soonest, self.work_s + move_s * bays))
        # A zone's work and moves, from its lowest bay up to this one.
        zone_s = program.variables("zone_s", bays)
        work = self._work_by_bay()
        for a in range(bays):
            self._at_least("window", end, total(zone_s[a]), soonest, (a,))
            self._at_least("zone", total(zone_s[a]), work[a], 0, (a,))
            self._at_least("bay", total(self.covered[a], window), work[a], 0, (a,))
            if a:
                carried = [
                    (zone_s[a - 1], 1),
                    (self.covered[a], move_s),
                    (self.opens[a], -window - move_s),
                ]
                self._at_least("carried", total(zone_s[a]), work[a] + carried, 0, (a,))
                self._at_least("eq32", end, work[a - 1] + work[a], soonest, (a,))
        self._at_least("crane_time", total(self.opens, limit), self._crane_time(), self.work_s)
        fleet_s = scaled(self.working_vehicles, limit - legs.shortest_handling)
        self._at_least("vehicle_time", fleet_s, self._vehicle_time())

    def _work_by_bay(self) -> list[Terms]:
        """Each container takes the shortest lift of its class, and the rest of the loading is shared among the bays."""
        program = self.program
        legs = self.legs
        classes = [legs.handling[legs.kind == kind] for kind in (0, 1)]
        shortest = [lifts.min() if len(lifts) else 0.0 for lifts in classes]
        work = [total(in_bay, shortest) for in_bay in self.stowed.T]
        for kind, lifts in enumerate(classes):
            beyond = np.sort(lifts) - shortest[kind]
            if beyond.any():
                rest = program.variables(f"rest{kind}", len(work))
                program.equate(f"rest{kind}", [], total(rest), beyond.sum())
                for a, count in enumerate(self.stowed[kind]):
                    self._at_least(f"rest{kind}_most", total(count, beyond[-1]), total(rest[a]), 0, (a,))
                    work[a] += total(rest[a])
        return work

    def _crane_time(self) -> Terms:
        """From time 0 to each crane's last lift, less the loading."""
        return self.before + self.moving + self.crane_waiting

    def _vehicle_time(self) -> Terms:
        return self.loaded + self.empty + self.vehicle_waiting

    def _standby(self, end: Terms, limit: float) -> None:
        """With q cranes and v vehicles at work, their states fill q and v times the makespan."""
        program = self.program
        legs = self.legs
        scenario = self.instance.scenario
        q, v = np.indices((self.cranes, self.vehicles)) + 1
        # The makespan stands in the column of the fleet that is chosen.
        chosen = program.variables("fleet", *q.shape)
        ends = program.variables("fleet_end", *q.shape)
        # A crane takes one container at a time, so the j-th vehicle from the last is done ⌈j/q⌉ lifts before the end.
        tails = legs.shortest_handling * np.ceil(v / q).cumsum(axis=1)
        least_empty = legs.empty.min(axis=1)
        all_trips_s = legs.loaded.min(axis=1).sum() + least_empty.sum()
        first_trips_extra_s = np.sort(legs.first_empty - least_empty).cumsum()
        travel_s = all_trips_s + first_trips_extra_s
        cranes_done = (self.work_s + self.arrivals.cumsum()[q - 1]) / q
        vehicles_done = (travel_s[v - 1] + tails) / v
        soonest = np.maximum(cranes_done, vehicles_done)
        for place in np.ndindex(q.shape):
            program.require("fleet_soonest", place, [(ends[place], 1), (chosen[place], -soonest[place])], least=0)
            program.require("fleet_latest", place, [(ends[place], 1), (chosen[place], -limit)], most=0)
        program.equate("fleet", [], total(chosen), 1)
        program.equate("fleet_end", [], total(ends) + scaled(end, -1))
        for kind, choices, count in (
            ("cranes", chosen, total(self.opens)),
            ("vehicles", chosen.T, self.working_vehicles),
        ):
            picked = program.binaries(f"{kind}_picked", len(choices))
            program.equate(f"{kind}_picked", [], total(picked, -np.arange(1, len(picked) + 1)) + count)
            for number, choice in enumerate(choices):
                program.equate(f"{kind}_picked", [number], [*total(choice), (picked[number], -1)])
        crane_idle, vehicle_idle = map(total, program.variables("idle", 2))
        program.charge(
            scaled(crane_idle, scenario.crane.waiting_kw) + scaled(vehicle_idle, scenario.vehicle.waiting_kw)
        )
        program.equate("cranes_on", [], total(ends, q) + scaled(self._crane_time() + crane_idle, -1), self.work_s)
        program.equate("vehicles_on", [], total(ends, v) + scaled(self._vehicle_time() + vehicle_idle, -1))
        self._at_least("tails", vehicle_idle, total(chosen, tails))
