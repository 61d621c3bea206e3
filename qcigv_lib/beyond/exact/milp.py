"""The MILP of Section 2, corrected and made linear. Each row is named for the equation it stands for.

Handovers are numbered in order of time, and a machine's route is a chain of rising numbers. That needs
no index for cranes or vehicles and admits no loop, and HiGHS solves it far sooner than the printed form.
"""

import math
from collections.abc import Callable
from itertools import combinations, product

import numpy as np

from qcigv_lib.beyond.exact.highs import has_option
from qcigv_lib.beyond.exact.program import Program, Solution, Terms, scaled, total
from qcigv_lib.paper.decoder.arrays import TICKS_PER_S, load_arrays, time_arrays
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.energy import STATES
from qcigv_lib.paper.model.instance import Instance, require_instance
from qcigv_lib.support.disk import PathLike
from qcigv_lib.support.errors import InputError
from qcigv_lib.support.validate import require_limit

MAX_COLUMNS = 500_000


def _minus(terms: Terms) -> Terms:
    return scaled(terms, -1)


class Milp:
    """`X[i, k, a]` says that container i is handover k and goes to bay a. The `link` rows are N = R + O."""

    def __init__(self, instance: Instance, max_makespan: float = math.inf) -> None:
        vessel = instance.scenario.vessel
        size = len(instance.containers)
        columns = size**2 * vessel.bays * (vessel.bays + vessel.stacks)
        if columns > MAX_COLUMNS:
            raise InputError(f"the MILP would have about {columns:,} columns, above {MAX_COLUMNS:,}; use anneal")
        self.instance = instance
        self.size = size
        self.bays = vessel.bays
        self.load = load_arrays(instance)
        times = time_arrays(instance)
        handling = times.handling / TICKS_PER_S
        loaded = times.loaded / TICKS_PER_S
        self.empty = times.empty / TICKS_PER_S
        self.move = times.move / TICKS_PER_S
        # In some optimum no two handovers in a row are further apart than a trip or a crane cycle.
        trip = (loaded.max(axis=1) + self.empty.max(axis=1)).max()
        self.step = max(trip, handling.max() + self.move * (self.bays - 1))
        self.horizon = min(size * self.step + handling.max(), max_makespan)

        program = Program()
        self.program = program
        self.x = program.binaries("X", size, size, self.bays)
        self.at = program.binaries("at", size, self.bays)
        self.handover = program.variables("R", size, upper=self.horizon)
        self.stowed = program.variables("N", size, upper=self.horizon)
        self.handling = [total(self.x[:, k], handling[:, None]) for k in range(size)]
        self.loaded = [total(self.x[:, k], loaded) for k in range(size)]
        # The seconds that f1 to f6 charge.
        self.seconds: dict[str, Terms] = {state: [] for state in STATES}
        self.seconds["crane_loading"] += total(program.constant("loading_s", handling.sum()))
        for k in range(size):
            program.equate("eq39", [k], total(self.x[k]), 1)
            program.equate("numbered", [k], total(self.x[:, k]), 1)
            for a in range(self.bays):
                goes_to_bay = total(self.x[:, k, a])
                program.equate("eq39_bay", [k, a], [*goes_to_bay, (self.at[k, a], -1)])
            if k:
                interval = [(self.handover[k], 1), (self.handover[k - 1], -1)]
                program.require("in_order", [k], interval, least=0, most=self.step)
            program.equate("link", [k], [*self._lift_off(k), (self.handover[k], -1)])
            program.require("eq21", [k], self._lift_off(k), least=0)
        self._stowage()
        self._vehicles()
        self._crane_routes()
        self._crane_times()
        if times.standby:
            self._standby()
        elif times.first_wait:
            self._first_wait()
        # After standby, since these moves take none of a crane's time.
        if times.zone_moves > 0:
            self._whole_zone(times.zone_moves)
        for terms, rate in zip(self.seconds.values(), times.kwh_per_tick * TICKS_PER_S, strict=True):
            program.charge(scaled(terms, rate))

    def solve(self, time_limit: float = math.inf, while_waiting: Callable[[], None] | None = None) -> Solution:
        # The proof is mostly by branching, where cheap nodes beat well-chosen ones.
        cheap_nodes = {"mip_pscost_minreliable": 0}
        if has_option("mip_allow_cut_separation_at_nodes"):  # HiGHS 1.12 lacks it.
            cheap_nodes["mip_allow_cut_separation_at_nodes"] = False
        return self.program.solve(
            while_waiting, time_limit=time_limit, mip_rel_gap=0.0, mip_allow_restart=False, **cheap_nodes
        )

    def plan(self, values: np.ndarray) -> tuple[Plan, np.ndarray]:
        """A solution's plan, and each container's stack. In place of times, the plan has the handovers' numbers.

        The solver's times are good only to its tolerance, which can turn the order of two that are very close.
        """
        choice = values[self.x].reshape(self.size, -1).argmax(axis=1)
        number, bay = np.divmod(choice, self.bays)
        vehicle = _chains(values[self.vehicle_next] > 0.5)[number]
        route = _chains(values[self.crane_next] > 0.5)[number]
        # Cranes are numbered along the quay (Eq. 33).
        lowest_bay = [bay[route == each].min() for each in route]
        _, crane = np.unique(lowest_bay, return_inverse=True)
        stack = values[self.stack].sum(axis=1).argmax(axis=1)
        return Plan(bay, crane, vehicle, number.astype(float)), stack

    def _lift_off(self, k: int) -> Terms:
        """N − O."""
        return [(self.stowed[k], 1), *_minus(self.handling[k])]

    def _when(self, name: str, place: tuple[int, ...], switch: int, terms: Terms, big: float) -> None:
        """Σ terms ≥ 0 if the switch is on. `big` is the most by which it can fall short."""
        self.program.require(name, place, [*terms, (switch, -big)], least=-big)

    def _stowage(self) -> None:
        """A stack is filled in order of handover, which settles the tiers and Eq. 40."""
        program = self.program
        load = self.load
        size = self.size
        self.stack = stack = program.binaries("stack", size, self.bays, load.stacks)
        arms = np.arange(load.stacks) - (load.stacks - 1) / 2
        for a in range(self.bays):
            for i in range(size):
                program.equate("eq39_stack", [i, a], total(stack[i, a]) + total(self.x[i, :, a], -1))
            for b in range(load.stacks):
                program.require("eq38", [a, b], total(stack[:, a, b]), most=load.tiers)
            # A bay's mirror image is as good, so it may as well lean to starboard.
            heel = total(stack[:, a], np.outer(load.weight, arms))
            program.require("eq43", [a], heel, least=0, most=load.max_heel)
        difference = total(self.x, np.outer(load.weight, load.side)[:, None])
        program.require("eq45", [], difference, -load.max_difference, load.max_difference)
        numbers = np.arange(size)[:, None]
        for i, j in product(np.flatnonzero(load.heavy).tolist(), np.flatnonzero(~load.heavy).tolist()):
            shared = program.variables(f"shared_{i + 1}_{j + 1}", 1, upper=1)[0]
            for a, b in np.ndindex(self.bays, load.stacks):
                in_stack = total(stack[[i, j], a, b])
                program.require("eq41_stack", [i, j, a, b], [*in_stack, (shared, -1)], most=1)
            light_comes_later = total(self.x[j], numbers) + total(self.x[i], -numbers)
            self._when("eq41", (i, j), shared, light_comes_later, size)

    def _vehicles(self) -> None:
        program = self.program
        size = self.size
        handover = self.handover
        forward = np.triu(np.ones((size, size)), 1)
        self.vehicle_next = follows = program.binaries("vehicle_next", size, size, upper=forward)
        self.vehicle_first = first = program.binaries("vehicle_first", size)
        waits = program.variables("vehicle_wait", size)
        # The vehicle of handover k left bay a: after handover j, and to fetch container i.
        # A first trip's empty leg, where it has one, sets out from a place after the last bay.
        has_first_legs = self.instance.scenario.accounting.first_empty_leg or bool(self.empty[:, -1].any())
        places = self.bays + has_first_legs
        after = program.variables("left_after", size, size, self.bays, upper=forward[:, :, None])
        fetch = program.variables("left_for", size, size, places, upper=1)
        program.require("eq8", [], total(first), most=self.instance.vehicles)
        for k in range(size):
            empty = total(fetch[:, k], self.empty[:, :places])
            self.seconds["vehicle_loaded"] += self.loaded[k]
            self.seconds["vehicle_empty"] += empty
            self.seconds["vehicle_waiting"] += total(waits[k])
            if places > self.bays:
                program.equate("eq5_first", [k], [*total(fetch[:, k, -1]), (first[k], -1)])
            program.equate("eq11", [k], [*total(follows[:, k]), (first[k], 1)], 1)
            for a in range(self.bays):
                leaves = total(after[k, :, a])
                program.require("eq12", [k, a], [*leaves, (self.at[k, a], -1)], most=0)
                program.equate("eq5_bay", [k, a], total(fetch[:, k, a]) + total(after[:, k, a], -1))
            for i in range(size):
                program.require("eq5_container", [i, k], total(fetch[i, k]) + total(self.x[i, k], -1), most=0)
            margin = [(handover[k], 1), *_minus(self.loaded[k] + empty)]
            program.require("eq13", [k], margin, least=0)
            for j in range(k):
                program.equate("eq5", [j, k], [*total(after[j, k]), (follows[j, k], -1)])
                wait = [*margin, (handover[j], -1)]
                self._when("eq14", (j, k), follows[j, k], wait, self.step)
                charged_wait = [(waits[k], 1), *_minus(wait)]
                self._when("eq6", (j, k), follows[j, k], charged_wait, (k - j) * self.step)

    def _crane_routes(self) -> None:
        program = self.program
        size = self.size
        bays = self.bays
        forward = np.triu(np.ones((size, size)), 1)
        self.crane_next = program.binaries("crane_next", size, size, upper=forward)
        # A crane goes from handover j at bay a to handover k at bay b.
        self.hop = hop = program.variables("hop", size, size, bays, bays, upper=forward[:, :, None, None])
        self.crane_first = starts = program.variables("crane_first", size, bays)
        border = program.binaries("border", bays - 1)
        program.require("eq16", [], total(starts), most=self.instance.cranes)
        for j, k in combinations(range(size), 2):
            program.equate("eq19", [j, k], [*total(hop[j, k]), (self.crane_next[j, k], -1)])
        for a in range(bays):
            for k in range(size):
                arrives = [*total(hop[:k, k, :, a]), (starts[k, a], 1)]
                leaves = total(hop[k, k + 1 :, a])
                is_here = (self.at[k, a], -1)
                program.equate("eq18", [k, a], [*arrives, is_here])
                program.require("eq20", [k, a], [*leaves, is_here], most=0)
            # One crane and one visit (Eqs. 23 to 31): a bay is entered once.
            from_other_bays = total(np.delete(hop[..., a], a, axis=2))
            program.require("eq27", [a], from_other_bays + total(starts[:, a]), most=1)
            program.require("eq34", [a], total(starts[:, a : a + 2]), most=1)
        # A border lies between any two cranes' first bays, and no crane crosses one.
        for a, b in combinations(range(bays), 2):
            first_bays = total(starts[:, [a, b]])
            program.require("eq33", [a, b], first_bays + total(border[a:b], -1), most=1)
            for c in range(a, b):
                crossing = total(hop[..., a, b]) + total(hop[..., b, a])
                program.require("eq33_border", [a, b, c], [*crossing, (border[c], 1)], most=1)

    def _crane_times(self) -> None:
        program = self.program
        at = self.at
        big = self.step
        waits = program.variables("crane_wait", self.size)
        left_first = program.binaries("left_first", self.bays - 1)
        seconds = self.move * abs(np.arange(self.bays)[:, None] - np.arange(self.bays))
        self.seconds["crane_waiting"] += total(waits)
        for j, k in combinations(range(self.size), 2):
            move = total(self.hop[j, k], seconds)
            arc = self.crane_next[j, k]
            gap = [*self._lift_off(k), (self.stowed[j], -1)]
            self.seconds["crane_moving"] += move
            since_stowed = [(self.handover[k], 1), (self.stowed[j], -1)]
            self._when("eq15", (j, k), arc, since_stowed, big)
            self._when("eq22", (j, k), arc, gap + _minus(move), big)
            charged_wait = [(waits[k], 1), *_minus(gap), *move]
            self._when("eq3", (j, k), arc, charged_wait, (k - j) * big)
            for a in range(self.bays):
                near = total(at[j, a], -big) + total(at[k, max(0, a - 1) : a + 2], -big)
                program.require("eq32", [j, k, a], gap + near, least=-2 * big)
                if a:
                    # Of two neighbouring bays, one is finished before the other is started.
                    turn = left_first[a - 1]
                    left_then_right = [(at[j, a - 1], 1), (at[k, a], 1)]
                    right_then_left = [(at[j, a], 1), (at[k, a - 1], 1)]
                    program.require("eq36", [j, k, a], [*left_then_right, (turn, -1)], most=1)
                    program.require("eq37", [j, k, a], [*right_then_left, (turn, 1)], most=2)

    def _whole_zone(self, zone_moves: int) -> None:
        """The zones' spans add up to the number of gaps between bays that some crane crosses."""
        program = self.program
        hop = self.hop
        crossed = program.variables("crossed", self.bays - 1, upper=1)
        unmade = program.variables("unmade_moves")
        for c in range(1, self.bays):
            over = total(hop[..., :c, c:]) + total(hop[..., c:, :c])
            program.require("crossed", [c - 1], [*over, (crossed[c - 1], -1)], least=0)
        program.require("whole_zone", [], total(crossed) + total(unmade), least=zone_moves)
        self.seconds["crane_moving"] += total(unmade, self.move)

    def _first_wait(self) -> None:
        waits = self.program.variables("first_wait", self.size)
        self.seconds["crane_waiting"] += total(waits)
        for k in range(self.size):
            big = min((k + 1) * self.step, self.horizon)
            terms = [(waits[k], 1), (self.handover[k], -1), *total(self.crane_first[k], -big)]
            self.program.require("first_wait", [k], terms, least=-big)

    def _standby(self) -> None:
        """Each machine with a task is on for the whole makespan, and waits for what its other states leave."""
        program = self.program
        instance = self.instance
        end = int(program.variables("makespan", upper=self.horizon))
        for k in range(self.size):
            program.require("makespan", [k], [(end, 1), (self.stowed[k], -1)], least=0)
        fleets = ("crane", instance.cranes, self.crane_first), ("vehicle", instance.vehicles, self.vehicle_first)
        for kind, fleet, firsts in fleets:
            count = min(fleet, self.size)
            used = program.binaries(f"{kind}_used", count)
            on = program.variables(f"{kind}_on", count)
            program.equate(f"{kind}_used", [], total(used) + total(firsts, -1))
            for m in range(count):
                # The first machine always has a task.
                big = self.horizon if m else 0
                self._when(f"{kind}_on", (m,), used[m], [(on[m], 1), (end, -1)], big)
                if m:
                    program.require(f"{kind}_in_order", [m], [(used[m - 1], 1), (used[m], -1)], least=0)
            self.seconds[f"{kind}_waiting"] += total(program.variables(f"{kind}_idle"))
            spent = [term for state in STATES if state.startswith(kind) for term in self.seconds[state]]
            program.equate(f"{kind}_standby", [], spent + total(on, -1))
            # Implied once the choices are whole, and a great help before that: the fleet's work takes time.
            for m in range(count):
                program.require(f"{kind}_within", [m], [(end, 1), (on[m], -1)], least=0)
                program.require(f"{kind}_off", [m], [(used[m], self.horizon), (on[m], -1)], least=0)


def _chains(follows: np.ndarray) -> np.ndarray:
    """For each handover, the number of its chain."""
    head = np.arange(len(follows))
    for earlier, later in np.argwhere(follows):
        head[later] = head[earlier]
    return np.unique(head, return_inverse=True)[1]


def export_milp(instance: Instance, path: PathLike, max_makespan: float | None = None) -> None:
    """Write the mixed-integer linear program (MILP) of `instance` to a file, for another solver.

    `path` must end in `.lp` or `.mps`. `max_makespan` adds a limit in seconds. The objective is in kWh.
    """
    require_instance("export_milp", instance)
    Milp(instance, require_limit("max_makespan", max_makespan)).program.write(path)
