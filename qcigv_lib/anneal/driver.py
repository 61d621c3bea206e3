"""The two stages, and how the budget is shared between them.

The constants were chosen by trial on the twelve calibrated instances.
"""

import math

import numpy as np

from qcigv_lib.algorithms.search import Step
from qcigv_lib.anneal.layout import anneal_layout, new_layout, score
from qcigv_lib.anneal.starts import compact_start, decoded_start
from qcigv_lib.anneal.timetable import Timetable, anneal_timetable, from_plan, to_plan
from qcigv_lib.decoder.arrays import MAX_HORIZON_S, TICKS_PER_S
from qcigv_lib.decoder.dispatch import SOONEST, new_quay
from qcigv_lib.decoder.objective import Decoder
from qcigv_lib.decoder.plan import Plan, dispatched_plan, to_schedule
from qcigv_lib.errors import NoPlanError
from qcigv_lib.exact.bound import lower_bound
from qcigv_lib.exact.timing import retime
from qcigv_lib.model.instance import Instance
from qcigv_lib.model.schedule import Schedule
from qcigv_lib.validate import require_limit, require_whole

# Temperatures are shares of the energy to handle one container at the highest power, and prices of
# lateness are multiples of that power.
STARTS, LAYOUT_HEAT, WAITING_DISCOUNT = 96, (0.03, 0.004), 0.3
ROUND_LATE_PRICES, RESCUE_LATE_PRICE, RESCUES = (1.0, 3.0, 10.0), 30.0, 4
# Each pass: its share of the trials, then temperature and price of lateness from start to end.
PASSES = ((0.82, (0.015, 0.0005), (0.25, 4.0)), *[(0.06, (0.004, 0.0003), (2.0, 100.0))] * 3)
LEVELS = 40
FOREVER = int(MAX_HORIZON_S * TICKS_PER_S)


def default_limit(decoder: Decoder) -> float:
    """The makespan of the paper's decoder on an evenly spread load, which can always be met."""
    plan = decoder.plan(decoder.even_position())
    return float(math.ceil((plan.handover_s + decoder.times.handling / TICKS_PER_S).max()))


def default_evaluations(containers: int) -> int:
    return min(5_000_000 + 60_000 * containers, 60_000_000)


class Annealer:
    """One run. A trial move of either stage counts as one evaluation."""

    def __init__(self, instance: Instance, seed: int, evaluations: int | None, max_makespan: float | None) -> None:
        self.budget = default_evaluations(len(instance.containers)) if evaluations is None else evaluations
        require_whole("evaluations", self.budget, 1)
        decoder = Decoder(instance)
        self.instance, self.sure_limit, load = instance, default_limit(decoder), decoder.load
        max_makespan = self.sure_limit if max_makespan is None else require_limit("max_makespan", max_makespan)
        self.load, self.times, self.size = load, decoder.times._replace(rule=SOONEST), len(load.weight)
        self.vehicles, self.max_makespan = instance.vehicles, max_makespan
        self.limit = max(1, round(min(max_makespan, MAX_HORIZON_S) * TICKS_PER_S))
        self.rng = np.random.default_rng(seed)
        quay = new_quay(self.size, len(load.side), load.stacks * load.tiers, instance.cranes, self.vehicles)
        self.layout = new_layout(quay)
        self.quay = quay._replace(queue=self.layout.queue, counts=self.layout.counts, release=self.layout.release)
        self.unit_kwh = max(self.times.kwh_per_tick.max() * self.times.total_handling / self.size, 1e-9)
        self.even_plan = decoder.plan(decoder.even_position())
        self.evaluations, self.best_kwh = 0, math.inf
        self.best: Plan | None = None
        self.history: list[Step] = []

    def share_done(self) -> float:
        return self.evaluations / self.budget

    def run(self) -> Schedule:
        """The best schedule found within the makespan limit."""
        proved = self.max_makespan < self.sure_limit and lower_bound(self.instance, self.max_makespan) == math.inf
        plan = None if proved else self._search(self.budget)
        if plan is None:
            cause = "none exists with this fleet" if proved else "though one may exist"
            raise NoPlanError(
                f"no plan found within a makespan of {self.max_makespan:g} s ({cause}); "
                f"{self.sure_limit:g} s can be met"
            )
        return to_schedule(self.instance, plan)

    def _search(self, evaluations: int) -> Plan | None:
        self._offer(self.even_plan)
        # A layout trial costs a whole dispatch, and a timetable trial next to nothing.
        share = evaluations / default_evaluations(self.size)
        layout_trials = int(min(evaluations / 2, (1.9e6 * share + 3e5) / math.sqrt(self.size)))
        plans = (
            self._layouts(layout_trials, evaluations) if layout_trials >= len(ROUND_LATE_PRICES) else [self.even_plan]
        )
        for done, plan in enumerate(plans):
            self._offer(plan)
            table = from_plan(self.load, self.times, plan, self.vehicles)
            trials, start = (evaluations - self.evaluations) // (len(plans) - done), self.evaluations
            ends = np.cumsum([share for share, _, _ in PASSES])
            for end, (_, heat, late_prices) in zip(ends, PASSES, strict=True):
                self._cool(table, start + round(end * trials) - self.evaluations, heat, late_prices)
                self._offer(to_plan(table))
        return self.best

    def _offer(self, plan: Plan) -> None:
        timed = retime(self.times, plan, self.max_makespan)
        if timed and timed[0] < self.best_kwh:
            self.best_kwh, self.best = timed
        if self.best:
            self.history.append(Step(len(self.history), self.evaluations, self.best_kwh))

    def _layouts(self, trials: int, budget: int) -> list[Plan]:
        """Anneal many starts briefly, and the better ones for longer. Small loads keep more finalists."""
        load, times, layout = self.load, self.times, self.layout
        pool = [decoded_start(layout, load, self.even_plan, self.vehicles)]
        starts, finalists = (min(STARTS, trials // 400), max(1, min(10, round(300 / self.size), trials // 10_000)))
        pool += [compact_start(layout, load, times, self.vehicles, self.limit, self.rng) for _ in range(starts)]
        for survivors, late_price in zip((len(pool) // 4, len(pool) // 12, 0), ROUND_LATE_PRICES, strict=True):
            pool, feasible = self._round(pool, trials // 3, late_price, max(finalists, survivors))
        for _ in range(RESCUES):
            if not feasible and self.evaluations + trials // RESCUES <= budget:
                for cells in pool:
                    cells[-1] = self.vehicles
                pool, feasible = self._round(pool, trials // RESCUES, RESCUE_LATE_PRICE, finalists)
        plans = []
        for cells in pool:
            layout.cells[:] = cells
            if score(load, times, layout, self.quay, FOREVER, (0.0, 0.0))[1]:
                plans.append(dispatched_plan(self.quay))
        return plans or [self.even_plan]

    def _round(
        self, pool: list[np.ndarray], trials: int, late_price: float, survivors: int
    ) -> tuple[list[np.ndarray], bool]:
        """The best layouts after annealing each, with the best feasible one, and whether there is such a one."""
        each, kept = trials // len(pool), self.layout.cells.copy()
        if not each:
            return pool, False
        heat, weights = tuple(t * self.unit_kwh for t in LAYOUT_HEAT), (WAITING_DISCOUNT, late_price)
        shared = self.load, self.times, self.layout, self.quay, kept
        results = [anneal_layout(*shared, cells, self.limit, weights, each, heat, self.rng) for cells in pool]
        self.evaluations += each * len(pool)
        ranking = sorted(range(len(pool)), key=lambda k: results[k][0])
        feasible = [k for k in ranking if results[k][1]][:1]
        return [pool[k] for k in dict.fromkeys(ranking[:survivors] + feasible)], bool(feasible)

    def _cool(self, table: Timetable, trials: int, heat: tuple[float, float], late_prices: tuple[float, float]) -> None:
        for level in range(LEVELS):
            progress, count = level / (LEVELS - 1), trials * (level + 1) // LEVELS - trials * level // LEVELS
            temperature = heat[0] * (heat[1] / heat[0]) ** progress * self.unit_kwh
            late_rate = late_prices[0] * (late_prices[1] / late_prices[0]) ** progress * self.times.kwh_per_tick.max()
            anneal_timetable(self.load, self.times, table, self.limit, count, temperature, late_rate, self.rng)
        self.evaluations += trials
