"""The paper's `Search` on a ship, with what we add to it: a makespan limit, an objective, a clock and a start."""

import math
from collections.abc import Iterator

import numpy as np

from qcigv_lib.paper.algorithms.search import Search, Step, _BudgetSpentError
from qcigv_lib.paper.decoder.account import Accounts
from qcigv_lib.paper.decoder.objective import MID_BAY
from qcigv_lib.paper.decoder.plan import Plan, plan_of
from qcigv_lib.paper.model.schedule import Schedule
from qcigv_lib.solving.answer import TimedStep
from qcigv_lib.solving.problem import Problem
from qcigv_lib.solving.request import Request
from qcigv_lib.solving.scoring import RULED_OUT, scores

# The budget in evaluations of a run that only the clock is to stop.
ENDLESS = 2**62


class ShipSearch(Search):
    """What `solve` gives to an algorithm. Its members beyond those of `Search` are for `solve` and `own_loop`."""

    def __init__(self, request: Request, start: Schedule | None) -> None:
        self._start = start
        self._request = request
        self._problem = Problem(request.instance)
        self._decoder = self._problem._decoder
        self._limit = request.limit
        self._allowed_s = request.time_limit
        self._is_timed = math.isfinite(self._allowed_s)
        self._is_energy_alone = request.objective is None and self._limit == math.inf
        self._seconds: list[float] = []
        # The account and the row of the best plan, unless that is the plan of `best_position`.
        self._best_row: tuple[Accounts, int] | None = None
        super().__init__(
            self._score,
            self._decoder.lower,
            self._decoder.upper,
            seed=request.seed,
            population=request.population,
            iterations=request.iterations,
            evaluations=ENDLESS if self._is_timed and request.evaluations is None else request.evaluations,
            _sweep=self._decoder.sweep if self._is_energy_alone else None,
        )

    def evaluate(self, positions: np.ndarray) -> np.ndarray:
        is_population = isinstance(positions, np.ndarray) and positions.shape[1:] == self.lower.shape and len(positions)
        if self._start is not None and is_population:
            # Like the clipping, this is done in place, so the algorithm goes on from it.
            plan, _ = plan_of(self._request.instance, self._start)
            positions[0] = plan.bay + MID_BAY
            self._start = None
        return super().evaluate(positions)

    def iterations(self, cost: int | None = None) -> Iterator[int]:
        for iteration in super().iterations(cost):
            if self._is_timed:
                self._follow_the_clock(iteration, cost or self.population)
            self._request.show_progress(self.progress)
            yield iteration

    def _follow_the_clock(self, iteration: int, cost: int) -> None:
        """Set `progress`, and estimate the number of iterations from the pace so far."""
        share = self._share_of_time()
        if share >= 1 and self.evaluations:
            raise _BudgetSpentError
        self.progress = max(self.progress, min(share, 1))
        likely_evaluations = min(max(self.evaluations, cost) / share, self._budget)
        self.planned_iterations = max(iteration, math.ceil(likely_evaluations / cost))

    def _share_of_time(self) -> float:
        return self._request.stopwatch.seconds / self._allowed_s

    def _score(self, positions: np.ndarray) -> np.ndarray:
        if self._is_energy_alone:
            return self._decoder(positions)
        return scores(self._decoder.account(positions), self._request.objective, self._limit)

    def _values_of(self, account: Accounts) -> np.ndarray:
        """What the run minimises, for each plan. The user's objective sees only those that keep the rules."""
        values = account.total_kwh.reshape(-1)
        if self._is_energy_alone:
            return values
        feasible = np.flatnonzero(values < math.inf)
        values = np.full(len(values), RULED_OUT)
        if len(feasible):
            values[feasible] = scores(account._rows(feasible), self._request.objective, self._limit)
        return values

    def _take(self, values: np.ndarray, account: Accounts, first_row: int) -> None:
        """Count plans that have been scored already, from this row of the account on, and keep the best."""
        affordable = self._affordable(values)
        best = affordable.argmin()
        if affordable[best] < self.best_value:
            self.best_value = float(affordable[best])
            self._best_row = account, first_row + int(best)
        self._spend(len(affordable), wanted=len(values))

    def _best_plan(self) -> tuple[Accounts, Plan]:
        """The best plan, and an account that holds it alone."""
        account, row = self._best_row or (self._decoder.account(self.best_position), 0)
        best = account._rows(np.array([row]))
        return best, best._plans[0]

    def _steps(self) -> list[Step] | list[TimedStep]:
        if not self._is_timed:
            return self.history
        return [TimedStep(*step, seconds) for step, seconds in zip(self.history, self._seconds, strict=True)]

    def _affordable(self, wanted: np.ndarray) -> np.ndarray:
        if self._is_timed and self.evaluations and self._share_of_time() >= 1:
            raise _BudgetSpentError
        return super()._affordable(wanted)

    def _keep_if_best(self, position: np.ndarray, value: float) -> None:
        if value < self.best_value:
            self._best_row = None
        super()._keep_if_best(position, value)

    def _record(self) -> None:
        super()._record()
        if self._is_timed:
            self._seconds.append(self._request.stopwatch.seconds)
