"""A lower bound on the energy of any feasible schedule. docs/model.md has the argument."""

import math
from collections import Counter

import numpy as np

from qcigv_lib.exact.program import Program, total
from qcigv_lib.model.instance import Instance
from qcigv_lib.validate import require_limit

# Branching stops here, on any machine alike. What is proved by then is still a bound.
NODE_LIMIT = 200
SOLVER_MARGIN_KWH = 1e-6


def lower_bound(instance: Instance, max_makespan: float | None = None) -> float:
    """No schedule (within the makespan, if given) takes fewer kWh. Infinity proves that there is none."""
    relaxation = _Relaxation(instance)
    relaxation.add_crane_zones(require_limit("max_makespan", max_makespan))
    outcome = relaxation.program.solve(
        mip_max_nodes=NODE_LIMIT,
        mip_rel_gap=1e-6,
        mip_heuristic_effort=0.0,
        mip_heuristic_run_feasibility_jump=False,
        mip_heuristic_run_rins=False,
        mip_heuristic_run_rens=False,
        mip_heuristic_run_root_reduced_cost=False,
        mip_allow_restart=False,
        mip_pscost_minreliable=0,
    )
    return max(outcome.bound, relaxation.program.constant) / 3600 - SOLVER_MARGIN_KWH


class _Relaxation:
    """Containers flow to bays and empty vehicles flow from them, along the quay. Costs are in kW·s."""

    def __init__(self, instance: Instance) -> None:
        self.instance, self.program = instance, Program()
        vessel, crane, vehicle = instance.scenario.vessel, instance.scenario.crane, instance.scenario.vehicle
        boxes, program = instance.containers, self.program
        heavy = np.array([instance.is_heavy(box) for box in boxes])
        x, y = np.array([(box.x_m, box.y_m) for box in boxes], dtype=float).T
        on_quay = x.clip(vessel.first_bay_x_m, vessel.bay_x_m(vessel.bays))
        # Each container's place along the ship in bays, and the metres to reach that place.
        place, approach = (on_quay - vessel.first_bay_x_m) / vessel.bay_pitch_m, abs(x - on_quay) + abs(y)
        self.handling = np.array([crane.light_load_s, crane.heavy_load_s])
        pace, empty_pace = (
            60 / np.array([vehicle.light_m_per_min, vehicle.heavy_m_per_min]),
            60 / vehicle.empty_m_per_min,
        )
        self.work_s = float(self.handling[heavy * 1].sum())
        self.loaded_s, self.empty_s = approach * pace[heavy * 1], approach * empty_pace
        program.constant = crane.loading_kw * self.work_s + vehicle.loaded_kw * self.loaded_s.sum()

        self.stowed = program.variables("stowed", 2, vessel.bays)
        self.travel = []
        for kind in (0, 1):
            hops = self._flow(f"loaded{kind}", place[heavy == kind], self.stowed[kind], pace[kind])
            program.charge((column, vehicle.loaded_kw * seconds) for column, seconds in hops)
            self.travel += hops
        # A bay sends out at most as many empty vehicles as it gets containers, and first trips need none.
        returns = program.variables("returns", vessel.bays)
        for a in range(vessel.bays):
            program.require("returns", [a], [*total(self.stowed[:, a]), (returns[a], -1)], least=0)
        hops = self._flow("empty", place, returns, empty_pace, self.empty_s)
        program.charge((column, vehicle.empty_kw * seconds) for column, seconds in hops)
        self.travel += hops

    def _flow(
        self, name: str, places: np.ndarray, sinks: np.ndarray, pace: float, approach_s: np.ndarray | None = None
    ) -> list[tuple[int, float]]:
        """One unit from each place to some bay. Returns the columns with their seconds of travel.

        With `approach_s`, that is travelled too, and one unit for each vehicle may stay where it is.
        """
        program, bays = self.program, len(sinks)
        hop_s = pace * self.instance.scenario.vessel.bay_pitch_m
        left = np.minimum(places.astype(int), max(0, bays - 2))
        nearer = np.where(places - left > 0.5, left + 1, left)
        offset = abs(places - nearer)
        # Units start at the nearer bay. Each may instead step to its other neighbour, for less than a full hop.
        inflow: list[list[tuple[int, float]]] = [[(sink, -1)] for sink in sinks]
        seconds = []
        steps = [(a, b, 1.0, math.inf) for a in range(bays) for b in (a - 1, a + 1) if 0 <= b < bays]
        others = np.where(nearer == left, left + 1, left)
        shortcuts = Counter(zip(nearer, others, np.floor((1 - 2 * offset) * 8) / 8, strict=True))
        steps += [(a, b, length, count) for (a, b, length), count in shortcuts.items() if length < 1]
        columns = program.variables(name, len(steps), upper=[most for *_, most in steps])
        for column, (a, b, length, _) in zip(columns, steps, strict=True):
            inflow[a].append((column, -1))
            inflow[b].append((column, 1))
            seconds.append((column, length * hop_s))
        base_s = offset * hop_s + (0 if approach_s is None else approach_s)
        always = program.variables(f"{name}_always", 1, upper=1)[0]
        program.equate(f"{name}_always", [], [(always, 1)], 1)
        seconds.append((always, base_s.sum()))
        if approach_s is not None:
            vehicles = self.instance.vehicles
            # Only the longest legs at each bay are worth sparing.
            spared = [
                i for a in range(bays) for i in sorted(np.flatnonzero(nearer == a), key=lambda i: -base_s[i])[:vehicles]
            ]
            first = program.variables("first", len(spared), upper=1)
            program.require("fleet", [], total(first), most=vehicles)
            for column, i in zip(first, spared, strict=True):
                inflow[nearer[i]].append((column, -1))
                seconds.append((column, -base_s[i]))
        for a in range(bays):
            program.equate(name, [a], inflow[a], -int((nearer == a).sum()))
        return seconds

    def add_crane_zones(self, limit: float) -> None:
        """A crane passes over each bay of its zone, and must get through the zone's work in the time there is."""
        instance, program, stowed = self.instance, self.program, self.stowed
        vessel, crane = instance.scenario.vessel, instance.scenario.crane
        capacity = min(vessel.stacks * vessel.tiers, len(instance.containers))
        covered, opens = program.binaries("covered", vessel.bays), program.binaries("opens", vessel.bays)
        moves = total(covered, crane.bay_move_s) + total(opens, -crane.bay_move_s)
        program.charge((column, crane.moving_kw * seconds) for column, seconds in moves)
        program.require("cranes", [], total(opens), most=instance.cranes)
        program.require("room", [], total(covered), least=math.ceil(len(instance.containers) / capacity))
        for a in range(vessel.bays):
            program.require("capacity", [a], [*total(stowed[:, a]), (covered[a], -capacity)], most=0)
            program.require("opens", [a], [(opens[a], 1), (covered[a], -1)], most=0)
            program.require("joined", [a], [(covered[a], 1), (opens[a], -1), *total(covered[a - 1 : a], -1)], most=0)
            if a:
                # Eq. 34: a zone of one bay starts there, so two such zones cannot be neighbours.
                goes_on = total(covered[a + 1 : a + 2], -1) + total(opens[a + 1 : a + 2])
                program.require("eq34", [a], [*total(opens[a - 1 : a + 1]), *goes_on], most=1)
        self._add_waiting_for_vehicles(moves)
        if limit == math.inf:
            return
        window = limit - self.loaded_s.min()
        zone_s = program.variables("zone_s", vessel.bays)
        most_s = max(window, 0) + crane.bay_move_s
        for a in range(vessel.bays):
            work = total(stowed[:, a], self.handling)
            less = [(column, -seconds) for column, seconds in work]
            program.require("window", [a], [(zone_s[a], 1)], most=window)
            program.require("zone", [a], [(zone_s[a], 1), *less], least=0)
            if a:
                carried = [(zone_s[a - 1], -1), (covered[a], -crane.bay_move_s), (opens[a], most_s)]
                program.require("carried", [a], [(zone_s[a], 1), *less, *carried], least=0)
                program.require("eq32", [a], work + total(stowed[:, a - 1], self.handling), most=window)
        program.require("crane_time", [], total(opens, window) + [(c, -s) for c, s in moves], least=self.work_s)
        fleet_s = instance.vehicles * (limit - self.handling.min())
        program.require("vehicle_time", [], self.travel, most=fleet_s - self.loaded_s.sum())

    def _add_waiting_for_vehicles(self, moves: list[tuple[int, float]]) -> None:
        """All trips but one per vehicle and crane lie within some crane's working span."""
        instance = self.instance
        spared = instance.vehicles * instance.cranes
        inside = np.sort(self.loaded_s + self.empty_s)[:-spared].sum()
        waiting = self.program.variables("crane_waiting", 1)
        self.program.charge(total(waiting, instance.scenario.crane.waiting_kw))
        self.program.require("supply", [], total(waiting) + moves, least=inside / instance.vehicles - self.work_s)
