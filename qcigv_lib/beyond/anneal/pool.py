"""Stage one's rounds: many layouts are annealed briefly, and the better ones for longer."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qcigv_lib.beyond.anneal.layout import Prices, new_layout, score
from qcigv_lib.beyond.anneal.layout_moves import anneal_layout
from qcigv_lib.beyond.anneal.starts import compact_start, decoded_start
from qcigv_lib.beyond.anneal.timetable_costs import VEHICLE_EMPTY, VEHICLE_LOADED
from qcigv_lib.paper.decoder.arrays import MAX_HORIZON_S, TICKS_PER_S, Load, Times
from qcigv_lib.paper.decoder.charges import VEHICLE_WAITING
from qcigv_lib.paper.decoder.dispatch import new_board
from qcigv_lib.paper.decoder.plan import Plan, dispatched_plan


class Round(NamedTuple):
    """The share of the starts that go on after a round, and its price of lateness in multiples of the highest power."""

    surviving_share: float
    late_price: float


ROUNDS = (
    Round(surviving_share=0.25, late_price=3.0),
    Round(surviving_share=0.1, late_price=6.0),
    Round(surviving_share=0.0, late_price=15.0),
)
STARTS = 64
TRIALS_PER_START = 300
# The temperatures of each round, as shares of `unit_kwh`.
FIRST_HEAT = 0.03
FINAL_HEAT = 0.004
# Stage two removes all but about this many vehicles' worth of waiting.
WAITING_VEHICLES = 1.6
RESCUE_LATE_PRICE = 30.0
RESCUES = 4
# A layout is marked down by this share of its score for each better one with as many cranes and vehicles.
SAMENESS = 0.001
# Compiled code cannot be interrupted, so no call dispatches more containers than this. A trial's move
# costs about as much as TRIAL_OVERHEAD containers.
LONGEST_CALL = 4_000_000
TRIAL_OVERHEAD = 30
# A temperature must be above zero, even if every power is zero.
LEAST_UNIT_KWH = 1e-9
FOREVER = int(MAX_HORIZON_S * TICKS_PER_S)


class Draft(NamedTuple):
    """A plan for stage two to start from, and whether its bays may mix the classes."""

    plan: Plan
    mixed: bool


class _Annealed(NamedTuple):
    """How a member of the pool came out of a round. These sort by score."""

    score: float
    member: int
    feasible: bool
    mixed: bool
    cranes: int
    vehicles: int


def unit_kwh(times: Times) -> float:
    """The energy to handle one container at the highest power."""
    kwh_for_all = times.kwh_per_tick.max() * times.total_handling
    return max(kwh_for_all / len(times.handling), LEAST_UNIT_KWH)


def hastened(times: Times, saving: float) -> Times:
    """The times with every trip shortened by the share `saving`, at an unchanged energy per trip."""
    remaining = 1 - saving
    rate = times.kwh_per_tick.copy()
    base_rate = rate[VEHICLE_WAITING] if times.standby else 0.0
    for state in (VEHICLE_LOADED, VEHICLE_EMPTY):
        rate[state] = base_rate + (rate[state] - base_rate) / remaining
    return times._replace(
        kwh_per_tick=rate,
        loaded=(times.loaded * remaining).astype(np.int64),
        empty=(times.empty * remaining).astype(np.int64),
        shortest_empty=(times.shortest_empty * remaining).astype(np.int64),
    )


class Pool:
    """Layouts under one set of times, the most promising first.

    `count` is told of the trials as they are made, and `may_go_on` is asked before each round.
    """

    def __init__(
        self,
        load: Load,
        times: Times,
        cranes: int,
        vehicles: int,
        limit: int,
        rng: np.random.Generator,
        count: Callable[[int], None],
        may_go_on: Callable[[], bool],
    ) -> None:
        self.load = load
        self.times = times
        self.vehicles = vehicles
        self.limit = limit
        self.rng = rng
        self.count = count
        self.may_go_on = may_go_on
        board = new_board(
            containers=len(load.weight),
            bays=len(load.side),
            capacity=load.stacks * load.tiers,
            cranes=cranes,
            vehicles=vehicles,
        )
        # A member is kept as its cells, and is copied into this one layout to be worked on.
        self.layout = new_layout(board)
        self.board = board._replace(
            queue=self.layout.queue,
            counts=self.layout.counts,
            release=self.layout.release,
        )
        self.members: list[np.ndarray] = []
        self.feasible = False

    def search(self, even_plan: Plan, brisk_limit: int, trials: int, wanted: int) -> Iterator[None]:
        """Anneal layouts, and yield after each round.

        Half aim at the tighter `brisk_limit`, so that a loose limit still tries fast ones.
        """
        self.members = [decoded_start(self.layout, self.load, even_plan, self.vehicles)]
        random_starts = min(STARTS, trials // TRIALS_PER_START)
        for start in range(random_starts):
            limit = self.limit if start % 2 else brisk_limit
            cells = compact_start(self.layout, self.load, self.times, self.vehicles, limit, self.rng)
            self.members.append(cells)
        starts = len(self.members)
        for surviving_share, late_price in ROUNDS:
            survivors = max(wanted, int(surviving_share * starts))
            self._round(trials // len(ROUNDS), late_price, survivors)
            yield

    def rescue(self, trials: int) -> None:
        """While no layout is feasible, try again with every vehicle and a higher penalty for lateness."""
        for _ in range(RESCUES):
            if self.feasible:
                return
            for cells in self.members:
                self.layout.cells[:] = cells
                self.layout.fleet[:] = self.vehicles
                cells[:] = self.layout.cells
            self._round(trials // RESCUES, RESCUE_LATE_PRICE, len(self.members))

    def drafts(self, most: int | None = None) -> list[Draft]:
        """The plans of the members that break no rule. They may end late, which stage two can mend."""
        no_prices = Prices(waiting_vehicles=0.0, lateness=0.0)
        drafts = []
        for cells in self.members[:most]:
            self.layout.cells[:] = cells
            _, feasible = score(self.load, self.times, self.layout, self.board, FOREVER, no_prices)
            if feasible:
                plan = dispatched_plan(self.board)
                drafts.append(Draft(plan, mixed=bool(self.layout.mixed[0])))
        return drafts

    def _round(self, trials: int, late_price: float, survivors: int) -> None:
        """Share the trials among the members, and keep the most promising."""
        trial_cost = len(self.load.weight) + TRIAL_OVERHEAD
        most_trials = 1 + LONGEST_CALL // trial_cost
        trials_each = min(trials // len(self.members), most_trials)
        if not trials_each or not self.may_go_on():
            return
        # Under standby no route can rid a vehicle of its waiting.
        waiting_vehicles = math.inf if self.times.standby else WAITING_VEHICLES
        prices = Prices(waiting_vehicles, late_price)
        results = sorted(self._anneal(member, trials_each, prices) for member in range(len(self.members)))

        # The best feasible layout always goes on, and so does the best whose bays are sure to find stacks.
        feasible = [result.member for result in results if result.feasible]
        unmixed = [result.member for result in results if result.feasible and not result.mixed]
        chosen = feasible[:1] + unmixed[:1] + _ranked_for_variety(results)[:survivors]
        self.members = [self.members[member] for member in dict.fromkeys(chosen)]
        self.feasible = bool(feasible)

    def _anneal(self, member: int, trials: int, prices: Prices) -> _Annealed:
        """Improve one member in place."""
        layout = self.layout
        cells = self.members[member]
        unit = unit_kwh(self.times)
        best_score, feasible = anneal_layout(
            load=self.load,
            times=self.times,
            layout=layout,
            board=self.board,
            kept=np.empty_like(cells),
            best=cells,
            limit=self.limit,
            prices=prices,
            trials=trials,
            heat=(FIRST_HEAT * unit, FINAL_HEAT * unit),
            rng=self.rng,
        )
        self.count(trials)
        layout.cells[:] = cells
        working_cranes = set(layout.crane[layout.counts > 0])
        return _Annealed(
            score=best_score,
            member=member,
            feasible=feasible,
            mixed=bool(layout.mixed[0]),
            cranes=len(working_cranes),
            vehicles=layout.fleet[0],
        )


def _ranked_for_variety(results: list[_Annealed]) -> list[int]:
    """The members of sorted results, best first, once each is marked down for the better ones that are like it."""
    seen: Counter[tuple[int, int]] = Counter()
    marks = {}
    for result in results:
        machines = (result.cranes, result.vehicles)
        marks[result.member] = result.score * (1 + SAMENESS * seen[machines])
        seen[machines] += 1
    return sorted(marks, key=lambda member: marks[member])
