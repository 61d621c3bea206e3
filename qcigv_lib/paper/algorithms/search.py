"""All that an algorithm sees: bounds, a batch objective, a random generator and a budget."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qcigv_lib.support.errors import InputError
from qcigv_lib.support.jit import jit
from qcigv_lib.support.validate import require_whole

Objective = Callable[[np.ndarray], np.ndarray]
# Takes a position, its value and one trial per coordinate; improves the position in place.
CoordinateSweep = Callable[[np.ndarray, float, np.ndarray], float]
# The most numbers that a population may hold, so that a mistyped size does not fill the memory.
MAX_COORDINATES = 20_000_000
# An algorithm that evaluates nothing for this long would never spend a budget in evaluations.
MAX_IDLE_ITERATIONS = 10_000


class Step(NamedTuple):
    """The best value so far. Iteration 0 is the first population."""

    iteration: int
    evaluations: int
    best: float


class _BudgetSpentError(Exception):
    """Ends an algorithm in the middle of an iteration."""


@jit
def _clip(positions: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> int:
    """Put each coordinate back on the bound that it crossed, in place. Returns the number of NaNs."""
    rows, dimensions = positions.shape
    nan_count = 0
    for i in range(rows):
        for d in range(dimensions):
            x = positions[i, d]
            nan_count += np.isnan(x)
            x = lower[d] if x < lower[d] else x
            x = upper[d] if x > upper[d] else x
            positions[i, d] = x
    return nan_count


@jit
def _scale_in_place(points: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
    """Stretch points of the unit cube to fill the bounds."""
    rows, dimensions = points.shape
    for i in range(rows):
        for d in range(dimensions):
            width = upper[d] - lower[d]
            points[i, d] = lower[d] + points[i, d] * width


@jit
def take_moves(
    positions: np.ndarray,
    values: np.ndarray,
    moved: np.ndarray,
    moved_values: np.ndarray,
    only_better: bool,
) -> None:
    """Copy the moved rows and their values over the old ones: all of them, or only the better."""
    rows, dimensions = positions.shape
    for i in range(rows):
        is_better = moved_values[i] < values[i]
        if is_better or not only_better:
            values[i] = moved_values[i]
            for d in range(dimensions):
                positions[i, d] = moved[i, d]


class Search:
    """One run of an algorithm. `solve` makes one and passes it to the algorithm, which is a function of it.

    `objective` takes a matrix with a position in each row, and returns a value to minimise for each. `lower` and
    `upper` are the bounds of each coordinate, and `seed` starts the generator `rng`. `population` is the population
    size that the algorithm should use. The budget is `iterations`, or `evaluations` if that is given.

    The search counts the `evaluations` made, keeps `best_position`, `best_value` and a `history`, and stops the
    algorithm when the budget is spent.
    """

    def __init__(
        self,
        objective: Objective,
        lower: ArrayLike,
        upper: ArrayLike,
        *,
        seed: int,
        population: int = 100,
        iterations: int = 200,
        evaluations: int | None = None,
        _sweep: CoordinateSweep | None = None,
    ) -> None:
        self.lower = np.array(lower, dtype=float)
        self.upper = np.array(upper, dtype=float)
        are_vectors = self.lower.ndim == 1 and self.lower.shape == self.upper.shape
        if not are_vectors or not all(self.lower <= self.upper):
            raise InputError("lower and upper must be vectors of one length, with lower at most upper")
        self.dimensions = len(self.lower)

        require_whole("seed", seed, 0)
        require_whole("population", population, 1, MAX_COORDINATES // self.dimensions)
        require_whole("iterations", iterations, 0)
        if evaluations is not None:
            require_whole("evaluations", evaluations, 1)

        self.rng = np.random.default_rng(seed)
        self.population = population
        self.planned_iterations = iterations
        self.progress = 0.0
        self.evaluations = 0
        self.best_value = math.inf
        self.best_position = self.lower.copy()
        self.history: list[Step] = []
        self._objective = objective
        self._sweep = _sweep
        self._budget = math.inf if evaluations is None else evaluations

    def run(self, algorithm: Callable[["Search"], object]) -> "Search":
        """Call `algorithm` on this search until it returns or the budget is spent, and return the search."""
        with suppress(_BudgetSpentError):
            algorithm(self)
        if not self.evaluations:
            raise InputError("the algorithm evaluated no position: it must call search.evaluate(positions)")

        recorded = self.history[-1].evaluations if self.history else 0
        if recorded < self.evaluations:
            self._record()
        return self

    def uniform(self, count: int | None = None) -> np.ndarray:
        """Return `count` random positions within the bounds, as rows. By default `count` is the population size."""
        if count is None:
            count = self.population
        positions = self.rng.random((count, self.dimensions))
        _scale_in_place(positions, self.lower, self.upper)
        return positions

    def scale(self, unit: np.ndarray) -> np.ndarray:
        """Map the points `unit`, whose coordinates lie between 0 and 1, to positions within the bounds."""
        width = self.upper - self.lower
        return self.lower + unit * width

    def evaluate(self, positions: np.ndarray) -> np.ndarray:
        """Clip each row of the float array `positions` to the bounds, in place, and return the rows' values."""
        is_float_array = isinstance(positions, np.ndarray) and positions.dtype == float
        if not is_float_array or positions.shape[1:] != self.lower.shape:
            shape = np.shape(positions)
            raise InputError(f"evaluate takes a float array of shape (n, {self.dimensions}), got shape {shape}")
        if len(positions) == 0:
            return np.empty(0)

        nan_count = _clip(positions, self.lower, self.upper)
        if nan_count:
            raise InputError(f"the algorithm proposed a position with NaN after {self.evaluations} evaluations")

        affordable = self._affordable(positions)
        values = np.asarray(self._objective(affordable), dtype=float)
        best = values.argmin()
        self._keep_if_best(positions[best], values[best])
        self._spend(len(affordable), wanted=len(positions))
        return values

    def improve_by_coordinate(self, position: np.ndarray, value: float, trials: np.ndarray) -> float:
        """Try `trials[d]` for each coordinate d of `position` in turn, and keep it there if it is better.

        `value` is the position's value before the trials, and the result is its value after them.
        """
        trials = np.clip(trials, self.lower, self.upper)
        affordable = self._affordable(trials)
        sweep = self._sweep or self._plain_sweep
        value = sweep(position, value, affordable)
        self._keep_if_best(position, value)
        self._spend(len(affordable), wanted=len(trials))
        return value

    def iterations(self, cost: int | None = None) -> Iterator[int]:
        """Yield the iteration numbers from 1 until the budget is spent, while `progress` rises from 0 towards 1.

        `cost` is the number of evaluations in an iteration, by default the population size. Under a budget in
        evaluations it is used to estimate `planned_iterations`.
        """
        counts_evaluations = math.isfinite(self._budget)
        spent_at_start = self.evaluations
        left_at_start = self._budget - spent_at_start
        if counts_evaluations:
            cost = cost or self.population
            self.planned_iterations = math.ceil(left_at_start / cost)
        self._record()

        iteration = 0
        idle_iterations = 0
        while self.evaluations < self._budget:
            spent_before = self.evaluations
            if counts_evaluations:
                self.progress = (spent_before - spent_at_start) / left_at_start
            elif iteration < self.planned_iterations:
                self.progress = iteration / self.planned_iterations
            else:
                return

            iteration += 1
            yield iteration
            self._record()

            if self.evaluations > spent_before:
                idle_iterations = 0
            else:
                idle_iterations += 1
            if idle_iterations == MAX_IDLE_ITERATIONS:
                raise InputError(f"the algorithm evaluated no position in {idle_iterations:,} iterations")

    def _plain_sweep(self, position: np.ndarray, value: float, trials: np.ndarray) -> float:
        """A `CoordinateSweep` for any objective, with one call of it for each trial."""
        for d, trial in enumerate(trials):
            candidate = position.copy()
            candidate[d] = trial
            values = self._objective(candidate[np.newaxis])
            candidate_value = float(values[0])
            if candidate_value < value:
                position[d] = trial
                value = candidate_value
        return value

    def _affordable(self, wanted: np.ndarray) -> np.ndarray:
        """As many of the `wanted` evaluations as the budget still allows."""
        left = self._budget - self.evaluations
        if left <= 0:
            raise _BudgetSpentError
        if left == math.inf:
            return wanted
        return wanted[: int(left)]

    def _keep_if_best(self, position: np.ndarray, value: float) -> None:
        if value < self.best_value:
            self.best_position = position.copy()
            self.best_value = float(value)

    def _spend(self, done: int, wanted: int) -> None:
        """Count the evaluations, and end the algorithm if the budget did not cover all that it wanted."""
        self.evaluations += done
        if done < wanted:
            raise _BudgetSpentError

    def _record(self) -> None:
        iteration = len(self.history)
        step = Step(iteration, self.evaluations, self.best_value)
        self.history.append(step)
