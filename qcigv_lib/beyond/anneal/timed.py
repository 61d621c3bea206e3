"""The annealer under a time limit: its stages share out the time, and it cools by the clock."""

import math

from qcigv_lib.beyond.anneal.driver import MOST_LAYOUT_SHARE, PASSES, Annealer, Score
from qcigv_lib.beyond.anneal.pool import Pool
from qcigv_lib.beyond.anneal.timetable import Timetable, to_plan
from qcigv_lib.paper.decoder.plan import Plan
from qcigv_lib.paper.model.instance import Instance
from qcigv_lib.support.jit import Stopwatch

# The usual pace of stage two. It only sizes the pools and the race, and the clock decides when each part ends.
TRIALS_PER_S = 3_000_000
TRIALS_BETWEEN_CLOCKS = 4_000
# A look at a plan for the history takes time too, and all of them may take this share.
LOOKING_SHARE = 0.05


class TimedAnnealer(Annealer):
    """If `evaluations` is given too, the run follows whichever budget is further spent."""

    def __init__(
        self,
        instance: Instance,
        seed: int,
        evaluations: int | None,
        max_makespan: float | None,
        allowed_s: float,
        stopwatch: Stopwatch,
    ) -> None:
        self._most_evaluations = math.inf if evaluations is None else evaluations
        likely_evaluations = min(math.ceil(allowed_s * TRIALS_PER_S), self._most_evaluations)
        super().__init__(instance, seed, int(likely_evaluations), max_makespan)
        self._allowed_s = allowed_s
        self._stopwatch = stopwatch
        # The share of the time that one offer of a plan takes.
        self._offer_share = 0.0
        self._next_look = 0.0

    def _seconds(self) -> float:
        return self._stopwatch.seconds

    def _spent(self) -> float:
        return max(self._seconds() / self._allowed_s, self.evaluations / self._most_evaluations)

    def _count(self, trials: int) -> None:
        self.evaluations += trials
        self.on_progress(self._spent())

    def _trials_left(self) -> int:
        """The budget that is left, in trials at the usual pace."""
        return max(0, round(self.budget * (1 - self._spent())))

    def _has_time_for_layouts(self) -> bool:
        return self._spent() < MOST_LAYOUT_SHARE

    def _offer(self, plan: Plan) -> Score:
        start_s = self._seconds()
        score = super()._offer(plan)
        self._offer_share = (self._seconds() - start_s) / self._allowed_s
        return score

    def _is_time_to_look(self) -> bool:
        if self._spent() < self._next_look:
            return False
        self._next_look = self._spent() + max(self._offer_share / LOOKING_SHARE, LOOKING_SHARE)
        return True

    def _after_round(self, pool: Pool) -> None:
        for draft in pool.drafts(most=1) if self._is_time_to_look() else ():
            self._look_at(draft.plan)

    def _anneal(self, table: Timetable, trials: int) -> Score:
        """Cool for the share of the budget that these trials stand for, less the time to offer the plan."""
        last = min(self._spent() + trials / self.budget, 1) - self._offer_share
        share = last - self._spent()
        for each_pass in PASSES:
            start = self._spent()
            end = min(start + each_pass.share_of_trials * share, last)
            while (now := self._spent()) < end:
                count = int(min(TRIALS_BETWEEN_CLOCKS, self._most_evaluations - self.evaluations))
                self._try_moves(table, count, each_pass, progress=(now - start) / (end - start))
                if now + self._offer_share < last and self._is_time_to_look():
                    self._look_at(to_plan(table))
        return self._offer(to_plan(table))
